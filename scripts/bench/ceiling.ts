// What a task costs the coordinator, and from that, by simulation, what keeps thousands of workers busy.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { type RunOptions, sample } from "../../coordinator/index.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { drawsAhead, drawsPerEpoch } from "../../shared/sampling/nested/region-planner.js";
import { MAX_CHAINS_PER_EPOCH, SHARE_AHEAD } from "../../shared/sampling/nested/walk-planner.js";
import { regionKind } from "../../shared/sampling/regions/catalogue.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { waitingProblem } from "./cluster.js";
import { ROOT, scratch } from "./processes.js";
import { busyShare, type Schedule } from "./simulation.js";

const STAND_INS = 200;
const LIVE_POINTS = [2000, 3000, 5000, 7000, 10_000, 20_000, 30_000, 50_000, 70_000, 100_000];
/** The time to outline a region is a power law through these. */
const TIMED_LIVE_POINTS = [5000, 20_000];
/** The simulated problem. */
const [DIMENSIONS, DRAW_EFFICIENCY, CALLS_PER_CHAIN] = [5, 0.3, 38];
/** What an epoch of chains holds: 1,000 live points of the measured problem's 3 parameters. */
const CHAIN_JOB_BYTES = 8 * 3 * 1000;

/** Processor time, over all threads of the coordinator, with the sampler and the journal. */
async function secondsPerTask(options: RunOptions): Promise<number> {
  const out = join(scratch, "ceiling");
  const cpuSeconds = (): number => (({ user, system }) => (user + system) / 1e6)(process.cpuUsage());
  let [first, last] = [NaN, NaN];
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
      first = cpuSeconds();
      const script = join(ROOT, "dist/scripts/bench/stand-ins.js");
      spawn(process.execPath, [script, join(out, "join.json"), String(STAND_INS)], { stdio: "inherit" });
    },
    onProgress: () => (last = cpuSeconds()),
  });
  return (last - first) / timing.tasks;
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
  const [draw, chain] = [await secondsPerTask({ speed: "safe" }), await secondsPerTask({ speed: 1 })];
  const costs = startTable(`The coordinator's ceiling, with ${STAND_INS} connections`, [
    "Task",
    "µs",
    "Tasks per second",
  ]);
  costs("One draw", (1e6 * draw).toFixed(0), formatCount(1 / draw));
  costs("One chain, with its live points", (1e6 * chain).toFixed(0), formatCount(1 / chain));

  const perByte = Math.max(0, chain - draw) / CHAIN_JOB_BYTES;
  const [few, many] = TIMED_LIVE_POINTS;
  const [shorter, longer] = TIMED_LIVE_POINTS.map(secondsPerRegion);
  const power = Math.log(longer / shorter) / Math.log(many / few);
  const outline = (n: number): number => longer * (n / many) ** power;
  const schedules: Record<string, (n: number, callSeconds: number) => Schedule> = {
    Regions(n, callSeconds) {
      const count = Math.ceil(drawsPerEpoch(n, DRAW_EFFICIENCY));
      return {
        count,
        lookahead: drawsAhead(n, count),
        itemSeconds: callSeconds,
        taskSeconds: draw,
        jobSeconds: perByte * 8 * DIMENSIONS * n,
        planEvery: 1,
        planSeconds: outline(n),
      };
    },
    Steps: (n, callSeconds) => ({
      count: MAX_CHAINS_PER_EPOCH,
      lookahead: SHARE_AHEAD * n,
      itemSeconds: CALLS_PER_CHAIN * callSeconds,
      taskSeconds: draw,
      jobSeconds: perByte * 8 * DIMENSIONS * 1000,
      planEvery: Math.ceil((0.2 * n) / MAX_CHAINS_PER_EPOCH),
      planSeconds: outline(n),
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
        let best = 0;
        const enough = LIVE_POINTS.find(
          (n) => (best = Math.max(best, busyShare(workers, schedule(n, seconds)))) >= 0.85,
        );
        return enough ? formatCount(enough) : `none (${Math.round(100 * best)} % at best)`;
      });
      row(name, formatCount(workers), ...cells);
    }
  }
  console.log(
    `\nA region takes ${longer.toFixed(2)} s for ${formatCount(many)} live points, as their number to the power ${power.toFixed(1)}.`,
  );
}
