// The parts "scaling", "workers" and "checkpoints". Their runs are not pinned to one core.
import { spawn, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fit, type Progress, type Results, sample, type Timing } from "../../coordinator/index.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { COMMAND, fitPath, MB_PER_KIB, measure, PYTHON, ROOT, scratch } from "./processes.js";
import { median } from "./statistics.js";

const WORKERS = 64;
const WAIT_S = 0.1;
const SLICE_STEPS = 6;
const ROUNDS = 5;
const OUT = join(scratch, "cluster");

const percent = (share: number, decimals = 0): string => `${(100 * share).toFixed(decimals)} %`;

/** Writes the module of a 3-D Gaussian whose likelihood blocks for `waitSeconds` at each call, and returns its path. */
export function waitingProblem(waitSeconds: number): string {
  const path = join(scratch, `waiting-${waitSeconds}.mjs`);
  const wait = waitSeconds > 0 ? `Atomics.wait(cell, 0, 0, ${1e3 * waitSeconds});` : "";
  writeFileSync(
    path,
    `const cell = new Int32Array(new SharedArrayBuffer(4));
export default { paramNames: ["x", "y", "z"], logLikelihood([x, y, z]) {
  ${wait} return -200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2 + (z - 0.5) ** 2); } };`,
  );
  return path;
}

function runCommand(args: readonly (string | number)[]): { seconds: number; results: Results; timing: Timing } {
  const { seconds, output } = measure<Results>([process.execPath, COMMAND, ...args.map(String), "--json"], false);
  return {
    seconds,
    results: output,
    timing: JSON.parse(readFileSync(join(OUT, "info/timing.json"), "utf8")) as Timing,
  };
}

const runFromScratch = (...args: (string | number)[]): ReturnType<typeof runCommand> =>
  runCommand([...args, "--seed", 1, "--out", OUT, "--overwrite"]);

export async function scaling(): Promise<void> {
  const row = startTable(`${WORKERS} processes on a likelihood that waits ${1e3 * WAIT_S} ms`, [
    "Proposals",
    "Program",
    "Start-up, s",
    "Then, s",
    "Calls",
    "Share of perfect speed-up",
  ]);
  const speedUpShare = (calls: number, seconds: number): string => percent((calls * WAIT_S) / WORKERS / seconds);
  for (const [name, steps] of [
    ["Regions", 0],
    [`${SLICE_STEPS} slice steps`, SLICE_STEPS],
  ] as const) {
    // Start-up ends when the last worker has joined.
    let allJoined: Progress | undefined;
    const { ncall, timing } = await sample(waitingProblem(WAIT_S), {
      seed: 1,
      workers: WORKERS,
      speed: steps || "safe",
      out: OUT,
      overwrite: true,
      onProgress: (progress) => progress.workers === WORKERS && (allJoined ??= progress),
    });
    const seconds = timing.seconds - allJoined!.seconds;
    row(
      name,
      "Rookery",
      allJoined!.seconds.toFixed(1),
      seconds.toFixed(1),
      formatCount(ncall),
      speedUpShare(ncall - allJoined!.calls, seconds),
    );
    if (spawnSync("mpiexec", ["--version"]).error) {
      row(name, "UltraNest", "", "", "", "mpiexec is missing");
      continue;
    }
    const mpiexec = ["mpiexec", "--allow-run-as-root", "--oversubscribe", "-n", String(WORKERS)];
    const script = [PYTHON, join(ROOT, "scripts/bench/ultranest_mpi.py"), String(WAIT_S), String(steps)];
    const { seconds: processSeconds, output } = measure<{ seconds: number; ncall: number }>(
      [...mpiexec, ...script],
      false,
    );
    const times = [processSeconds - output.seconds, output.seconds].map((time) => time.toFixed(1));
    row(name, "UltraNest", ...times, formatCount(output.ncall), speedUpShare(output.ncall, output.seconds));
  }
}

/** The resident memory of a worker that has loaded the fit, has worked on it, and is waiting for tasks. */
async function idleWorkerMB(name: string): Promise<number> {
  const stop = new AbortController();
  const worker = spawn(process.execPath, [COMMAND, "worker", join(scratch, "idle/join.json")], { stdio: "ignore" });
  let megabytes = NaN;
  const onProgress = ({ calls }: Progress): void => {
    if (calls < 5000 || stop.signal.aborted) return;
    // While this process blocks, the worker runs out of tasks.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
    megabytes = MB_PER_KIB * Number(spawnSync("ps", ["-o", "rss=", "-p", String(worker.pid)]).stdout);
    stop.abort();
  };
  const out = join(scratch, "idle");
  await fit(fitPath(name), {
    seed: 1,
    livePoints: 2000,
    out,
    overwrite: true,
    listen: "localhost",
    signal: stop.signal,
    onProgress,
  });
  worker.kill();
  await setTimeout(200);
  return megabytes;
}

export async function localWorkers(): Promise<void> {
  const row = startTable("Local workers", ["Fit", "Workers", "Without, s", "With, s", "Ratio", "Idle worker, MB"]);
  const cases = [
    ["xmm-pn", "2"],
    ["3c273-absorbed", "auto"],
    ["cdfs-agn", "auto"],
    ["joint", "auto"],
    ["athena-line", "auto"],
  ] as const;
  for (const [name, workers] of cases) {
    const rounds = Array.from({ length: ROUNDS }, () =>
      ["0", workers].map((count) => runFromScratch("fit", fitPath(name), "--workers", count).seconds),
    );
    const [secondsWithout, secondsWith] = [0, 1].map((side) => median(rounds.map((round) => round[side])).toFixed(2));
    row(
      name,
      workers,
      secondsWithout,
      secondsWith,
      median(rounds.map(([a, b]) => a / b)).toFixed(2),
      (await idleWorkerMB(name)).toFixed(0),
    );
  }
}

export function checkpoints(): void {
  const row = startTable("Checkpoints", ["Run", "Points", "Seconds", "In checkpoints", "To replay all, s"]);
  const cases = {
    "xmm-pn": ["fit", fitPath("xmm-pn")],
    "3c273-absorbed, MCMC": ["fit", fitPath("3c273-absorbed"), "--method", "mcmc", "--steps", 20_000],
    "3c273-absorbed, 65,000 live points, ellipsoids": [
      "fit",
      fitPath("3c273-absorbed"),
      "--live-points",
      65_000,
      "--region",
      "ellipsoid",
    ],
    "A likelihood that costs nothing, 100,000 live points": [
      "sample",
      waitingProblem(0),
      "--live-points",
      100_000,
      "--region",
      "ellipsoid",
    ],
  };
  for (const [name, args] of Object.entries(cases)) {
    const { results, timing } = runFromScratch(...args, "--workers", 0);
    // Stop a second run just before its end, so that resuming it replays almost the whole journal.
    const stopped = [...args, "--seed", 1, "--out", OUT, "--overwrite", "--max-calls", results.ncall - 100];
    spawnSync(process.execPath, [COMMAND, ...stopped.map(String)]);
    const replaySeconds = runCommand(["resume", OUT]).timing.seconds;
    row(
      name,
      formatCount(results.niter),
      timing.seconds.toFixed(1),
      percent(timing.checkpoint_seconds / timing.seconds, 1),
      replaySeconds.toFixed(1),
    );
  }
}
