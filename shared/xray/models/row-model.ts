// The common part of apec and the table models, which are weighted sums of tabulated spectra. Each tabulated spectrum
// is called a row.
import { type Kernel, LANES, type Lanes, UNIT_LANES, type Vector } from "../../kernel/kernel.js";
import { countBelow } from "../../numerics/arrays.js";
import { valuesInLane } from "./bin-rules.js";
import type { Component, ModelContext } from "./component.js";

/** One term of the weighted sum. */
export type Term = readonly [row: number, weight: number];

export interface RowSource {
  /** The indices of the parameters on which `stretch` depends. */
  readonly stretchParameters: readonly number[];
  /** The factor from an observed energy to the table's energy, such as 1 + z. */
  stretch(values: readonly number[]): number;
  rowCount(context: ModelContext): number;
  /** The rows to sum, with their weights. The number of terms must not depend on the values. */
  terms(values: readonly number[], context: ModelContext): Term[];
  /** The weighted sum, rebinned to the context's grid. The result must be linear in the weights. */
  onBins(terms: readonly Term[], context: ModelContext, stretch: number): Float64Array;
  /** `onBins` on the kernel, for a stretch in each lane. The function may decline a batch, by returning undefined. */
  prepareOnBins(
    kernel: Kernel,
    context: ModelContext,
    fixed: readonly (number | undefined)[],
  ): (termsByLane: Term[][], stretches: Lanes) => Vector | undefined;
}

/** The kernel stores the rows only if rows × bins is at most this. */
export const MAX_STORED_VALUES = 2 ** 28;

/**
 * Locates a value among rising nodes. Returns the index of the node below, and the share (0 to 1) of the way to the
 * next node, measured on `scale`.
 */
export function bracket(
  nodes: ArrayLike<number>,
  value: number,
  scale = (x: number): number => x,
): [below: number, share: number] {
  if (nodes.length === 1) return [0, 0];
  const below = Math.min(Math.max(countBelow(nodes, value) - 1, 0), nodes.length - 2);
  const share = (scale(value) - scale(nodes[below])) / (scale(nodes[below + 1]) - scale(nodes[below]));
  return [below, Math.min(Math.max(share, 0), 1)];
}

/** Visits each bin between `edges` that overlaps the interval lo to hi, with the share of the bin that lies inside. */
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
      const termsByLane = (values: readonly Lanes[]): Term[][] =>
        Array.from({ length: LANES }, (_, lane) => source.terms(valuesInLane(values, lane), context));
      const laneByLane = (values: readonly Lanes[]): Vector =>
        kernel.fromLanes(bins, (lane) => exact(valuesInLane(values, lane), context));
      // With a free redshift the rows must be rebinned for each point.
      if (source.stretchParameters.some((k) => fixed[k] === undefined)) {
        const onBins = source.prepareOnBins(kernel, context, fixed);
        return (values) => {
          const stretches = UNIT_LANES.map((_, lane) => source.stretch(valuesInLane(values, lane)));
          return onBins(termsByLane(values), stretches) ?? laneByLane(values);
        };
      }
      if (count * bins > MAX_STORED_VALUES) return laneByLane;
      const stretch = source.stretch(fixed as number[]);
      const rows = kernel.rows(count, bins, (row) => source.onBins([[row, 1]], context, stretch));
      return (values) => kernel.mix(rows, termsByLane(values));
    },
  };
}
