// What the analysis of a supernova takes and gives. Kept apart from its code, so that the typings need none of Node's.
import type { Medium } from "../../../shared/supernova/density.js";
import type { Interval, Measurement } from "../../../shared/supernova/measurement.js";
import { group, option, type OptionsOf, pickOptions } from "../../options/declaration.js";
import { assignments, oneOf, valueType } from "../../options/value-types.js";
import { STUDY_OPTIONS } from "../../report/options.js";
import type { StudyResult } from "../../report/results.js";
import { EXECUTION_OPTIONS } from "../../run/options.js";
import { MCMC_OPTIONS, METHOD_OPTIONS, NESTED_OPTIONS } from "../../run/sampler-options.js";

export type { Interval, Measurement, Medium };

/** A supernova's file, one of XSNAP's tables, or the file's content as an object with paths from the working folder. */
export type SupernovaInput = string | Readonly<Record<string, unknown>>;

/** A number, with errors as in the file: "15.1 +0.5 -0.3", [15.1, 0.3, 0.5] or { value, loErr, hiErr }. */
export type Uncertain = number | string | readonly number[] | (Pick<Interval, "value"> & Partial<Interval>);

export const CHAIN_OPTIONS = {
  seed: METHOD_OPTIONS.seed,
  ...group("MCMC of the power laws", pickOptions(MCMC_OPTIONS, "walkers", "steps", "burnIn")),
};

export const SUPERNOVA_OPTIONS = {
  set: option(assignments(valueType<unknown>("any value", () => true)), {
    help: "KEY=VALUE for a key of the file or a parameter of the model, in place of the file's value",
    group: "In place of the file's",
  }),
  ...group("Spectral fits", {
    method: option(oneOf(["nested", "mcmc", "laplace"]), { help: "The method of each fit", default: "nested" }),
    livePoints: NESTED_OPTIONS.livePoints,
  }),
  ...CHAIN_OPTIONS,
  ...pickOptions(EXECUTION_OPTIONS, "workers", "hosts", "ssh", "remoteCommand", "onProgress"),
  ...STUDY_OPTIONS,
};

export interface ChainOptions extends OptionsOf<typeof CHAIN_OPTIONS> {}

export interface SupernovaOptions extends OptionsOf<typeof SUPERNOVA_OPTIONS> {}

/** X, lo_X_err and hi_X_err: a median and its distances to the 15.87th and 84.13th percentiles, as XSNAP names them. */
export type WithErrors<Name extends string, Err = number> = Readonly<
  Record<Name, number> & Record<`lo_${Name}_err` | `hi_${Name}_err`, Err>
>;

/** One point of a power law. It needs a value with errors, a value that is an upper limit, or samples. */
export interface SupernovaPoint extends Partial<Omit<Measurement, "samples">> {
  /** Days since the explosion, and their error. */
  readonly time: number;
  readonly timeErr?: number;
  /** A posterior, in equal weights. */
  readonly samples?: ArrayLike<number>;
  /** `value` is then a limit at 3 sigma. */
  readonly isUpperLimit?: boolean;
}

export interface SharedOptions {
  /** The errors of the explosion's date in days: one, or how much earlier and later it may be. Default 0. */
  readonly explosionErr?: number | readonly [number, number];
}

export interface PowerLawOptions extends ChainOptions, SharedOptions {
  /** Hold the exponent at this. Default: it is fitted. */
  readonly exp?: number;
}

export interface MediumOptions extends Partial<Medium>, SharedOptions, Pick<ChainOptions, "seed"> {
  /** In Mpc. */
  readonly distance: Uncertain;
}

export interface DistanceOptions {
  /** Default "luminosity". "doppler" is XSNAP's v / H0. */
  readonly relation?: "luminosity" | "doppler";
  /** Default 70 km/s/Mpc. */
  readonly H0?: number;
  /** Of a flat universe. Default 0.27. */
  readonly Omega_m?: number;
}

/** One epoch, before any error that it shares with others. Each quantity can be given to a fit as it is. */
export interface MeasuredEpoch {
  readonly name: string;
  readonly instrument: string;
  /** Of the bremsstrahlung. */
  readonly norm: SupernovaPoint;
  /** In keV. */
  readonly kT?: SupernovaPoint;
  /** Unabsorbed, in erg/s. */
  readonly lumin?: SupernovaPoint;
}

export interface Goodness {
  /** Upper limits included. */
  readonly ndata: number;
  readonly chi2: number;
  readonly dof: number;
  /** Null without a degree of freedom. */
  readonly p_value: number | null;
}

/** y = norm × (t / 1 d)^exp, which is `pivot_value` at `pivot_time`. */
export interface PowerLawFit extends WithErrors<"norm" | "exp" | "pivot_value">, Goodness {
  readonly pivot_time: number;
  /** False for a law that was given, or that fixed values lie on. It has no errors. */
  readonly fitted: boolean;
  readonly mcmc?: { readonly walkers: number; readonly steps: number; readonly burn_in: number };
  readonly converged: boolean;
  readonly warnings: readonly string[];
  /** At so many days since the explosion. */
  predict(time: number): Interval;
}

/** `rho` is in g/cm³ at `radius` in cm. The epoch's own rate is `mdot` in g/s, and `m_dot` in solar masses a year. */
export interface EpochDensity extends WithErrors<"rho" | "mdot" | "m_dot", number | null> {
  readonly time_since_explosion: number;
  /** Then the values are limits, and their errors null. */
  readonly upper_limit: boolean;
  readonly radius: number;
  readonly emission_measure: number;
}

export interface SteadyWind extends WithErrors<"mdot" | "m_dot">, Goodness {
  /** False if `p_value` is under 0.01. The rate's errors then mean nothing. */
  readonly fits: boolean;
  readonly logz: number;
  readonly logzerr: number;
}

/** ρ = rho × (r / radius)^-slope. */
export interface DensityProfile extends WithErrors<"slope" | "rho">, Goodness {
  readonly radius: number;
  readonly logz: number;
  readonly logzerr: number;
  /** Its ln Z less the steady wind's. */
  readonly delta_logz: number;
  readonly delta_logz_err: number;
}

/** A fit is null if there are too few epochs for it. */
export interface MassLoss {
  readonly mass_loss: SteadyWind | null;
  readonly density_profile: DensityProfile | null;
  readonly warnings: readonly string[];
}

export interface SupernovaEpoch
  extends
    EpochDensity,
    WithErrors<"time_since_explosion">,
    WithErrors<"bremss_norm", number | null>,
    Partial<WithErrors<"lumin" | "flux" | "unabsorbed_flux" | "bremss_kT", number | null>> {
  readonly data: string;
  readonly model: string;
  readonly instrument: string;
  /** MJD. Null for a table without dates. */
  readonly obs_time: number | null;
  readonly obs_time_err: number;
  readonly time_since_explosion_err: number;
  /** Of the counts in the fitted range, in sigma. Null for a table, and where there is no background. */
  readonly significance: number | null;
  /** The folder of its spectral fit, within the results' folder. */
  readonly run?: string;
}

export interface Supernova extends StudyResult, MassLoss, WithErrors<"distance"> {
  readonly name: string;
  readonly seed: number;
  /** MJD. Null if only times since it are known. */
  readonly explosion: number | null;
  readonly lo_explosion_err: number;
  readonly hi_explosion_err: number;
  /** The medium's, the band of the fluxes in keV, and the credibility of limits, by their keys in the file. */
  readonly settings: Readonly<Record<string, number | readonly number[]>>;
  /** In time order. */
  readonly epochs: readonly SupernovaEpoch[];
  readonly lumin_fit: PowerLawFit | null;
  readonly temperature_fit: PowerLawFit | null;
  readonly predictions: readonly ({ readonly time_since_explosion: number } & Partial<WithErrors<"kT" | "lumin">>)[];
}
