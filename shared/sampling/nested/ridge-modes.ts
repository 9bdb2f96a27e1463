// Modes along the ridge of a shear. A mode that holds few live points gains or loses much of its weight by chance, even
// if it is the one that holds the best fit.

/** A gap this wide in the unit cube parts two modes. */
const MIN_GAP = 0.2;
/** A mode counts while it has a point in this top share of the live points, by likelihood. Without one, it is dying out. */
const TOP_SHARE = 0.25;
/** Live points are added up to this number, which is the default of a run. */
const MAX_LIVE_POINTS = 400;

/**
 * The number of live points that gives `pointsPerMode` to each mode. `positions` are the live points' coordinates along
 * the ridge, by falling likelihood.
 */
export function liveCountForModes(positions: Float64Array, pointsPerMode: number): number {
  const sorted = positions.toSorted();
  const best = positions.subarray(0, Math.ceil(TOP_SHARE * positions.length));
  let smallest = positions.length;
  for (let start = 0, end = 1; end <= sorted.length; end++) {
    if (end < sorted.length && sorted[end] - sorted[end - 1] < MIN_GAP) continue;
    if (best.some((position) => position >= sorted[start] && position <= sorted[end - 1]))
      smallest = Math.min(smallest, end - start);
    start = end;
  }
  return Math.min(Math.ceil((pointsPerMode * positions.length) / smallest), MAX_LIVE_POINTS);
}
