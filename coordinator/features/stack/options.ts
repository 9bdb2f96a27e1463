// What `compare` and `stack` take and give. Kept apart from their code, so that the typings need none of Node's.
import type { CampaignOptions, Statement } from "../campaign/options.js";

export interface StudyOptions extends Pick<CampaignOptions, "overwrite" | "report" | "png" | "onNotice"> {
  /** A folder for the results, plots and report. Default: nothing is written. */
  readonly out?: string;
}

export interface StudyResult {
  readonly folder?: string;
  readonly verdict: readonly Statement[];
  readonly warnings: readonly string[];
}

/** Of a posterior: the 50th, 15.87th and 84.13th percentiles, and two moments. */
export interface Estimate {
  readonly median: number;
  readonly errlo: number;
  readonly errup: number;
  readonly mean: number;
  readonly stdev: number;
}

export interface CompareOptions extends StudyOptions {
  /** One for each run, in any common scale. Default: equal. */
  readonly priorOdds?: readonly number[];
  /** A model is ruled out if the best is this many times as probable. Default 30. */
  readonly threshold?: number;
}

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

export interface StackOptions extends StudyOptions {
  /** The histogram's range and its number of bins. */
  readonly low: number;
  readonly high: number;
  readonly bins: number;
  /** Which parameter or flux of the runs or the campaign. For samples in a file it only names the axis. */
  readonly parameter?: string;
  /** Stack log10 of the values; `low` and `high` are then logarithms too. Default false. */
  readonly log?: boolean;
  /** The prior under which a file's samples were drawn, such as "gaussian(1.95, 0.15)". Default: flat. */
  readonly prior?: string;
  /** Default: a random one, which the result records. */
  readonly seed?: number;
  /** Default 400. */
  readonly livePoints?: number;
}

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
