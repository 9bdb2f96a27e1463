import { type Kernel, type Lanes, UNIT_LANES } from "../../kernel/kernel.js";
import type { Folded } from "../../kernel/packed-matrix.js";
import { indices } from "../../numerics/arrays.js";
import type { RowMap } from "../../numerics/sparse-matrix.js";

/** A fit statistic on one spectrum's bins. ln L = -statistic / 2. */
export interface Statistic {
  /** One bin's part, in plain float64, from the model's counts there: the definition, and what the kernel is tested against. */
  term(bin: number, modelCounts: number): number;
  /** What must be added to -statistic / 2 to give the normalised log-likelihood. It depends on the data alone. */
  readonly logLikelihoodOffset: number;
  /** Of all bins together: the square root of the total counts, or its like. */
  readonly signalToNoise: number;
  /** How bins become the rows that the kernel folds into. */
  readonly rows: RowMap;
  /** If they merge the bins without counts, each of which adds 2μ and a constant: the others, in their order. */
  readonly filled?: Int32Array;
  /** The first and second derivative of `term`, where they are simple. Otherwise differences are taken. */
  derivatives?(bin: number, modelCounts: number, out: Float64Array): void;
  /** Stores grids, and returns the statistic for one batch: NaN in any lane where float32 cannot be trusted. */
  prepare(kernel: Kernel): (folded: Folded) => Lanes;
}

export function statisticOf({ term }: Pick<Statistic, "term">, modelCounts: Float64Array): number {
  return modelCounts.reduce((total, mu, bin) => total + term(bin, mu), 0);
}

export function rowPerBin(bins: number): RowMap {
  return { rowCount: bins, target: indices(bins), weight: new Float64Array(bins).fill(1) };
}

/** For a statistic with no primitive of its own: the kernel gives the counts, and the terms are summed in float64. */
export function binByBin(bins: number, own: Omit<Statistic, "rows" | "prepare">): Statistic {
  return {
    ...own,
    rows: rowPerBin(bins),
    prepare:
      (kernel) =>
      ({ rows, leastInput }) =>
        UNIT_LANES.map((_, lane) => {
          let total = 0;
          for (let bin = 0; bin < bins; bin++) total += own.term(bin, kernel.read(rows, bin, lane));
          return leastInput[lane] >= 0 ? total : NaN;
        }),
  };
}
