// A smooth density for samples of one variable. Unlike a histogram or a kernel estimate, it has tails that can be followed.
import { sum } from "../numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../numerics/weighted.js";

const MAX_COMPONENTS = 4;
const MAX_ROUNDS = 100;
/** Of the half-width of the central 68 %. A narrower component would be fitted to a few samples. */
const NARROWEST = 0.1;
/** Of the same. Samples as near as this are taken together. */
const BIN = 0.04;

export interface Normal {
  readonly weight: number;
  readonly mean: number;
  readonly variance: number;
}

/** Expectation and maximisation, from components that lie at even quantiles. */
function fitted(x: Float64Array, repeats: Float64Array, count: number): { parts: Normal[]; meanLogDensity: number } {
  const total = sum(repeats);
  const [lo, hi] = weightedQuantiles(x, repeats, [0.16, 0.84]);
  const { stdev } = weightedMoments(x, repeats);
  const least = (NARROWEST * ((hi - lo) / 2 || stdev)) ** 2;
  const shares = Array.from({ length: count }, (_, j) => (j + 0.5) / count);
  let parts = weightedQuantiles(x, repeats, shares).map((mean) => ({ weight: 1 / count, mean, variance: stdev ** 2 }));
  let meanLogDensity = -Infinity;
  const own = new Float64Array(count);
  for (let round = 0; round < MAX_ROUNDS; round++) {
    const heights = parts.map(({ weight, variance }) => weight / Math.sqrt(variance));
    const [mass, first, second] = [0, 1, 2].map(() => new Float64Array(count));
    let logDensity = 0;
    for (let i = 0; i < x.length; i++) {
      let density = 1e-300;
      for (let j = 0; j < count; j++)
        density += own[j] = heights[j] * Math.exp((-0.5 * (x[i] - parts[j].mean) ** 2) / parts[j].variance);
      logDensity += repeats[i] * Math.log(density);
      for (let j = 0; j < count; j++) {
        const share = (repeats[i] * own[j]) / density;
        const offset = x[i] - parts[j].mean;
        mass[j] += share;
        first[j] += share * offset;
        second[j] += share * offset * offset;
      }
    }
    const gain = logDensity / total - meanLogDensity;
    meanLogDensity = logDensity / total;
    if (round > 10 && gain < 1e-6) break;
    parts = parts.map(({ mean }, j) => ({
      weight: mass[j] / total,
      mean: mean + first[j] / mass[j],
      variance: Math.max(least, second[j] / mass[j] - (first[j] / mass[j]) ** 2),
    }));
  }
  return { parts, meanLogDensity };
}

/** With as many components as the Bayesian information criterion allows. Samples that repeat tell less towards that. */
export function fitNormalMixture(samples: ArrayLike<number>): Normal[] {
  const sorted = Float64Array.from(samples).sort();
  const width = (BIN * (sorted[Math.floor(0.84 * sorted.length)] - sorted[Math.floor(0.16 * sorted.length)])) / 2;
  const [totals, counts]: number[][] = [[], []];
  let [start, copies, squares] = [-Infinity, 0, 0];
  sorted.forEach((value, i) => {
    if (value > start + width) [start, totals[totals.length], counts[counts.length]] = [value, 0, 0];
    totals[totals.length - 1] += value;
    counts[counts.length - 1]++;
    copies = value === sorted[i - 1] ? copies + 1 : 1;
    squares += 2 * copies - 1;
  });
  const [x, repeats] = [Float64Array.from(totals, (own, bin) => own / counts[bin]), Float64Array.from(counts)];
  const effective = sorted.length ** 2 / squares;
  let best = fitted(x, repeats, 1);
  for (let count = 2; count <= MAX_COMPONENTS; count++) {
    const next = fitted(x, repeats, count);
    if (!(2 * effective * (next.meanLogDensity - best.meanLogDensity) > 3 * Math.log(effective))) break;
    best = next;
  }
  return best.parts;
}
