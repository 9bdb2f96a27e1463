// What `compare` returns.
import type { StudyResult } from "../../report/results.js";
import type { Estimate } from "../fit/results.js";

export interface ComparedModel {
  readonly run: string;
  readonly logz: number;
  readonly logzerr: number;
  /** Against the most probable model; `bayes_factor` is its exponential. */
  readonly delta_logz: number;
  readonly delta_logz_err: number;
  readonly bayes_factor: number;
  readonly prior_probability: number;
  readonly probability: number;
  readonly parameters: number;
  readonly aic: number;
  /** Above the lowest. */
  readonly delta_aic: number;
  readonly ruled_out: boolean;
  /** Whether `delta_logz` is within twice its error of 0. False for the best model itself. */
  readonly within_errors: boolean;
}

export interface Comparison extends StudyResult {
  readonly best: string;
  readonly threshold: number;
  /** In the order that they were given. */
  readonly models: readonly ComparedModel[];
  /** The parameters and fluxes that all runs share, over all models by their probabilities. */
  readonly averaged: Readonly<Record<string, Estimate>>;
}
