// The part "supernova": fitting a light curve with XSNAP's MCMC settings, beside emcee.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { WithErrors } from "../../coordinator/index.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { startTable } from "../markdown.js";
import { measure, PYTHON, ROOT, scratch } from "./processes.js";
import { medianBy } from "./statistics.js";

const WALKERS = "500";
const STEPS = "10000";
const BURN_IN = "2000";
const DAYS = [12, 25, 50, 95, 180, 340, 600, 1100];

interface Cost extends WithErrors<"exp"> {
  readonly cpu_seconds: number;
  readonly peak_mb: number;
}

/** Writes a light curve, L ∝ 1 / t with errors of -8 % and +10 % in L and 0.1 days in t, and returns its path. */
function writeLightCurve(): string {
  const rng = new Rng(1, Purpose.simulate);
  const columns = ["lumin", "lo_lumin_err", "hi_lumin_err"];
  const rows = DAYS.map((days) => {
    const lumin = (1e41 * (1 + 0.09 * rng.normal())) / days;
    return [days, 0.1, lumin, 0.08 * lumin, 0.1 * lumin];
  });
  const path = join(scratch, "light-curve.csv");
  writeFileSync(path, [["time_since_explosion", "time_since_explosion_err", ...columns], ...rows].join("\n"));
  return path;
}

export function supernovaLightCurve(): void {
  const row = startTable("A light curve at 500 walkers and 10,000 steps", [
    "Sampler",
    "CPU seconds",
    "Ratio to ours",
    "Peak, MB",
    "Exponent",
  ]);
  const table = writeLightCurve();
  const ours = (): Cost =>
    measure<Cost>([process.execPath, join(ROOT, "dist/scripts/bench/light-curve.js"), table, WALKERS, STEPS, BURN_IN])
      .output;
  const peer = (...form: string[]): Cost =>
    measure<Cost>([PYTHON, join(ROOT, "scripts/bench/emcee_light_curve.py"), table, WALKERS, STEPS, BURN_IN, ...form])
      .output;
  const [first, plain, second, vectorized, third] = [ours(), peer(), ours(), peer("vectorized"), ours()];
  const ourMedian = medianBy([first, second, third], (cost) => cost.cpu_seconds);
  const costs = {
    Rookery: ourMedian,
    "emcee, a call for each walker": plain,
    "emcee, a call for each half of the walkers": vectorized,
  };
  for (const [name, { cpu_seconds: seconds, peak_mb, exp, lo_exp_err, hi_exp_err }] of Object.entries(costs))
    row(
      name,
      seconds.toFixed(1),
      (seconds / ourMedian.cpu_seconds).toFixed(1),
      peak_mb.toFixed(0),
      `${exp.toFixed(4)} -${lo_exp_err.toFixed(4)} +${hi_exp_err.toFixed(4)}`,
    );
}
