import type { Kernel, Lanes } from "../../kernel/kernel.js";
import type { Folded } from "../../kernel/packed-matrix.js";
import type { RowMap } from "../../numerics/sparse-matrix.js";

/** A fit statistic on one spectrum's bins. ln L = -statistic / 2. */
export interface Statistic {
  /** In plain float64, from the model's counts in each bin: the definition, and what the kernel is tested against. */
  exact(modelCounts: Float64Array): number;
  /** What must be added to -statistic / 2 to give the normalised log-likelihood. It depends on the data alone. */
  readonly logLikelihoodOffset: number;
  /** Of all bins together: the square root of the total counts, or its like. */
  readonly signalToNoise: number;
  /** How bins become the rows that the kernel folds into. */
  readonly rows: RowMap;
  /** Stores grids, and returns the statistic for one batch: NaN in any lane where float32 cannot be trusted. */
  prepare(kernel: Kernel): (folded: Folded) => Lanes;
}
