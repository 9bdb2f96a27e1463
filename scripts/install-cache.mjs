// Fits the example spectrum once after an install or a build, and keeps the code that V8 compiled for it, so that the
// command starts sooner. This script always succeeds, since the command also works without the cache.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const packageFile = (/** @type {string} */ path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const launcher = packageFile("dist/bin/launcher.js");

// V8 refuses a cache that was made under other flags than those in force when the cache is loaded. The command sets its
// flags (shared/engine.ts) only after loading, so this run must not set them.
const RUN_AND_SAVE_CACHE = `require("node:v8").setFlagsFromString = () => {};
  const { load, writeCache } = require(process.argv[1]);
  process.on("exit", (status) => status === 0 && writeCache());
  load().command().then(({ main }) => main());`;

// In a fresh checkout npm runs this script before there is a dist/. The build that follows runs it again.
if (existsSync(launcher)) {
  try {
    const out = mkdtempSync(join(tmpdir(), "rookery-"));
    const fit = [
      "fit",
      packageFile("examples/absorbed-source/fit.yaml"),
      "--out",
      out,
      "--seed",
      "1",
      "--workers",
      "0",
    ];
    const args = ["--eval", RUN_AND_SAVE_CACHE, launcher, ...fit, "--no-mpi", "--no-report"];
    const { status, stderr } = spawnSync(process.execPath, args, { encoding: "utf8", timeout: 120_000 });
    rmSync(out, { recursive: true, force: true });
    if (status !== 0) throw new Error(stderr?.trim().split("\n").at(-1));
  } catch (error) {
    console.error(`Rookery will start a little more slowly. Its compiled code could not be kept (${error}).`);
  }
}
