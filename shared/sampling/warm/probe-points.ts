// A warm start searches only near its guess. That is safe as long as the earlier run's search of the whole prior still
// holds for the new likelihood. To check this, a few of that run's points, the probe points, are evaluated again. A
// `Guess` stores them under the keys `surveyUnits`, `surveyLogL` and `surveyLogVolume`.
import { countBelow, extent, pick, sortedOrder, sum } from "../../numerics/arrays.js";
import { logPrior, type Mixture } from "../importance/mixture.js";
import type { NormalSpace } from "../importance/normal-space.js";
import type { EarlierRunPoints, Guess } from "../start.js";

/**
 * The number of probe points of each of two kinds: draws from the whole prior, and dead points from all over the run.
 */
const PROBES_PER_KIND = 64;
/** This many of the dead points are the likely peaks of minor modes. */
const PEAK_PROBES = 16;
/** The peaks are sought among at most this many dead points. */
const MAX_PEAK_CANDIDATES = 2500;
/**
 * The prior draws are ranked by likelihood, from 0 to 1. The guess is rejected if one draw's rank rises by more than
 * the first limit, or if the ranks change by more than the second on average.
 */
const MAX_RANK_RISE = 0.3;
const MAX_MEAN_RANK_CHANGE = 0.1;
/**
 * A probe point reveals a missed mode if its importance weight is over this many times the mean weight, Z, and if its
 * L × X is also over MIN_MISSED_EVIDENCE_SHARE of Z.
 */
const MIN_MISSED_WEIGHT_RATIO = 100;
const MIN_MISSED_EVIDENCE_SHARE = 0.003;

export type ProbePoints = Pick<Guess, "surveyUnits" | "surveyLogL" | "surveyLogVolume">;

/**
 * Finds the points that look most like the peak of a mode that died out during the run: those with the largest ratio of
 * the distance to the nearest higher point to the distance to the third-nearest lower point. `points` is in order of
 * rising likelihood, and the result holds indices into it.
 */
function findMinorPeaks(units: Float64Array, dimensions: number, points: readonly number[]): number[] {
  const toHigher2 = new Float64Array(points.length).fill(Infinity);
  const toLower2 = points.map((point, i) => {
    let first = Infinity;
    let second = Infinity;
    let third = Infinity;
    for (let j = 0; j < i; j++) {
      let distance2 = 0;
      for (let k = 0; k < dimensions; k++)
        distance2 += (units[point * dimensions + k] - units[points[j] * dimensions + k]) ** 2;
      if (distance2 < toHigher2[j]) toHigher2[j] = distance2;
      if (distance2 < third) [first, second, third] = [first, second, distance2].sort((a, b) => a - b);
    }
    return third;
  });
  return [...sortedOrder(toHigher2.map((distance2, i) => -distance2 / toLower2[i] || 0)).subarray(0, PEAK_PROBES)];
}

/** Up to `maxCount` items, evenly spaced through the list. */
function evenlySpaced<Item>(items: readonly Item[], maxCount: number): Item[] {
  const length = Math.min(maxCount, items.length);
  return Array.from({ length }, (_, i) => items[Math.floor(((i + 0.5) * items.length) / length)]);
}

/** Chooses the probe points from a nested run: prior draws, evenly spaced dead points, and the peaks of minor modes. */
export function chooseProbePoints({ units, logL, thresholds }: EarlierRunPoints): ProbePoints {
  const order = sortedOrder(logL);
  const sortedThresholds = thresholds.slice().sort();
  let logVolume = 0;
  const deadPoints = Array.from(order, (point, rank) => {
    // The live points at this death are those drawn above a lower threshold, less the `rank` that have died.
    logVolume -= 1 / Math.max(1, countBelow(sortedThresholds, logL[point]) - rank);
    return { point, logVolume };
  });
  const priorDraws = [...logL.keys()].filter((point) => thresholds[point] === -Infinity).slice(0, PROBES_PER_KIND);
  const dimensions = units.length / logL.length;
  const candidates = evenlySpaced(deadPoints, MAX_PEAK_CANDIDATES);
  const peaks = findMinorPeaks(
    units,
    dimensions,
    candidates.map(({ point }) => point),
  );
  const chosen = [
    ...priorDraws.map((point) => ({ point, logVolume: 0 })),
    ...evenlySpaced(deadPoints, PROBES_PER_KIND - PEAK_PROBES),
    ...peaks.map((i) => candidates[i]),
  ];
  const indices = chosen.map(({ point }) => point);
  return {
    surveyUnits: Float64Array.from(indices.flatMap((i) => [...units.subarray(i * dimensions, (i + 1) * dimensions)])),
    surveyLogL: pick(logL, indices),
    surveyLogVolume: Float64Array.from(chosen, (probe) => probe.logVolume),
  };
}

/** For each value, the share of the others below it; ties count half. */
function fractionalRanks(values: readonly number[]): number[] {
  return values.map(
    (value) => sum(values.map((other) => (other === value ? 0.5 : Number(other < value)))) / values.length,
  );
}

/** Whether the new likelihood ranks the prior draws clearly differently. A new mode would raise the draws near it. */
export function hasRankingChanged({ surveyLogL, surveyLogVolume }: ProbePoints, logL: Float64Array): boolean {
  const [oldRanks, newRanks] = [surveyLogL, logL].map((values) =>
    fractionalRanks([...values].filter((_, i) => surveyLogVolume[i] === 0)),
  );
  const changes = newRanks.map((rank, i) => rank - oldRanks[i]);
  return extent(changes)[1] > MAX_RANK_RISE || sum(changes.map(Math.abs)) > MAX_MEAN_RANK_CHANGE * changes.length;
}

/**
 * Whether a probe point, newly evaluated in `rows`, lies in a mode that now matters and that the mixture hardly covers.
 */
export function showsMissedMode(
  { surveyLogVolume }: ProbePoints,
  rows: Float64Array,
  space: NormalSpace,
  mixture: Mixture,
  logZ: number,
): boolean {
  const width = rows.length / surveyLogVolume.length;
  return surveyLogVolume.some((logVolume, i) => {
    const row = rows.subarray(i * width, (i + 1) * width);
    const point = space.pointOf(row);
    const logWeight = row[0] + logPrior(point) - mixture.logDensity(point);
    return (
      logWeight - logZ > Math.log(MIN_MISSED_WEIGHT_RATIO) &&
      row[0] + logVolume - logZ > Math.log(MIN_MISSED_EVIDENCE_SHARE)
    );
  });
}
