import { cholesky, logDeterminant, whiten } from "../../numerics/linear-algebra.js";
import { logAddExp } from "../../numerics/special.js";
import { maximise, type Objective, type Peak } from "../optimize/newton.js";
import { type Component, logPrior } from "./mixture.js";
import type { NormalSpace } from "./normal-space.js";

/** A mode with less of the evidence than this is forgotten. */
const SMALLEST_SHARE = 1e-4;
/** The prior's own standard deviation is 1; a posterior can be little wider. */
const LONGEST_AXIS = 1.5;

export interface Modes {
  /** The Gaussian at each mode, weighted by its evidence, the largest first. */
  readonly components: readonly Component[];
  /** Laplace's approximation, summed over the modes. */
  readonly logZ: number;
  readonly mainAxes: readonly Float64Array[];
}

function factorOfAxes(axes: readonly Float64Array[]): Float64Array {
  const size = axes.length;
  const covariance = new Float64Array(size * size);
  for (const axis of axes) for (let i = 0; i < size; i++) for (let j = 0; j <= i; j++) covariance[i * size + j] += axis[i] * axis[j];
  return cholesky(covariance, size);
}

/** Climbs from each of the given rows, and keeps the distinct modes of the posterior. */
export async function findModes(space: NormalSpace, starts: readonly Float64Array[]): Promise<Modes> {
  const logPosterior: Objective = async (points) => (await space.logLikelihoods(points)).map((logL, i) => logL + logPrior(points[i]));
  const found: (Peak & { factor: Float64Array; logZ: number })[] = [];
  for (const row of starts) {
    const point = space.pointOf(row);
    const size = point.length;
    const axes = Array.from(point, (_, i) => point.map((_z, k) => (k === i ? 0.05 : 0)));
    const peak = await maximise(logPosterior, { point, value: row[0] + logPrior(point), axes }, LONGEST_AXIS);
    const factor = factorOfAxes(peak.axes);
    found.push({ ...peak, factor, logZ: peak.value + (size / 2) * Math.log(2 * Math.PI) + logDeterminant(factor, size) });
  }

  const distinct: typeof found = [];
  for (const mode of found.sort((a, b) => b.value - a.value)) {
    if (distinct.every(({ point, factor }) => whiten(factor, point, mode.point, 0, point.slice()) > 4)) distinct.push(mode);
  }
  distinct.sort((a, b) => b.logZ - a.logZ);
  const kept = distinct.filter(({ logZ }) => logZ > distinct[0].logZ + Math.log(SMALLEST_SHARE));
  const logZ = kept.reduce((total, mode) => logAddExp(total, mode.logZ), -Infinity);

  // The prior pulls a mode a little off the highest likelihood, which users also want. The evaluator remembers it.
  const [main] = kept;
  await maximise((points) => space.logLikelihoods(points), { ...main, value: main.value - logPrior(main.point) }, LONGEST_AXIS);
  return { components: kept.map((mode) => ({ weight: Math.exp(mode.logZ - logZ), mean: mode.point, factor: mode.factor })), logZ, mainAxes: main.axes };
}
