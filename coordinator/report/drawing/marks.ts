// Observable Plot marks from plain arrays. Each mark is one SVG path, which keeps files small and quick to open.
import * as Plot from "@observablehq/plot";
import { indices } from "../../../shared/numerics/arrays.js";

type Values = ArrayLike<number>;
export type Ring = [number, number][];

export const DASHED = "3,2";
export const BAND_OPACITY = { 68: 0.35, 95: 0.16 };

/** A line through the points, with a gap at each NaN. */
export function line(x: Values, y: Values, stroke: string, options: Plot.LineOptions = {}): Plot.Markish {
  const style = { stroke, strokeWidth: 1, strokeLinecap: "butt", ...options };
  return Plot.line(indices(x.length), { x: Float64Array.from(x), y: Float64Array.from(y), ...style });
}

/** Fills the area between the curves `lo` and `hi`. */
export function band(x: Values, lo: Values, hi: Values, fill: string, fillOpacity: number): Plot.Markish {
  return Plot.areaY(indices(x.length), {
    x: Float64Array.from(x),
    y1: Float64Array.from(lo),
    y2: Float64Array.from(hi),
    fill,
    fillOpacity,
  });
}

/** Fills the area between 0 and the curve `y`. */
export function areaUnder(x: Values, y: Values, fill: string, fillOpacity: number): Plot.Markish {
  return band(x, new Float64Array(y.length), y, fill, fillOpacity);
}

/** The median, inside the 68 % and 95 % bands. */
export function bands(x: Values, [median, lo68, hi68, lo95, hi95]: readonly Values[], fill: string): Plot.Markish[] {
  return [
    band(x, lo95, hi95, fill, BAND_OPACITY[95]),
    band(x, lo68, hi68, fill, BAND_OPACITY[68]),
    line(x, median, fill),
  ];
}

export interface Bins {
  readonly from: Values;
  readonly to: Values;
  readonly centre: Values;
}

/** A cross for each bin: a horizontal bar across the bin at `y`, and an error bar from `lo` to `hi` at its centre. */
export function crosses({ from, to, centre }: Bins, y: Values, lo: Values, hi: Values, stroke: string): Plot.Markish {
  const perBin = (points: (bin: number) => number[]): number[] => Array.from(y, (_, bin) => points(bin)).flat();
  return line(
    perBin((bin) => [from[bin], to[bin], NaN, centre[bin], centre[bin], NaN]),
    perBin((bin) => [y[bin], y[bin], NaN, lo[bin], hi[bin], NaN]),
    stroke,
    { strokeWidth: 0.6 },
  );
}

/**
 * The corners of a step plot over the bins: their `x`, and a function `of` that gives their y from one value per bin.
 * The steps have a gap where two bins do not touch.
 */
export function staircase({ from, to }: Omit<Bins, "centre">): { x: number[]; of(values: Values): number[] } {
  const isJoined = (bin: number): boolean =>
    bin === 0 || Math.abs(from[bin] - to[bin - 1]) <= 1e-4 * Math.abs(from[bin]);
  const corners = (first: Values, second: Values): number[] =>
    Array.from(first, (value, bin) => [...(isJoined(bin) ? [] : [NaN]), value, second[bin]]).flat();
  return { x: corners(from, to), of: (values) => corners(values, values) };
}

/** Each polygon is its outer ring, then its holes. */
export function shapes(coordinates: Ring[][], options: Plot.GeoOptions): Plot.Markish {
  return coordinates.length > 0 ? Plot.geo({ type: "MultiPolygon", coordinates }, options) : null;
}

/** Round dots, drawn as strokes of zero length with round caps. */
export function dots(x: Values, y: Values, stroke: string, diameter: number, strokeOpacity = 1): Plot.Markish {
  const zeroLengthStrokes = (values: Values): number[] => Array.from(values, (value) => [value, value, NaN]).flat();
  return line(zeroLengthStrokes(x), zeroLengthStrokes(y), stroke, {
    strokeWidth: diameter,
    strokeLinecap: "round",
    strokeOpacity,
  });
}

/** A vertical bar from `lo` to `hi` at each x. */
export function errorBars(x: Values, lo: Values, hi: Values, stroke: string, strokeWidth = 0.6): Plot.Markish {
  const xs = Array.from(x, (value) => [value, value, NaN]).flat();
  return line(xs, Array.from(lo, (value, i) => [value, hi[i], NaN]).flat(), stroke, { strokeWidth });
}

/** `count` bins of equal width from `low` to `high`. */
export function evenBins(low: number, high: number, count: number): Bins {
  const positions = (offset: number): number[] =>
    Array.from({ length: count }, (_, bin) => low + ((high - low) * (bin + offset)) / count);
  return { from: positions(0), to: positions(1), centre: positions(0.5) };
}

/** A histogram as a filled staircase. */
export function filledSteps(bins: Bins, heights: Values, fill: string): Plot.Markish[] {
  const steps = staircase(bins);
  const y = steps.of(heights);
  return [areaUnder(steps.x, y, fill, 0.25), line(steps.x, y, fill)];
}
