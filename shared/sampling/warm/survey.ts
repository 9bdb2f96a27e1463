// A warm start searches only near its guess. It may, as long as the earlier run's search of the whole prior still
// speaks for the new likelihood. A few points of that run are evaluated again to see whether it does.
import { countBelow, extent, pick, sortedOrder, sum } from "../../numerics/arrays.js";
import { logPrior, type Mixture } from "../importance/mixture.js";
import type { NormalSpace } from "../importance/normal-space.js";
import type { FormerPoints, Guess } from "../start.js";

/** Of each kind: draws from the prior, and points along the climb. */
const SURVEY_POINTS = 64;
/** And the tops of this many side modes, found among this many points. */
const SIDE_PEAKS = 16;
const PEAK_CANDIDATES = 2500;
/** As shares of the prior: how far a draw may move in the order of likelihoods, and all of them on average. */
const MAX_RANK_RISE = 0.3;
const MAX_MEAN_RANK_CHANGE = 0.1;
/** A point shows a missed mode if it would weigh this many mean draws, and its contour could hold this share of Z. */
const UNCOVERED_WEIGHT = 100;
const NOTABLE_SHARE = 0.003;

export type Survey = Pick<Guess, "surveyUnits" | "surveyLogL" | "surveyLogVolume">;

/**
 * The places, in `points` of rising likelihood, of those that look most like the top of a mode that died out: far
 * from any higher point, for how near the third-nearest lower one is.
 */
function sidePeaks(units: Float64Array, dimensions: number, points: readonly number[]): number[] {
  const toHigher2 = new Float64Array(points.length).fill(Infinity);
  const toLower2 = points.map((point, i) => {
    let [first, second, third] = [Infinity, Infinity, Infinity];
    for (let j = 0; j < i; j++) {
      let distance2 = 0;
      for (let k = 0; k < dimensions; k++)
        distance2 += (units[point * dimensions + k] - units[points[j] * dimensions + k]) ** 2;
      if (distance2 < toHigher2[j]) toHigher2[j] = distance2;
      if (distance2 < third) [first, second, third] = [first, second, distance2].sort((a, b) => a - b);
    }
    return third;
  });
  return [...sortedOrder(toHigher2.map((own, i) => -own / toLower2[i] || 0)).subarray(0, SIDE_PEAKS)];
}

function evenly<Item>(items: readonly Item[], most: number): Item[] {
  const length = Math.min(most, items.length);
  return Array.from({ length }, (_, i) => items[Math.floor(((i + 0.5) * items.length) / length)]);
}

export function chooseSurvey({ units, logL, thresholds }: FormerPoints): Survey {
  const order = sortedOrder(logL);
  const births = thresholds.slice().sort();
  let logVolume = 0;
  const climb = Array.from(order, (point, rank) => {
    logVolume -= 1 / Math.max(1, countBelow(births, logL[point]) - rank);
    return { point, logVolume };
  });
  const roots = [...logL.keys()].filter((point) => thresholds[point] === -Infinity).slice(0, SURVEY_POINTS);
  const dimensions = units.length / logL.length;
  const candidates = evenly(climb, PEAK_CANDIDATES);
  const peaks = sidePeaks(
    units,
    dimensions,
    candidates.map(({ point }) => point),
  );
  const chosen = [
    ...roots.map((point) => ({ point, logVolume: 0 })),
    ...evenly(climb, SURVEY_POINTS - SIDE_PEAKS),
    ...peaks.map((i) => candidates[i]),
  ];
  const indices = chosen.map(({ point }) => point);
  return {
    surveyUnits: Float64Array.from(indices.flatMap((i) => [...units.subarray(i * dimensions, (i + 1) * dimensions)])),
    surveyLogL: pick(logL, indices),
    surveyLogVolume: Float64Array.from(chosen, (own) => own.logVolume),
  };
}

/** For each value, the share of the others below it; ties count half. */
function rankShares(values: readonly number[]): number[] {
  return values.map((own) => sum(values.map((other) => (other < own ? 1 : other === own ? 0.5 : 0))) / values.length);
}

/** Whether the draws from the prior lie in another order under the new likelihood. A new mode lifts those near it. */
export function hasReordered({ surveyLogL, surveyLogVolume }: Survey, logL: Float64Array): boolean {
  const [before, now] = [surveyLogL, logL].map((values) =>
    rankShares([...values].filter((_, i) => surveyLogVolume[i] === 0)),
  );
  const changes = now.map((rank, i) => rank - before[i]);
  return extent(changes)[1] > MAX_RANK_RISE || sum(changes.map(Math.abs)) > MAX_MEAN_RANK_CHANGE * changes.length;
}

/** Whether one of the survey's evaluated `rows` lies in a mode that matters now and that the mixture hardly reaches. */
export function showsMissedMode(
  { surveyLogVolume }: Survey,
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
    return logWeight - logZ > Math.log(UNCOVERED_WEIGHT) && row[0] + logVolume - logZ > Math.log(NOTABLE_SHARE);
  });
}
