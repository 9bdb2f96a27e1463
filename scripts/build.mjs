// Installs the dependencies if any is missing, then builds dist/ if the source changed.
// Plain JavaScript, because it runs on a fresh clone before there is a compiler. It writes to stderr only.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { cpSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const SOURCE_FOLDERS = ["coordinator", "node-worker", "shared", "scripts"];
const STAMP = "dist/source.sha256";

/** @param {string} path */
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

/** @param {string} command @param {string[]} args @returns {void} */
function run(command, args) {
  const shell = process.platform === "win32" && command === "npm";
  const { status, error } = spawnSync(command, args, { stdio: ["ignore", 2, 2], shell });
  if (status === 0) return;
  console.error(`The build stopped at: ${command} ${args.join(" ")}${error ? ` (${error.message})` : ""}`);
  process.exit(status ?? 1);
}

/** @returns {boolean} */
function isInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const locked = readJson("package-lock.json").packages;
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === locked[`node_modules/${name}`]?.version;
  });
}

/** @returns {string} */
function sourceHash() {
  const files = SOURCE_FOLDERS.flatMap((folder) =>
    readdirSync(folder, { recursive: true, encoding: "utf8" }).map((name) => join(folder, name)),
  ).filter((path) => statSync(path).isFile() && !path.includes("__pycache__"));
  const hash = createHash("sha256");
  for (const path of [...files.sort(), "package.json", "tsconfig.json"]) hash.update(path).update(readFileSync(path));
  return hash.digest("hex");
}

/** @param {string} source @param {string} output @param {string[]} flags @returns {void} */
function assemble(source, output, flags) {
  run(process.execPath, [
    "node_modules/assemblyscript/bin/asc.js",
    source,
    "--outFile",
    output,
    "--runtime",
    "stub",
    ...flags,
    "--optimizeLevel",
    "3",
    "--shrinkLevel",
    "0",
    "--noAssert",
  ]);
}

/** @returns {void} */
function build() {
  console.error("Building Rookery");
  rmSync("dist", { recursive: true, force: true });
  run(process.execPath, ["node_modules/typescript/bin/tsc"]);
  assemble("shared/kernel/assembly/index.ts", "dist/shared/kernel/kernel.wasm", ["--enable", "simd"]);
  assemble("shared/numerics/assembly/index.ts", "dist/shared/numerics/routines.wasm", [
    "--uncheckedBehavior",
    "always",
    "--use",
    "abort=",
  ]);
  cpSync("shared/tables", "dist/shared/tables", { recursive: true, filter: (path) => !path.endsWith(".ts") });
  cpSync("shared/loading/python_bridge.py", "dist/shared/loading/python_bridge.py");
  cpSync("shared/kernel/native", "dist/shared/kernel/native", { recursive: true });
  run(process.execPath, ["scripts/install-native.mjs"]);
  run(process.execPath, ["scripts/bundle.mjs"]);
  run(process.execPath, ["scripts/install-cache.mjs"]);
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
// `npm install --global` installs nothing for a folder, and passes its own flags on to this script's npm.
if (!process.argv.includes("--no-install") && !isInstalled())
  run("npm", ["ci", "--include=dev", "--global=false", "--location=project"]);
const hash = sourceHash();
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== hash) {
  build();
  writeFileSync(STAMP, hash);
}
