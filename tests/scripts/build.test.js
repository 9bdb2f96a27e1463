// The parts of the build, each on a small project in a temporary folder.
import { existsSync, mkdirSync, readFileSync, rmSync, statSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import test from "ava";
import { build } from "esbuild";
import { replaceStringWidth, unpackHdf5 } from "../../scripts/build/patches.mjs";
import { launch } from "../helpers/command.js";
import { folder, ROOT } from "../helpers/environment.js";

const urlOf = (name) => pathToFileURL(join(ROOT, "scripts/build", name)).href;

/** A folder with these files, and a way to run build code in it. */
function project(t, files) {
  const at = folder(t);
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(at(path)), { recursive: true });
    writeFileSync(at(path), text);
  }
  const imports = `import { filesUnder, runIfStale } from "${urlOf("stamps.mjs")}";
    import { transpile } from "${urlOf("transpile.mjs")}";`;
  const run = (code) => launch(process.execPath, ["--input-type=module", "--eval", imports + code], { cwd: at() });
  return { at, run };
}

const TSCONFIG = readFileSync(join(ROOT, "tsconfig.json"), "utf8");
const TRANSPILE = 'await transpile(filesUnder("shared"), ["tsconfig.json"]);';

test("only changed sources are transpiled, and the output of a deleted source is deleted", async (t) => {
  const sources = { "shared/kept.ts": "", "shared/edited.ts": "", "shared/deleted.ts": "", "shared/table.json": "[1]" };
  const { at, run } = project(t, { "tsconfig.json": TSCONFIG, ...sources });
  t.like(await run(TRANSPILE), { status: 0, stderr: "" });
  t.is(readFileSync(at("dist/shared/table.json"), "utf8"), "[1]");
  t.true(existsSync(at("dist/shared/deleted.js")));

  utimesSync(at("dist/shared/kept.js"), 0, 0);
  writeFileSync(at("shared/edited.ts"), "export const answer: number = 42;");
  rmSync(at("shared/deleted.ts"));
  t.like(await run(TRANSPILE), { status: 0, stderr: "" });
  t.is(statSync(at("dist/shared/kept.js")).mtimeMs, 0);
  t.regex(readFileSync(at("dist/shared/edited.js"), "utf8"), /answer = 42/);
  t.false(existsSync(at("dist/shared/deleted.js")));
});

test("class fields are defined as tsc defines them: all of them, with parameter properties first", async (t) => {
  const { run } = project(t, {
    "tsconfig.json": TSCONFIG,
    "package.json": '{ "type": "module" }',
    "shared/point.ts": "export class Point { unset?: number; y = 2; constructor(readonly x: number) {} }",
  });
  const printKeys = 'console.log(...Object.keys(new (await import("./dist/shared/point.js")).Point(1)));';
  t.like(await run(TRANSPILE + printKeys), { status: 0, stdout: "x unset y\n" });
});

test("a step that was killed runs again, even if its input is then changed back", async (t) => {
  const { at, run } = project(t, { input: "first" });
  const step = (action) => run(`await runIfStale({ name: "step", inputs: ["input"], outputs: [] }, () => ${action});`);
  const hasRun = async () => (await step('console.log("ran")')).stdout === "ran\n";
  t.true(await hasRun());
  t.false(await hasRun());

  writeFileSync(at("input"), "second");
  t.not((await step('process.kill(process.pid, "SIGKILL")')).status, 0);
  writeFileSync(at("input"), "first");
  t.true(await hasRun());
});

/** Bundles index.js of a project with one patch. */
function bundleWith(at, plugin) {
  return build({ entryPoints: [at("index.js")], bundle: true, write: false, logLevel: "silent", plugins: [plugin] });
}

test("the build fails if a dependency's text no longer matches its patch", async (t) => {
  const { at } = project(t, {
    "index.js": 'import "h5wasm/hdf5_util.js";',
    "node_modules/h5wasm/hdf5_util.js": 'function findWasmBinary(){return locateFile("hdf5.wasm")}',
  });
  await t.throwsAsync(bundleWith(at, unpackHdf5(at())), { message: /patch of h5wasm no longer matches .*hdf5_util/ });
});

test("the build fails if the file that a patch changes is no longer bundled", async (t) => {
  const { at } = project(t, { "index.js": "" });
  await t.throwsAsync(bundleWith(at, unpackHdf5(at())), { message: /patch of h5wasm found no file/ });
  await t.throwsAsync(bundleWith(at, replaceStringWidth), { message: /patch of string-width found no file/ });
});
