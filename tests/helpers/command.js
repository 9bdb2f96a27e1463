import { spawn, spawnSync } from "node:child_process";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { ROOT } from "./environment.js";

export { digest } from "../../dist/scripts/run-digest.js";

export const COMMAND = join(ROOT, "dist/bin/rookery.js");

/** These limits only guard against hangs. No test may rely on them, and a busy machine must stay far below them. */
export const PROCESS_LIMIT_S = 900;
const WAIT_LIMIT_S = 280;

/**
 * Starts a program. The promise resolves to how it ended, and has its `child` and its `output` so far as properties.
 */
export function launch(program, args, options = {}) {
  const child = spawn(program, args.map(String), {
    timeout: 1000 * PROCESS_LIMIT_S,
    killSignal: "SIGKILL",
    ...options,
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  const ended = new Promise((resolve) => child.on("close", (status, signal) => resolve({ status, signal, ...output })));
  return Object.assign(ended, { child, output });
}

export const rookery = (args, options) => launch(process.execPath, [COMMAND, ...args], options);

/** Runs the command with --json, checks that it succeeded, and returns what it printed. */
export async function rookeryJson(t, args, options) {
  const { status, stdout, stderr } = await rookery([...args, "--json"], options);
  t.is(status, 0, stderr);
  return JSON.parse(stdout);
}

/** Waits until `condition` holds. `what` names the event, for the error if it never comes. */
export async function until(condition, what, seconds = WAIT_LIMIT_S) {
  for (const end = Date.now() + 1000 * seconds; !(await condition()); await setTimeout(30)) {
    if (Date.now() > end) throw new Error(`Timed out waiting until ${what}`);
  }
}

/** A process that has ended but not been reaped counts as gone. */
export function isRunning(pid) {
  return /^\s*[^Z\s]/.test(spawnSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).stdout);
}
