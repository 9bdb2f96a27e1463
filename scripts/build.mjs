// Installs the dependencies if any is missing, then brings dist/ up to date. A step runs only if its inputs changed.
//
//   node scripts/build.mjs           The quick build: all that is needed to run, then V8's code cache of the command.
//                                    It checks no types, and deletes the declarations (.d.ts) once they are stale.
//   node scripts/build.mjs --types   The quick build, then the declarations in place of the code cache. For those, tsc
//                                    also checks the types. If the quick build is up to date, only .d.ts files and
//                                    their stamp are written, so tests may run meanwhile.
//   --no-code-cache                  Skips the code cache, which takes longer to make than it saves in one test file.
//   --no-install                     Leaves node_modules as it is.
//
// The build is plain JavaScript, because it runs on a fresh clone before there is a compiler. It writes to stderr only.
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { run } from "./build/run.mjs";

/** @param {string} path */
const readJson = (path) => JSON.parse(readFileSync(path, "utf8"));

/** @returns {boolean} Whether every direct dependency is installed, in the version that the lock file names. */
function isInstalled() {
  const { dependencies, devDependencies } = readJson("package.json");
  const locked = readJson("package-lock.json").packages;
  return Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
    const manifest = `node_modules/${name}/package.json`;
    return existsSync(manifest) && readJson(manifest).version === locked[`node_modules/${name}`]?.version;
  });
}

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
// `npm install --global` installs nothing for a folder, and passes its own flags on to this script's npm.
if (!process.argv.includes("--no-install") && !isInstalled())
  run("npm", ["ci", "--include=dev", "--global=false", "--location=project"]);

// The steps import esbuild, so they can be loaded only after the install.
const { buildCodeCache, buildDeclarations, buildRunnable } = await import("./build/steps.mjs");
try {
  await buildRunnable();
  if (process.argv.includes("--types")) await buildDeclarations();
  else if (!process.argv.includes("--no-code-cache")) await buildCodeCache();
} catch (error) {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
}
