// Credible bands around curves, such as the model spectra of posterior samples.
/** The median, then the ends of the central 68.3 % and 95.4 %. */
const BAND_QUANTILES = [0.5, 0.158655, 0.841345, 0.02275, 0.97725] as const;
export const BAND_NAMES = ["median", "lo68", "hi68", "lo95", "hi95"] as const;

/**
 * One curve for each probability: the pointwise quantile of `curves`, interpolated linearly. NaN values are ignored.
 */
export function quantileBands(
  curves: readonly ArrayLike<number>[],
  probabilities: readonly number[] = BAND_QUANTILES,
): Float64Array[] {
  const bands = probabilities.map(() => new Float64Array(curves[0].length));
  const values = new Float64Array(curves.length);
  for (let at = 0; at < curves[0].length; at++) {
    let count = 0;
    for (const curve of curves) if (!Number.isNaN(curve[at])) values[count++] = curve[at];
    const sorted = values.subarray(0, count).sort();
    probabilities.forEach((probability, k) => {
      const rank = probability * (count - 1);
      const below = Math.floor(rank);
      bands[k][at] =
        rank > below && sorted[below + 1] !== sorted[below]
          ? sorted[below] + (rank - below) * (sorted[below + 1] - sorted[below])
          : sorted[below];
    });
  }
  return bands;
}
