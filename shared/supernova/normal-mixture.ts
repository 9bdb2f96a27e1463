// A mixture of normals as a smooth density for samples of one variable. Unlike a histogram or a kernel estimate, it
// stays usable beyond the outermost samples.
import { sum } from "../numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../numerics/weighted.js";

const MAX_COMPONENTS = 4;
const MIN_ITERATIONS = 10;
const MAX_ITERATIONS = 100;
const LOG_DENSITY_TOLERANCE = 1e-6;
/**
 * The smallest width of a component, where sigma is half the width of the samples' central 68 %. A narrower component
 * would be fitted to a few samples.
 */
const MIN_WIDTH_SIGMAS = 0.1;
/** Samples within this many sigmas of each other share a bin. */
const BIN_WIDTH_SIGMAS = 0.04;

export interface Normal {
  readonly weight: number;
  readonly mean: number;
  readonly variance: number;
}

/**
 * Fits `size` components to binned samples by expectation-maximisation, starting from means at evenly spaced quantiles.
 */
function fitComponents(
  x: Float64Array,
  counts: Float64Array,
  size: number,
): { components: Normal[]; meanLogDensity: number } {
  const total = sum(counts);
  const [lo, hi] = weightedQuantiles(x, counts, [0.16, 0.84]);
  const { stdev } = weightedMoments(x, counts);
  const minVariance = (MIN_WIDTH_SIGMAS * ((hi - lo) / 2 || stdev)) ** 2;
  const probabilities = Array.from({ length: size }, (_, j) => (j + 0.5) / size);
  let components = weightedQuantiles(x, counts, probabilities).map((mean) => ({
    weight: 1 / size,
    mean,
    variance: stdev ** 2,
  }));
  let meanLogDensity = -Infinity;
  const densities = new Float64Array(size);
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    const heights = components.map(({ weight, variance }) => weight / Math.sqrt(variance));
    const [mass, firstMoment, secondMoment] = [0, 1, 2].map(() => new Float64Array(size));
    let logDensity = 0;
    for (let i = 0; i < x.length; i++) {
      let density = 1e-300; // keeps the logarithm finite far from every component
      for (let j = 0; j < size; j++) {
        densities[j] = heights[j] * Math.exp((-0.5 * (x[i] - components[j].mean) ** 2) / components[j].variance);
        density += densities[j];
      }
      logDensity += counts[i] * Math.log(density);
      for (let j = 0; j < size; j++) {
        const responsibility = (counts[i] * densities[j]) / density;
        const offset = x[i] - components[j].mean;
        mass[j] += responsibility;
        firstMoment[j] += responsibility * offset;
        secondMoment[j] += responsibility * offset * offset;
      }
    }
    const gain = logDensity / total - meanLogDensity;
    meanLogDensity = logDensity / total;
    if (iteration > MIN_ITERATIONS && gain < LOG_DENSITY_TOLERANCE) break;
    components = components.map(({ mean }, j) => ({
      weight: mass[j] / total,
      mean: mean + firstMoment[j] / mass[j],
      variance: Math.max(minVariance, secondMoment[j] / mass[j] - (firstMoment[j] / mass[j]) ** 2),
    }));
  }
  return { components, meanLogDensity };
}

/**
 * Bins the samples, to make the fit cheap. `effectiveSize` allows for samples that repeat: it is N² / Σ m², where m is
 * the number of copies of each distinct value.
 */
function binSamples(samples: ArrayLike<number>): { x: Float64Array; counts: Float64Array; effectiveSize: number } {
  const sorted = Float64Array.from(samples).sort();
  const width =
    (BIN_WIDTH_SIGMAS * (sorted[Math.floor(0.84 * sorted.length)] - sorted[Math.floor(0.16 * sorted.length)])) / 2;
  const totals: number[] = [];
  const counts: number[] = [];
  let binStart = -Infinity;
  let copies = 0;
  let sumOfSquaredCopies = 0;
  sorted.forEach((value, i) => {
    if (value > binStart + width) {
      binStart = value;
      totals.push(0);
      counts.push(0);
    }
    totals[totals.length - 1] += value;
    counts[counts.length - 1]++;
    copies = value === sorted[i - 1] ? copies + 1 : 1;
    sumOfSquaredCopies += 2 * copies - 1; // m² - (m - 1)²
  });
  return {
    x: Float64Array.from(totals, (total, bin) => total / counts[bin]),
    counts: Float64Array.from(counts),
    effectiveSize: sorted.length ** 2 / sumOfSquaredCopies,
  };
}

/** Adds components, each with 3 parameters, for as long as the Bayesian information criterion improves. */
export function fitNormalMixture(samples: ArrayLike<number>): Normal[] {
  const { x, counts, effectiveSize } = binSamples(samples);
  let best = fitComponents(x, counts, 1);
  for (let size = 2; size <= MAX_COMPONENTS; size++) {
    const next = fitComponents(x, counts, size);
    if (!(2 * effectiveSize * (next.meanLogDensity - best.meanLogDensity) > 3 * Math.log(effectiveSize))) break;
    best = next;
  }
  return best.components;
}
