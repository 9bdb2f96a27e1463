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
    /** Of the same density as the Gaussian's. Null if an object lies wholly out of range. */
    readonly logz: number | null;
    readonly logzerr: number;
  };
  readonly out_of_range: {
    /** Of all samples. */
    readonly samples: number;
    readonly share: number;
    /** Those that have any, with the share of their own. */
    readonly objects: readonly { readonly name: string; readonly share: number }[];
  };
}
