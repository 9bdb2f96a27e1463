import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { kernelName } from "../../shared/kernel/choice.js";

export const ROOT = fileURLToPath(new URL("../../../", import.meta.url));
export const PYTHON = process.env.ROOKERY_PYTHON ?? join(ROOT, ".venv/bin/python");
export const REFERENCE = join(ROOT, "../shared/reference");
export const DATA = join(ROOT, "../shared/data");
export const COMMAND = join(ROOT, "dist/bin/rookery.js");

// The peers are timed without their plots. Reports have a part of their own.
process.env.ROOKERY_NO_REPORT = "1";

export const scratch = mkdtempSync(join(tmpdir(), "rookery-bench-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

export const fitPath = (name: string): string => join(REFERENCE, "fits", `${name}.yaml`);
export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1];

/** The first core that this process may use; undefined where programs cannot be pinned. */
export const CORE = spawnSync("taskset", ["--version"]).error
  ? undefined
  : /Cpus_allowed_list:\s*(\d+)/.exec(
      existsSync("/proc/self/status") ? readFileSync("/proc/self/status", "utf8") : "",
    )?.[1];

export interface Measured<Output> {
  /** Of the whole process. */
  readonly seconds: number;
  readonly output: Output;
  readonly stderr: string;
}

/** Runs a program, by default on one core. Its output must end with a JSON object that starts a line. */
export function measure<Output>(command: readonly string[], isPinned = true): Measured<Output> {
  const [program, ...args] = CORE === undefined || !isPinned ? command : ["taskset", "--cpu-list", CORE, ...command];
  // A forced OpenBLAS kernel would slow the peers' numpy.
  const env = {
    ...process.env,
    OMP_NUM_THREADS: "1",
    OPENBLAS_NUM_THREADS: "1",
    OPENBLAS_CORETYPE: undefined,
    OPENBLAS_L2_SIZE: undefined,
  };
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(program, args, { encoding: "utf8", env, maxBuffer: 2 ** 30 });
  const seconds = (performance.now() - start) / 1e3;
  if (status !== 0) throw new Error(`${command.join(" ")} failed:\n${stderr?.slice(-2000)}`);
  return { seconds, stderr, output: JSON.parse(stdout.slice(stdout.lastIndexOf("\n{") + 1)) as Output };
}

export function microsecondsPerCall(fitFile: string, kernel = kernelName()): number {
  const script = join(ROOT, "dist/scripts/bench/likelihood-rate.js");
  const command = ["env", `ROOKERY_KERNEL=${kernel}`, process.execPath, script, fitFile];
  return measure<{ microseconds_per_call: number }>(command).output.microseconds_per_call;
}

// CommonJS, since a module would have Node start a loader that the command does without.
const REPORT_MEMORY = join(scratch, "report-memory.cjs");
writeFileSync(REPORT_MEMORY, 'process.on("exit", () => console.error("peak-kB", process.resourceUsage().maxRSS));');

/** The command, with the most memory that its own process held. */
export function withPeak<Output>(args: readonly string[], isPinned = true): Measured<Output> & { peakMB: number } {
  const run = measure<Output>([process.execPath, "--require", REPORT_MEMORY, COMMAND, ...args], isPinned);
  return { ...run, peakMB: Number(/peak-kB (\d+)/.exec(run.stderr)?.[1]) * 1.024e-3 };
}

/** The command as a user runs it, in one process. */
export function rookery<Output>(
  args: readonly string[],
): Measured<Output> & { peakMB: number; samplingSeconds: number } {
  const flags = ["--workers", "0", "--overwrite", "--json"];
  const run = withPeak<Output>([...args, ...flags]);
  const timing = JSON.parse(readFileSync(join(args[args.indexOf("--out") + 1], "info/timing.json"), "utf8")) as {
    seconds: number;
  };
  return { ...run, samplingSeconds: timing.seconds };
}
