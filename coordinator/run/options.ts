// What callers of the library, and the command line, can ask for.
import type { Notice } from "../../shared/notices.js";
import type { MoveName } from "../../shared/sampling/mcmc/moves.js";
import type { SamplerProgress } from "../../shared/sampling/progress.js";
import type { LayerName, RegionName } from "../../shared/sampling/regions/catalogue.js";
import type { RegionKind } from "../../shared/sampling/regions/region.js";
import type { StepSamplerName } from "../../shared/sampling/steps/catalogue.js";
import type { DirectionName } from "../../shared/sampling/steps/directions.js";
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import type { ClusterOptions } from "../cluster/options.js";
import type { Storage } from "../store/storage.js";

export interface Progress extends SamplerProgress {
  readonly calls: number;
  /** Since this process began to sample. */
  readonly seconds: number;
  readonly callsPerSecond: number;
  /** How many worker processes are at work. */
  readonly workers: number;
}

/** How a run is carried out. None of this changes where it goes; a limit only stops it on the way. */
export interface ExecutionOptions extends ClusterOptions {
  /** The Python that runs a `.py` problem. Default "python3". */
  readonly python?: string;
  /** Stop after this many seconds. */
  readonly maxTime?: number;
  /** Stop at this many likelihood calls. */
  readonly maxCalls?: number;
  /** Stop when a pass of nested sampling has retired this many points, or MCMC has taken this many steps. */
  readonly maxIterations?: number;
  /** Stop if nested sampling's goals are not met after this many passes beyond the first. */
  readonly maxLoops?: number;
  /** End a run that has a folder with its checks, plots and report.html. Default true, unless ROOKERY_NO_REPORT is set. */
  readonly report?: boolean;
  /** Stops the run. It returns what it has with `stopped_early` true, and can be resumed if it has a folder. */
  readonly signal?: AbortSignal;
  /** Called up to ten times a second, and at the end. */
  readonly onProgress?: (progress: Progress) => void;
  /** Told each note and warning as it arises. Warnings are also in the result. */
  readonly onNotice?: (notice: Notice) => void;
}

export interface NestedOptions {
  /** The fewest live points. More find smaller modes and give a smaller error, at proportional cost. Default 400. */
  readonly livePoints?: number;
  /** Keep the live points fixed, and pursue no goals. Default false. */
  readonly classic?: boolean;
  /** Goal: the error of ln Z is at most this. Default 0.5. */
  readonly dlogz?: number;
  /** Goal: the posterior is uncertain by at most this many nats. Default 0.5. */
  readonly dKL?: number;
  /** Goal: the effective sample size is at least this. Default 400; for the Laplace method 2000. */
  readonly minEss?: number;
  /** Goal: each cluster has this many live points, on average. Default 40. */
  readonly clusterLivePoints?: number;
  /** A pass ends when the live points hold at most this share of the evidence. Default 0.01. */
  readonly fracRemain?: number;
  /** A pass also ends when the live points differ by less than this in ln L, which a noisy one needs larger. Default 0.001. */
  readonly lepsilon?: number;
  /**
   * Default "learned", or "mlfriends" above 16 parameters. An object is your own kind; workers can use one only as the
   * `region` of a problem module.
   */
  readonly region?: RegionName | RegionKind;
  /** How MLFriends learns its metric. Default "affine". */
  readonly layer?: LayerName;
  /** Also bound the live points' parameter values with an ellipsoid. Default true. */
  readonly wrappingEllipsoid?: boolean;
  /** "safe": regions only. A number: chains of that many steps. Default "auto": whichever is cheaper at the time. */
  readonly speed?: "safe" | "auto" | number;
  /** Default "slice". To name one without a `speed` is to use it throughout. */
  readonly stepSampler?: StepSamplerName;
  /** The lines along which slice and Metropolis steps move. Default "mixture". */
  readonly direction?: DirectionName;
  /** Reject steps outside the region without calling the likelihood. Default false. */
  readonly regionFilter?: boolean;
  /** Run with d, 2d, 4d, … steps until ln Z settles, and return the last run. Default false. */
  readonly calibrateSteps?: boolean;
}

export interface McmcOptions {
  /** Default 32, or 4 per parameter if that is more. */
  readonly walkers?: number;
  /** Steps of each walker, the burn-in included. Default: until the convergence tests agree. */
  readonly steps?: number;
  /** Steps to discard. Default: the first fifth. */
  readonly burnIn?: number;
  /** Default "mixture": three differential-evolution moves to one stretch move. */
  readonly move?: MoveName;
}

export interface OptimizeOptions {
  /** Profile intervals end where the statistic has risen by this. Default 1, for 68 %; 2.706 is 90 %. */
  readonly deltaStatistic?: number;
  /** One or two of "NAME=FROM:TO:STEPS", with ":log" for even steps in the logarithm. The others are fitted at each point. */
  readonly steppar?: readonly string[];
}

export type ResumeMode = "resume" | "resume-similar" | "overwrite" | "subfolder";

export interface RunOptions extends ExecutionOptions, NestedOptions, McmcOptions, OptimizeOptions {
  /** The run's folder. Default: nothing is written. */
  readonly out?: string;
  /** Replace a run that is already in `out`. Default false. */
  readonly overwrite?: boolean;
  /**
   * What to do about a run that is already in `out`: go on with it (also `true`), reuse its points under a changed
   * likelihood, replace it, or take the next of `out`/run1, run2, … Default: refuse.
   */
  readonly resume?: ResumeMode | boolean;
  /** The folder of a run with the same parameters, ours or UltraNest's, whose posterior is a guess at this one's. */
  readonly warmStart?: string;
  /** "tsv" or "csv" writes the points as text too, beside the HDF5 file. Default "hdf5". */
  readonly storage?: Storage;
  /** The same inputs and seed give the same result, to the bit. Default: a random one, which the result records. */
  readonly seed?: number;
  /** Default "nested". */
  readonly method?: "nested" | "mcmc" | "laplace" | "optimize";
  /** Make this many independent runs, return the first, and warn if they disagree. Default 1. */
  readonly repeats?: number;
}

type Goal = "livePoints" | "dlogz" | "dKL" | "minEss" | "clusterLivePoints" | "fracRemain" | "lepsilon";

/** Goals that are given replace the run's own. */
export interface ResumeOptions extends ExecutionOptions, Pick<RunOptions, Goal | "steps" | "burnIn" | "storage"> {
  /** The problem, if the run was given one as an object or its file has moved. */
  readonly problem?: string | ProblemDefinition;
}

/** The keys of one entry under `data` that can also be set for all spectra at once. */
export interface SpectrumOptions {
  readonly rmf?: string;
  /** A file, or "none". */
  readonly arf?: string;
  /** A file, or "none". */
  readonly background?: string;
  /** "auto", "pca", an expression, or "none". The background is then fitted too, under cstat. */
  readonly backgroundModel?: string;
  /** For "pca": a template, or a folder of them. Default: BKGMODELDIR, or the working folder. */
  readonly backgroundTemplates?: string;
  /** For "auto" and "pca": "fixed" (the default) samples only the background's level, and "free" its shape too. */
  readonly backgroundShape?: string;
  /** In keV. Every bin that overlaps it is kept. */
  readonly range?: readonly [number, number] | string;
  /** In XSPEC's syntax. */
  readonly ignore?: string;
  /** "file" (the default), "none", or at least so much in each bin: "counts(20)", "background(5)", "snr(3)". */
  readonly grouping?: string;
  /** "good" (the default), "dubious" or "all". */
  readonly quality?: string;
  readonly model?: string;
  /** Such as "cstat", "wstat", "pgstat" or "chi2". Default: the one that suits the data. */
  readonly statistic?: string;
}

/** Those of an image. */
export interface ImageOptions {
  /** An image by which the model is blurred, or "none". */
  readonly psf?: string;
  /** An image that is above 0 where pixels count, a region file, or regions such as "circle(50, 50, 20)". */
  readonly mask?: string;
  /** Of positions and sizes: "image" (the default) counts pixels from 1; "physical" follows the header. */
  readonly coordinates?: string;
}

/** What is worked out for each sample after the run. */
export interface DerivedOptions {
  /** Bands in keV, as [0.5, 2] or "0.5:2". Default: the fitted one. */
  readonly flux?: readonly (readonly [number, number] | string)[];
  /** For luminosities, in Mpc: a number, or a distribution such as "gaussian(15, 1)". */
  readonly distance?: number | string;
  /** The same, or the name of a parameter. It gives the rest frame, and the distance if that is not given. */
  readonly redshift?: number | string;
}

/** A background with a model of its own, fitted together with the source. */
export interface ModelledBackground extends Pick<SpectrumOptions, "rmf" | "arf"> {
  readonly file?: string;
  /** An expression; or "auto" or "pca", for one that is chosen from the background's counts. */
  readonly model: string;
  readonly templates?: string;
  readonly shape?: "fixed" | "free";
}

/** A fit file as an object. Paths are relative to the working folder. */
export interface FitSpecification extends DerivedOptions {
  /** Flat. Default: H0 70 km/s/Mpc and Omega_m 0.27, as in XSPEC. */
  readonly cosmology?: { readonly H0?: number; readonly Omega_m?: number };
  /** Models of your own: a module for each name. */
  readonly components?: Readonly<Record<string, string>>;
  readonly data: readonly (Omit<SpectrumOptions, `background${string}`> &
    ImageOptions & {
      readonly file: string;
      /** The PSF's pixel that stands for no offset, counted from 1. Default: its brightest. */
      readonly psf_centre?: readonly [number, number];
      readonly background?: string | ModelledBackground;
    })[];
  readonly model?: string;
  readonly statistic?: string;
  readonly abundances?: string;
  /** Parameters of your own, which act through ties. */
  readonly variables?: Readonly<Record<string, number | string>>;
  readonly parameters?: Readonly<Record<string, number | string>>;
  readonly derived?: Readonly<Record<string, string | number>>;
}

/** A fit file, one or more spectra (with `model` among the options), or a fit file's content as an object. */
export type FitInput = string | readonly string[] | FitSpecification;

/** Each replaces what the fit file says. */
export interface FitOverrides extends SpectrumOptions, ImageOptions, DerivedOptions {
  /** Default "wilm". */
  readonly abundances?: string;
  /** A value, a prior or a tie, by parameter name. */
  readonly set?: Readonly<Record<string, number | string>>;
}
