// What `compare` returns.
import type { StudyResult } from "../../report/results.js";
import type { Estimate } from "../fit/results.js";

export interface ComparedModel {
  readonly run: string;
  readonly logz: number;
  readonly logzerr: number;
  /** ln Z minus that of the most probable model. `bayes_factor` is its exponential. */
  readonly delta_logz: number;
  readonly delta_logz_err: number;
  readonly bayes_factor: number;
  readonly prior_probability: number;
  readonly probability: number;
  /** The number of free parameters. */
  readonly parameters: number;
  /** Akaike's information criterion: 2 × `parameters` − 2 × the highest ln L. */
  readonly aic: number;
  /** `aic` minus the lowest AIC of all models. */
  readonly delta_aic: number;
  /** Whether the best model is more than `threshold` times as probable. */
  readonly ruled_out: boolean;
  /** Whether `delta_logz` is within twice its error of 0. False for the best model itself. */
  readonly within_errors: boolean;
}

export interface Comparison extends StudyResult {
  readonly best: string;
  readonly threshold: number;
  /** In the order in which the runs were given. */
  readonly models: readonly ComparedModel[];
  /** The parameters and fluxes that all runs share, averaged over the models with their probabilities as weights. */
  readonly averaged: Readonly<Record<string, Estimate>>;
}
