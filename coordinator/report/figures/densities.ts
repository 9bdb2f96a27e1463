// Smoothed histograms of weighted samples, and the contours that hold a share of them.
import { contours } from "d3-contour";
import { sum } from "../../../shared/numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../../../shared/numerics/weighted.js";
import type { Ring } from "../drawing/marks.js";

type Span = readonly [number, number];

/** The central 99.8 % with a margin, but no further than the samples go: there a prior may end. */
export function spanOf(values: Float64Array, weights: Float64Array): Span {
  const [least, lo, hi, most] = weightedQuantiles(values, weights, [0, 0.001, 0.999, 1]);
  return hi > lo ? [Math.max(least, lo - 0.1 * (hi - lo)), Math.min(most, hi + 0.1 * (hi - lo))] : [least, most];
}

/** By a Gaussian of `sigma` cells, along the lines that start at `starts`. It is mirrored at their ends, which so keep their height. */
function smooth(cells: Float64Array, starts: number[], stride: number, length: number, sigma: number): void {
  const reach = Math.min(Math.ceil(3 * sigma), length - 1);
  const bell = Array.from({ length: reach + 1 }, (_, i) => Math.exp(-0.5 * (i / sigma) ** 2));
  const padded = new Float64Array(length + 2 * reach);
  for (const start of starts) {
    for (let i = -reach; i < length + reach; i++)
      padded[i + reach] = cells[start + stride * (i < 0 ? -1 - i : i >= length ? 2 * length - 1 - i : i)];
    for (let i = 0; i < length; i++) {
      let total = bell[0] * padded[i + reach];
      for (let j = 1; j <= reach; j++) total += bell[j] * (padded[i + reach - j] + padded[i + reach + j]);
      cells[start + stride * i] = total;
    }
  }
}

const cellOf = (value: number, [lo, hi]: Span, size: number): number =>
  value >= lo && value <= hi ? Math.min(size - 1, Math.floor((size * (value - lo)) / (hi - lo))) : NaN;

/** The density at evenly spaced places over the span, with a peak of 1. */
export function marginal(
  values: Float64Array,
  weights: Float64Array,
  span: Span,
  effectiveSize: number,
): { x: Float64Array; y: Float64Array } {
  const size = 100;
  const y = new Float64Array(size);
  values.forEach((value, i) => cellOf(value, span, size) >= 0 && (y[cellOf(value, span, size)] += weights[i]));
  // Silverman's rule, with the width from the cells that hold 68 %: narrow modes far apart then stay narrow.
  let [cells, rest] = [0, 0.68 * sum(y)];
  for (const height of y.toSorted().reverse()) if ((rest -= height) > 0) cells++;
  smooth(y, [0], 1, size, Math.max(0.7, 0.55 * cells * effectiveSize ** -0.2));
  const peak = Math.max(...y);
  return { x: y.map((_, i) => span[0] + ((span[1] - span[0]) * i) / (size - 1)), y: y.map((own) => own / peak) };
}

/** For each share, the polygons of highest density that hold it. */
export function credibleRegions(
  x: Float64Array,
  y: Float64Array,
  weights: Float64Array,
  [xSpan, ySpan]: readonly Span[],
  effectiveSize: number,
  shares: readonly number[],
  size: number,
): Ring[][][] {
  // A round kernel would fatten a thin ridge, so a strong trend is taken out first.
  const [a, b] = [weightedMoments(x, weights), weightedMoments(y, weights)];
  const correlation =
    sum(x.map((own, i) => weights[i] * (own - a.mean) * (y[i] - b.mean))) / sum(weights) / (a.stdev * b.stdev);
  const slope = Math.abs(correlation) > 0.6 && Math.abs(correlation) < 1 - 1e-9 ? (correlation * b.stdev) / a.stdev : 0;
  const level = slope ? y.map((own, i) => own - slope * (x[i] - a.mean)) : y;
  const span = slope ? spanOf(level, weights) : ySpan;
  const cells = new Float64Array(size * size);
  for (let i = 0; i < x.length; i++) {
    const at = cellOf(level[i], span, size) * size + cellOf(x[i], xSpan, size);
    if (at >= 0) cells[at] += weights[i];
  }
  const [sigma, lines] = [(size / 30) * (2000 / effectiveSize) ** (1 / 6), Array.from({ length: size }, (_, i) => i)];
  smooth(
    cells,
    lines.map((row) => row * size),
    1,
    size,
    sigma,
  );
  smooth(cells, lines, size, size, sigma);

  // Each level is set by the samples above it, so that smoothing does not widen the region.
  const atSamples = x.map((own, i) => cells[cellOf(level[i], span, size) * size + cellOf(own, xSpan, size)] ?? 0);
  const trace = contours().size([size, size]);
  return weightedQuantiles(
    atSamples,
    weights,
    shares.map((share) => 1 - share),
  ).map((height) =>
    trace.contour(cells as unknown as number[], Math.max(height, 1e-9)).coordinates.map((polygon) =>
      polygon.map((ring) =>
        ring.map(([column, row]): [number, number] => {
          const along = xSpan[0] + ((xSpan[1] - xSpan[0]) * column) / size;
          return [along, span[0] + ((span[1] - span[0]) * row) / size + slope * (along - a.mean)];
        }),
      ),
    ),
  );
}
