/** The median, then the ends of the central 68.3 % and 95.4 %. */
const BAND_QUANTILES = [0.5, 0.158655, 0.841345, 0.02275, 0.97725] as const;
export const BAND_NAMES = ["median", "lo68", "hi68", "lo95", "hi95"] as const;

/** For each probability, that quantile of the curves at each of their places. NaN is passed over. */
export function bandOf(
  curves: readonly ArrayLike<number>[],
  probabilities: readonly number[] = BAND_QUANTILES,
): Float64Array[] {
  const bands = probabilities.map(() => new Float64Array(curves[0].length));
  const all = new Float64Array(curves.length);
  for (let at = 0; at < curves[0].length; at++) {
    let count = 0;
    for (const curve of curves) if (!Number.isNaN(curve[at])) all[count++] = curve[at];
    const sorted = all.subarray(0, count).sort();
    probabilities.forEach((probability, k) => {
      const [place, below] = [probability * (count - 1), Math.floor(probability * (count - 1))];
      bands[k][at] =
        place > below && sorted[below + 1] !== sorted[below]
          ? sorted[below] + (place - below) * (sorted[below + 1] - sorted[below])
          : sorted[below];
    });
  }
  return bands;
}
