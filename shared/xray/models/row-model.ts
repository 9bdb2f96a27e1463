// Models that are weighted sums of tabulated spectra.
import { LANES } from "../../kernel/kernel.js";
import { countBelow } from "../../numerics/arrays.js";
import { laneOf } from "./bin-rules.js";
import type { Component, ModelContext } from "./component.js";

export type Term = readonly [row: number, weight: number];

export interface RowSource {
  /** The parameters that decide `stretch`. */
  readonly stretchParameters: readonly number[];
  /** A bin is looked up at its energy times this. */
  stretch(values: readonly number[]): number;
  rowCount(context: ModelContext): number;
  /** The same number of terms for any values. */
  terms(values: readonly number[], context: ModelContext): Term[];
  /** The sum on the context's bins. It is linear in the weights. */
  onBins(terms: readonly Term[], context: ModelContext, stretch: number): Float64Array;
}

/** Up to this many values, the rows are kept on the response's own bins. */
const MAX_STORED_VALUES = 2 ** 28;

/** Where a value lies among rising nodes: the node below, and the share of the way to the next. */
export function bracket(
  nodes: ArrayLike<number>,
  value: number,
  scale = (own: number): number => own,
): [number, number] {
  if (nodes.length === 1) return [0, 0];
  const below = Math.min(Math.max(countBelow(nodes, value) - 1, 0), nodes.length - 2);
  const share = (scale(value) - scale(nodes[below])) / (scale(nodes[below + 1]) - scale(nodes[below]));
  return [below, Math.min(Math.max(share, 0), 1)];
}

/** Visits each bin between `edges` that overlaps lo to hi, with the share of it that does. */
export function overlaps(
  edges: ArrayLike<number>,
  lo: number,
  hi: number,
  visit: (bin: number, share: number) => void,
): void {
  for (let bin = Math.max(countBelow(edges, lo) - 1, 0); bin < edges.length - 1 && edges[bin] < hi; bin++)
    visit(bin, Math.max(0, Math.min(hi, edges[bin + 1]) - Math.max(lo, edges[bin])) / (edges[bin + 1] - edges[bin]));
}

export function rowModel(source: RowSource): Pick<Component, "exact" | "prepare"> {
  const exact: Component["exact"] = (values, context) =>
    source.onBins(source.terms(values, context), context, source.stretch(values));
  return {
    exact,
    prepare(kernel, context, fixed) {
      const bins = context.grid.loKeV.length;
      const count = source.rowCount(context);
      // With a free redshift, each point needs the table on other bins.
      if (source.stretchParameters.some((k) => fixed[k] === undefined) || count * bins > MAX_STORED_VALUES)
        return (values) => kernel.fromLanes(bins, (lane) => exact(laneOf(values, lane), context));
      const stretch = source.stretch(fixed as number[]);
      const rows = kernel.rows(count, bins, (row) => source.onBins([[row, 1]], context, stretch));
      return (values) =>
        kernel.mix(
          rows,
          Array.from({ length: LANES }, (_, lane) => source.terms(laneOf(values, lane), context)),
        );
    },
  };
}
