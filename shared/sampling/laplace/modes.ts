import { cholesky, logDeterminant, whiten } from "../../numerics/linear-algebra.js";
import { logAddExp } from "../../numerics/special.js";
import { type Component, logPrior } from "../importance/mixture.js";
import type { NormalSpace } from "../importance/normal-space.js";
import { maximise, type Objective, type Peak } from "../optimize/newton.js";

/** A mode with less of the evidence than this is forgotten. */
const SMALLEST_SHARE = 1e-4;
/** The prior's own standard deviation is 1; a posterior can be little wider. */
const LONGEST_AXIS = 1.5;
const CLIMBS_PER_MODE = 10;
const MAX_ROUNDS_OF_CLIMBS = 20;

export interface Modes {
  /** The Gaussian at each mode, weighted by its evidence, the largest first. */
  readonly components: readonly Component[];
  /** Laplace's approximation, summed over the modes. */
  readonly logZ: number;
  /** Every mode was reached more than once. */
  readonly isComplete: boolean;
  readonly mainAxes: readonly Float64Array[];
}

function factorOfAxes(axes: readonly Float64Array[]): Float64Array {
  const size = axes.length;
  const covariance = new Float64Array(size * size);
  for (const axis of axes)
    for (let i = 0; i < size; i++) for (let j = 0; j <= i; j++) covariance[i * size + j] += axis[i] * axis[j];
  return cholesky(covariance, size);
}

interface Mode extends Peak {
  readonly factor: Float64Array;
  readonly logZ: number;
  /** How many climbs ended on it. */
  visits: number;
}

async function climb(space: NormalSpace, row: Float64Array): Promise<Mode> {
  const logPosterior: Objective = async (points) =>
    (await space.logLikelihoods(points)).map((logL, i) => logL + logPrior(points[i]));
  const point = space.pointOf(row);
  const size = point.length;
  const axes = Array.from(point, (_, i) => point.map((_z, k) => (k === i ? 0.05 : 0)));
  const peak = await maximise(logPosterior, { point, value: row[0] + logPrior(point), axes }, LONGEST_AXIS);
  const factor = factorOfAxes(peak.axes);
  return {
    ...peak,
    factor,
    logZ: peak.value + (size / 2) * Math.log(2 * Math.PI) + logDeterminant(factor, size),
    visits: 1,
  };
}

/** The distinct modes that matter, by falling evidence. */
function distinctModes(climbs: readonly Mode[]): Mode[] {
  const modes: Mode[] = [];
  for (const mode of climbs.toSorted((a, b) => b.value - a.value)) {
    const same = modes.find(({ point, factor }) => whiten(factor, point, mode.point, 0, point.slice()) < 4);
    if (same) same.visits++;
    else modes.push({ ...mode });
  }
  modes.sort((a, b) => b.logZ - a.logZ);
  return modes.filter(({ logZ }) => logZ > modes[0].logZ + Math.log(SMALLEST_SHARE));
}

/** Climbs from the given rows in turn. While some mode has been reached only once, others may be unseen, so it goes on. */
export async function findModes(
  space: NormalSpace,
  starts: readonly Float64Array[],
  dimensions: number,
): Promise<Modes> {
  // A climb costs d² calls a round, so there are fewer in many dimensions.
  const fewest = Math.max(2, Math.min(12, Math.round(48 / dimensions)));
  const climbs: Mode[] = [];
  let kept: Mode[] = [];
  const isComplete = (): boolean => kept.every(({ visits }) => visits > 1);
  for (const row of starts.slice(0, MAX_ROUNDS_OF_CLIMBS * fewest)) {
    climbs.push(await climb(space, row));
    kept = distinctModes(climbs);
    if (climbs.length >= Math.max(fewest, CLIMBS_PER_MODE * (kept.length - 1)) && isComplete()) break;
  }
  const logZ = kept.reduce((total, mode) => logAddExp(total, mode.logZ), -Infinity);

  // The prior pulls a mode a little off the highest likelihood, which users also want. The evaluator remembers it.
  const [main] = kept;
  await maximise(
    (points) => space.logLikelihoods(points),
    { ...main, value: main.value - logPrior(main.point) },
    LONGEST_AXIS,
  );
  return {
    components: kept.map((mode) => ({ weight: Math.exp(mode.logZ - logZ), mean: mode.point, factor: mode.factor })),
    logZ,
    mainAxes: main.axes,
    isComplete: isComplete(),
  };
}
