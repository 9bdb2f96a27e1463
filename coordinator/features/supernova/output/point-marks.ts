// Measurements, upper limits and fitted curves on logarithmic axes.
import { extent } from "../../../../shared/numerics/arrays.js";
import { type Interval, quantilesOf } from "../../../../shared/supernova/measurement.js";
import {
  type Axis,
  clampedTo,
  colour,
  type Columns,
  domainOf,
  type LegendEntry,
  type Panel,
} from "../../../report/drawing/figure.js";
import { crosses, dots, line } from "../../../report/drawing/marks.js";

const CURVE_POINTS = 40;
export const MAX_CURVES = 3000;
const SHARES = [0.5, 0.1587, 0.8413, 0.025, 0.975];
/** Of a limit's arrow, in points: its length, and the size of its head and its bar. */
const [ARROW, HEAD] = [14, 3];

export interface Point {
  readonly x: Interval;
  /** A limit has errors of NaN. */
  readonly y: Interval;
  readonly instrument: string;
}

/** The median, and the ends of the 68 % and 95 % bands. */
interface Curve {
  readonly x: readonly number[];
  readonly quantiles: readonly number[][];
}

export const ends = ({ value, loErr, hiErr }: Interval): number[] => [
  value,
  Math.max(value - loErr, value / 10),
  value + hiErr,
];

/** A logarithmic axis that holds the values, and spans at least a factor of `least`. */
export function axisOf(
  values: readonly ArrayLike<number>[],
  words: Pick<Axis, "name" | "unit">,
  margin: number,
  least = 2,
): Axis {
  const [lo, hi] = domainOf(values, true, margin);
  const spare = Math.sqrt(Math.max(1, (least * lo) / hi));
  return { ...words, isLog: true, domain: [lo / spare, hi * spare] };
}

export function heightsOf(points: readonly Point[]): number[] {
  const [lo, hi] = extent(points.flatMap(({ y }) => ends(y)));
  const below = Math.max(hi / lo, 2) ** 0.1;
  return points.flatMap(({ y }) => (Number.isNaN(y.loErr) ? [y.value, y.value / below] : ends(y)));
}

export function curveOf({ domain: [lo, hi] }: Axis, samplesAt: (x: number) => Float64Array): Curve {
  const x = Array.from({ length: CURVE_POINTS }, (_, i) => lo * (hi / lo) ** (i / (CURVE_POINTS - 1)));
  const rows = x.map((own) => quantilesOf(samplesAt(own).subarray(0, MAX_CURVES), SHARES));
  return { x, quantiles: SHARES.map((_, k) => rows.map((row) => row[k])) };
}

export function pointMarks(
  points: readonly Point[],
  instruments: readonly string[],
  { x, y, width, height }: Omit<Panel, "marks" | "left" | "top">,
): Panel["marks"] {
  const [across, up] = [(x.domain[1] / x.domain[0]) ** (1 / width), (y.domain[1] / y.domain[0]) ** (1 / height)];
  const [inX, inY] = [clampedTo(x), clampedTo(y)];
  return points.map(({ x: at, y: { value, loErr, hiErr }, instrument }) => {
    const stroke = colour(instruments.indexOf(instrument));
    if (Number.isNaN(loErr)) {
      const path = [
        [-HEAD, 0],
        [HEAD, 0],
        [NaN, NaN],
        [0, 0],
        [0, -ARROW],
        [NaN, NaN],
        [-HEAD, 1.5 * HEAD - ARROW],
        [0, -ARROW],
        [HEAD, 1.5 * HEAD - ARROW],
      ];
      return line(
        path.map(([dx]) => at.value * across ** dx),
        path.map(([, dy]) => value * up ** dy),
        stroke,
      );
    }
    const span = { from: inX([at.value - at.loErr]), to: inX([at.value + at.hiErr]), centre: [at.value] };
    return [
      crosses(span, [value], inY([value - loErr]), inY([value + hiErr]), stroke),
      dots([at.value], [value], stroke, 4.2),
      loErr + hiErr === 0 ? dots([at.value], [value], "#ffffff", 2.6) : null,
    ];
  });
}

export function instrumentLegend(points: readonly Point[], instruments: readonly string[]): LegendEntry[] {
  return instruments.flatMap((name, i) =>
    points.some((own) => own.instrument === name)
      ? [{ label: name === "unknown" ? "Data" : name, colour: colour(i), style: "cross" } as const]
      : [],
  );
}

export function pointColumns(points: readonly Point[], xName: string, yName: string): Columns {
  return {
    [xName]: points.map(({ x }) => x.value),
    [yName]: points.map(({ y }) => y.value),
    [`lo_${yName}_err`]: points.map(({ y }) => y.loErr),
    [`hi_${yName}_err`]: points.map(({ y }) => y.hiErr),
  };
}

export function curveColumns(curve: Curve | undefined, xName: string, name: string): Columns[] {
  const names = [name, ...["lo68", "hi68", "lo95", "hi95"].map((end) => `${name}_${end}`)];
  return curve ? [{ [xName]: curve.x, ...Object.fromEntries(names.map((own, k) => [own, curve.quantiles[k]])) }] : [];
}
