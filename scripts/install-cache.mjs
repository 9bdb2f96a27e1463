// Runs the bundled example once after an install or a build, and keeps the code that V8 compiled for it, so that the
// command starts sooner. It always succeeds, since the command works without.
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const own = (/** @type {string} */ path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const launcher = own("dist/bin/launcher.js");

// V8 refuses a cache that was made under other flags than it has when it starts.
const TRAINING = `require("node:v8").setFlagsFromString = () => {};
  const { load, writeCache } = require(process.argv[1]);
  process.on("exit", (status) => status === 0 && writeCache());
  load().command().then(({ main }) => main());`;

// In a fresh checkout npm runs this before there is a dist/. The build that follows runs it again.
if (existsSync(launcher)) {
  try {
    const out = mkdtempSync(join(tmpdir(), "rookery-"));
    const fit = ["fit", own("examples/absorbed-source/fit.yaml"), "--out", out, "--seed", "1", "--workers", "0"];
    const words = ["--eval", TRAINING, launcher, ...fit, "--no-mpi", "--no-report"];
    const { status, stderr } = spawnSync(process.execPath, words, { encoding: "utf8", timeout: 120_000 });
    rmSync(out, { recursive: true, force: true });
    if (status !== 0) throw new Error(stderr?.trim().split("\n").at(-1));
  } catch (error) {
    console.error(`Rookery will start a little more slowly. Its compiled code could not be kept (${error}).`);
  }
}
