// The part "ceiling": measures the coordinator's processor time per task. From that, a simulation finds how many live
// points keep thousands of workers busy.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { type RunOptions, sample } from "../../coordinator/index.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { drawLookahead, drawsPerEpoch } from "../../shared/sampling/nested/region-planner.js";
import { MAX_CHAINS_PER_EPOCH, LOOKAHEAD_PER_LIVE_POINT } from "../../shared/sampling/nested/walk-planner.js";
import { regionKind } from "../../shared/sampling/regions/catalogue.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { waitingProblem } from "./cluster.js";
import { ROOT, scratch } from "./processes.js";
import { busyShare, type Schedule } from "./queue-simulation.js";

const CONNECTIONS = 200;
/** The simulation looks for the first of these numbers of live points that keeps the workers this busy. */
const MIN_BUSY_SHARE = 0.85;
const LIVE_POINTS = [2000, 3000, 5000, 7000, 10_000, 20_000, 30_000, 50_000, 70_000, 100_000];
/** Building a region is timed at these two numbers of live points, and extrapolated as a power law. */
const TIMED_LIVE_POINTS = [5000, 20_000];
/** The simulated problem. */
const DIMENSIONS = 5;
const DRAW_EFFICIENCY = 0.3;
const CALLS_PER_CHAIN = 38;
/** The size of the job for an epoch of chains: 1,000 live points with the measured problem's 3 parameters, as float64. */
const CHAIN_JOB_BYTES = 8 * 3 * 1000;

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

/** The coordinator's processor time per task, over all its threads, including the sampler and the journal. */
async function secondsPerTask(options: RunOptions): Promise<number> {
  const out = join(scratch, "ceiling");
  let cpuAtStart = NaN;
  let cpuAtEnd = NaN;
  const { timing } = await sample(waitingProblem(0), {
    ...options,
    seed: 1,
    livePoints: 4000,
    region: "ellipsoid",
    out,
    overwrite: true,
    listen: "localhost",
    onNotice({ text }) {
      if (!text.startsWith("Listening")) return;
      cpuAtStart = cpuSeconds();
      const script = join(ROOT, "dist/scripts/bench/stand-ins.js");
      spawn(process.execPath, [script, join(out, "join.json"), String(CONNECTIONS)], { stdio: "inherit" });
    },
    onProgress: () => (cpuAtEnd = cpuSeconds()),
  });
  return (cpuAtEnd - cpuAtStart) / timing.tasks;
}

function secondsPerRegion(count: number): number {
  const rng = new Rng(1, Purpose.probe);
  const units = new Float64Array(count * DIMENSIONS);
  for (let at = 0; at < units.length; at += DIMENSIONS) rng.inBall(units.subarray(at, at + DIMENSIONS), 0.3);
  const live = { dimensions: DIMENSIONS, count, units: units.map((x) => x + 0.5) };
  const kind = regionKind({ region: "mlfriends", layer: "affine" });
  const previous = kind.fit(live, rng);
  const start = performance.now();
  kind.fit(live, rng, previous);
  return (performance.now() - start) / 1e3;
}

export async function ceiling(): Promise<void> {
  const drawSeconds = await secondsPerTask({ speed: "safe" });
  const chainSeconds = await secondsPerTask({ speed: 1 });
  const costRow = startTable(`The coordinator's ceiling, with ${CONNECTIONS} connections`, [
    "Task",
    "µs",
    "Tasks per second",
  ]);
  costRow("One draw", (1e6 * drawSeconds).toFixed(0), formatCount(1 / drawSeconds));
  costRow("One chain, with its live points", (1e6 * chainSeconds).toFixed(0), formatCount(1 / chainSeconds));

  const secondsPerByte = Math.max(0, chainSeconds - drawSeconds) / CHAIN_JOB_BYTES;
  const [fewPoints, manyPoints] = TIMED_LIVE_POINTS;
  const [secondsForFew, secondsForMany] = TIMED_LIVE_POINTS.map(secondsPerRegion);
  const power = Math.log(secondsForMany / secondsForFew) / Math.log(manyPoints / fewPoints);
  const regionSeconds = (livePoints: number): number => secondsForMany * (livePoints / manyPoints) ** power;
  const schedules: Record<string, (livePoints: number, callSeconds: number) => Schedule> = {
    Regions(livePoints, callSeconds) {
      const count = Math.ceil(drawsPerEpoch(livePoints, DRAW_EFFICIENCY));
      return {
        count,
        lookahead: drawLookahead(livePoints, count),
        itemSeconds: callSeconds,
        taskSeconds: drawSeconds,
        jobSeconds: secondsPerByte * 8 * DIMENSIONS * livePoints,
        planEvery: 1,
        planSeconds: regionSeconds(livePoints),
      };
    },
    Steps: (livePoints, callSeconds) => ({
      count: MAX_CHAINS_PER_EPOCH,
      lookahead: LOOKAHEAD_PER_LIVE_POINT * livePoints,
      itemSeconds: CALLS_PER_CHAIN * callSeconds,
      taskSeconds: drawSeconds,
      jobSeconds: secondsPerByte * 8 * DIMENSIONS * 1000,
      planEvery: Math.ceil((0.2 * livePoints) / MAX_CHAINS_PER_EPOCH),
      planSeconds: regionSeconds(livePoints),
    }),
  };
  const callTimes = [0.1, 1, 10, 100];
  const row = startTable("Simulated: the live points that keep workers 85 % busy, by the time of one call", [
    "Proposals",
    "Workers",
    ...callTimes.map((seconds) => `${seconds} s`),
  ]);
  for (const [name, schedule] of Object.entries(schedules)) {
    for (const workers of [1000, 10_000]) {
      const cells = callTimes.map((seconds) => {
        let bestShare = 0;
        for (const livePoints of LIVE_POINTS) {
          bestShare = Math.max(bestShare, busyShare(workers, schedule(livePoints, seconds)));
          if (bestShare >= MIN_BUSY_SHARE) return formatCount(livePoints);
        }
        return `none (${Math.round(100 * bestShare)} % at best)`;
      });
      row(name, formatCount(workers), ...cells);
    }
  }
  console.log(
    `\nA region takes ${secondsForMany.toFixed(2)} s for ${formatCount(manyPoints)} live points, and the time grows as their number to the power ${power.toFixed(1)}.`,
  );
}
