// What plots, checks and reports take and give. Kept apart from their code, so that the typings need none of Node's.
import type { ExecutionOptions, FitOverrides } from "../run/options.js";

export interface DisplayOptions {
  /** "channel", "keV" (the default), "MeV", "GeV", "Hz", "angstrom", "nm", "micron" or "cm". */
  readonly xUnit?: string;
  /** "counts" per bin, "rate" (the default), or that divided by the "area". */
  readonly yUnit?: string;
  /** "sigma" (the default), "ratio" or "difference". */
  readonly residuals?: string;
  /** For display only: "counts(20)", "snr(3)" or "none". Default: about 20 counts, and no bin too narrow to see. */
  readonly rebin?: string;
  /** Write PNG too, beside PDF, SVG and CSV. Default false. */
  readonly png?: boolean;
}

export interface ReportOptions extends DisplayOptions, Pick<ExecutionOptions, "onNotice"> {
  /** Other runs to draw into the corner plot. */
  readonly overlay?: readonly string[];
  /** For the p-values. Default 999, or 399 for over 600 bins. */
  readonly simulations?: number;
}

export interface Finding {
  readonly topic: "convergence" | "fit" | "parameters" | "study";
  readonly level: "good" | "doubtful" | "bad";
  readonly text: string;
}

export interface Checks {
  readonly simulations: number;
  /** Of all tests on all spectra together. */
  readonly p: number;
  /** The share of posterior samples whose simulated data have a higher statistic than the real data. */
  readonly posterior_predictive_p: number;
  readonly spectra: readonly {
    readonly file: string;
    /** By "deviance", "ks", "cvm", "ad" and "multiscale". An image has the first and the last. */
    readonly tests: Readonly<Record<string, { readonly value: number; readonly p: number }>>;
    /** Where the model fails, the worst first: from and to in keV, or in x and then y. `sigma` is positive for an excess. */
    readonly stretches: readonly { readonly span: readonly number[]; readonly sigma: number }[];
  }[];
}

export interface Report {
  /** report.html */
  readonly file: string;
  readonly verdict: readonly Finding[];
  /** Only for a fit. */
  readonly checks?: Checks;
  /** The plots and tables. */
  readonly files: readonly string[];
  /** What could not be drawn or checked. */
  readonly warnings: readonly string[];
}

export interface PriorOptions
  extends FitOverrides, Omit<DisplayOptions, "residuals">, Pick<ExecutionOptions, "onNotice"> {
  /** Default 1000. */
  readonly draws?: number;
  /** Default 1. */
  readonly seed?: number;
  /** A folder for the plot. Default: nothing is written. */
  readonly out?: string;
  /** Replace a plot that is there. Default false. */
  readonly overwrite?: boolean;
}

export interface PriorCheck {
  readonly draws: number;
  readonly spectra: readonly {
    readonly file: string;
    readonly counts: number;
    /** The share of draws that give fewer counts in all. Near 0 or 1, the prior misses the data. */
    readonly share_fainter: number;
    /** The share of the drawn bins whose error bars miss the prior's central 95 %. */
    readonly share_outside: number;
  }[];
  readonly files: readonly string[];
}

export interface BandOptions {
  /** Of the samples. Default: equal. */
  readonly weights?: ArrayLike<number>;
  /** Also draw it, into files of this name with .pdf, .svg and .csv added. Any that are there are replaced. */
  readonly out?: string;
  readonly png?: boolean;
  readonly xLabel?: string;
  readonly yLabel?: string;
  readonly logX?: boolean;
  readonly logY?: boolean;
  /** Points to draw over it. */
  readonly data?: { readonly x: ArrayLike<number>; readonly y: ArrayLike<number>; readonly error?: ArrayLike<number> };
}

/** At each x: the median of the curves, and the ends of their central 68.3 % and 95.4 %. */
export type Band = Readonly<Record<"x" | "median" | "lo68" | "hi68" | "lo95" | "hi95", number[]>>;
