// What `stack` returns.
import type { StudyResult } from "../../report/results.js";
import type { Estimate } from "../fit/results.js";

export interface Population extends StudyResult {
  readonly parameter: string;
  readonly objects: number;
  readonly seed: number;
  readonly gaussian: {
    readonly mean: Estimate;
    readonly std: Estimate;
    readonly logz: number;
    readonly logzerr: number;
  };
  readonly histogram: {
    readonly edges: readonly number[];
    /** Each bin's share of the population. */
    readonly weights: readonly Estimate[];
    /** Can be compared with the Gaussian's `logz`. Null if an object lies wholly out of range. */
    readonly logz: number | null;
    readonly logzerr: number;
  };
  readonly out_of_range: {
    /** The number of samples outside the histogram's range. `share` is their fraction of all samples. */
    readonly samples: number;
    readonly share: number;
    /** The objects that have samples out of range, each with the fraction of its samples that are. */
    readonly objects: readonly { readonly name: string; readonly share: number }[];
  };
}
