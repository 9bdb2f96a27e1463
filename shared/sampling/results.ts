import type { BestPoint, PosteriorSummary, WeightedRows } from "./posterior.js";

/** What `info/results.json` holds: UltraNest's keys, then ours. The same inputs and seed give the same values. */
export interface Results {
  /** The number of weighted points. */
  readonly niter: number;
  readonly logz: number;
  /** One standard deviation. */
  readonly logzerr: number;
  /** The mean of the bootstrap replicas. */
  readonly logz_bs: number;
  readonly logz_single: number;
  readonly logzerr_tail: number;
  readonly logzerr_bs: number;
  /** Effective sample size. */
  readonly ess: number;
  /** Information, in nats. */
  readonly H: number;
  readonly Herr: number;
  readonly posterior: PosteriorSummary;
  readonly maximum_likelihood: BestPoint;
  /** Likelihood calls that were used. Work run ahead and not needed is not counted. */
  readonly ncall: number;
  /** Sampled, then derived. */
  readonly paramnames: readonly string[];
  /** √(H / live points) */
  readonly logzerr_single: number;
  readonly insertion_order_MWW_test: { readonly independent_iterations: number | null; readonly converged: boolean };
  readonly method: "nested";
  readonly seed: number;
  /** False if the run stopped early: its numbers are then not to be relied on. */
  readonly converged: boolean;
  readonly stop_reason: string;
  readonly warnings: readonly string[];
}

/** What a method hands over when it ends. */
export interface Outcome {
  readonly results: Results;
  readonly points: WeightedRows;
  /** The rows of `points` that make an equal-weight sample, shuffled. */
  readonly equalWeightRows: Int32Array;
  /** The columns of `chains/run.txt`. */
  runTable(): Record<string, ArrayLike<number>>;
}
