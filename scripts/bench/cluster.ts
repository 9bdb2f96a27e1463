// What workers gain, and what they and the checkpoints cost. These runs use every core.
import { spawn, spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { fit, type Progress, type Results, sample, type Timing } from "../../coordinator/index.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { COMMAND, fitPath, measure, median, PYTHON, ROOT, scratch } from "./processes.js";

const WORKERS = 64;
const WAIT_S = 0.1;
const STEPS = 6;
const OUT = join(scratch, "cluster");

const percent = (share: number, decimals = 0): string => `${(100 * share).toFixed(decimals)} %`;

/** A Gaussian in three dimensions that blocks for this long at each call. */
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

function command(args: readonly (string | number)[]): { seconds: number; results: Results; timing: Timing } {
  const { seconds, output } = measure<Results>([process.execPath, COMMAND, ...args.map(String), "--json"], false);
  return {
    seconds,
    results: output,
    timing: JSON.parse(readFileSync(join(OUT, "info/timing.json"), "utf8")) as Timing,
  };
}

const fresh = (...args: (string | number)[]): ReturnType<typeof command> =>
  command([...args, "--seed", 1, "--out", OUT, "--overwrite"]);

export async function scaling(): Promise<void> {
  const row = startTable(
    `${WORKERS} processes on a likelihood that waits ${1e3 * WAIT_S} ms (target: 85 % for Rookery)`,
    ["Proposals", "Program", "Start-up, s", "Then, s", "Calls", "Share of perfect speed-up"],
  );
  const share = (calls: number, seconds: number): string => percent((calls * WAIT_S) / WORKERS / seconds);
  for (const [name, steps] of [
    ["Regions", 0],
    [`${STEPS} slice steps`, STEPS],
  ] as const) {
    let full: Progress | undefined;
    const { ncall, timing } = await sample(waitingProblem(WAIT_S), {
      seed: 1,
      workers: WORKERS,
      speed: steps || "safe",
      out: OUT,
      overwrite: true,
      onProgress: (progress) => progress.workers === WORKERS && (full ??= progress),
    });
    const seconds = timing.seconds - full!.seconds;
    row(
      name,
      "Rookery",
      full!.seconds.toFixed(1),
      seconds.toFixed(1),
      formatCount(ncall),
      share(ncall - full!.calls, seconds),
    );
    if (spawnSync("mpiexec", ["--version"]).error) {
      row(name, "UltraNest", "", "", "", "mpiexec is missing");
      continue;
    }
    const mpiexec = ["mpiexec", "--allow-run-as-root", "--oversubscribe", "-n", String(WORKERS)];
    const script = [PYTHON, join(ROOT, "scripts/bench/ultranest_mpi.py"), String(WAIT_S), String(steps)];
    const { seconds: all, output } = measure<{ seconds: number; ncall: number }>([...mpiexec, ...script], false);
    const times = [all - output.seconds, output.seconds].map((own) => own.toFixed(1));
    row(name, "UltraNest", ...times, formatCount(output.ncall), share(output.ncall, output.seconds));
  }
}

/** Of a worker that has loaded the fit, has worked on it, and waits. */
async function idleWorkerMB(name: string): Promise<number> {
  const stop = new AbortController();
  const worker = spawn(process.execPath, [COMMAND, "worker", join(scratch, "idle/join.json")], { stdio: "ignore" });
  let megabytes = NaN;
  const onProgress = ({ calls }: Progress): void => {
    if (calls < 5000 || stop.signal.aborted) return;
    // While this process blocks, the worker runs out of tasks.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
    megabytes = 1.024e-3 * Number(spawnSync("ps", ["-o", "rss=", "-p", String(worker.pid)]).stdout);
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
  const row = startTable(
    "Local workers (targets: 1.6 on xmm-pn; automatic at least 0.91; an idle worker under 100 MB)",
    ["Fit", "Workers", "Without, s", "With, s", "Ratio", "Idle worker, MB"],
  );
  const cases = [
    ["xmm-pn", "2", 5],
    ["3c273-absorbed", "auto", 5],
    ["cdfs-agn", "auto", 5],
    ["joint", "auto", 5],
    ["athena-line", "auto", 5],
  ] as const;
  for (const [name, workers, count] of cases) {
    const rounds = Array.from({ length: count }, () =>
      ["0", workers].map((own) => fresh("fit", fitPath(name), "--workers", own).seconds),
    );
    const [without, withThem] = [0, 1].map((side) => median(rounds.map((round) => round[side])).toFixed(2));
    row(
      name,
      workers,
      without,
      withThem,
      median(rounds.map(([a, b]) => a / b)).toFixed(2),
      (await idleWorkerMB(name)).toFixed(0),
    );
  }
}

export function checkpoints(): void {
  const row = startTable("Checkpoints (target: under 3 % of a run's time)", [
    "Run",
    "Points",
    "Seconds",
    "In checkpoints",
    "To replay all, s",
  ]);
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
    const { results, timing } = fresh(...args, "--workers", 0);
    const stopped = [...args, "--seed", 1, "--out", OUT, "--overwrite", "--max-calls", results.ncall - 100];
    spawnSync(process.execPath, [COMMAND, ...stopped.map(String)]);
    const replay = command(["resume", OUT]).timing.seconds;
    row(
      name,
      formatCount(results.niter),
      timing.seconds.toFixed(1),
      percent(timing.checkpoint_seconds / timing.seconds, 1),
      replay.toFixed(1),
    );
  }
}
