// A figure as plain layout: panels of Observable Plot marks, in points of 1/72 inch.
import type { Markish } from "@observablehq/plot";
import { extent } from "../../../shared/numerics/arrays.js";

/** Okabe and Ito's, which colour-blind readers can tell apart. */
const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c6d31"];
export const [INK, GREY] = ["#111111", "#888888"];
export const colour = (index: number): string => PALETTE[index % PALETTE.length];

export interface Axis {
  readonly domain: readonly [number, number];
  readonly isLog?: boolean;
  /** An axis without a name has no numbers either. */
  readonly name?: string;
  readonly unit?: string;
  /** It has no ticks at all. */
  readonly isBare?: boolean;
  /** Its unit goes on a line of its own, and on x its numbers are turned. */
  readonly isTight?: boolean;
}

export interface Panel {
  /** Of the frame. Labels lie outside it. */
  readonly left: number;
  readonly top: number;
  readonly width: number;
  readonly height: number;
  readonly x: Axis;
  readonly y: Axis;
  readonly marks: readonly Markish[];
  readonly title?: readonly string[];
}

export interface LegendEntry {
  readonly label: string;
  readonly colour: string;
  readonly style: "line" | "dashed" | "band" | "cross";
  readonly opacity?: number;
}

export type Columns = Record<string, ArrayLike<number>>;

export interface Figure {
  readonly name: string;
  readonly caption: string;
  readonly panels: readonly Panel[];
  /** It goes above the panels, where it can hide nothing. */
  readonly legend?: readonly LegendEntry[];
  /** The numbers behind it, in parts that are written one below another. */
  readonly table: readonly Columns[];
}

/** The corner of a cell in a grid of panels. */
export function cell(index: number, columns: number, width: number, height: number): Pick<Panel, "left" | "top"> {
  return { left: (index % columns) * width, top: Math.floor(index / columns) * height };
}

/** It holds all finite values, with a margin. A logarithmic one spans at most `mostDecades`. */
export function domainOf(
  values: readonly ArrayLike<number>[],
  isLog = false,
  margin = 0.05,
  mostDecades = 12,
): [number, number] {
  const usable = values
    .flatMap((own) => Array.from(own))
    .map((value) => (isLog ? Math.log10(value) : value))
    .filter(Number.isFinite);
  const [least, hi] = usable.length > 0 ? extent(usable) : [0, 1];
  const lo = isLog ? Math.max(least, hi - mostDecades) : least;
  const pad = (hi - lo) * margin || (hi > lo ? 0 : (!isLog && Math.abs(hi) / 2) || 0.5);
  return isLog ? [10 ** (lo - pad), 10 ** (hi + pad)] : [lo - pad, hi + pad];
}

/** Values as an axis can show them: on a logarithmic one, what is not above 0 lies below the frame. */
export function clampedTo({ domain: [lo, hi], isLog }: Axis): (values: ArrayLike<number>) => Float64Array {
  const [least, most] = isLog ? [lo / 10, hi * 10] : [2 * lo - hi, 2 * hi - lo];
  return (values) => Float64Array.from(values, (own) => Math.min(Math.max(own, least), most));
}
