// What the analysis of a supernova returns. Apart from `MeasuredEpoch`, these are also the keys of supernova.json.
import type { Interval } from "../../../shared/value-with-errors.js";
import type { StudyResult } from "../../report/results.js";
import type { SupernovaPoint } from "./options.js";

/** X, lo_X_err and hi_X_err: a median and its distances to the 15.87th and 84.13th percentiles, as XSNAP names them. */
export type WithErrors<Name extends string, Err = number> = Readonly<
  Record<Name, number> & Record<`lo_${Name}_err` | `hi_${Name}_err`, Err>
>;

/** One epoch, without the errors that all epochs share. Each quantity can be passed to a fit as it is. */
export interface MeasuredEpoch {
  readonly name: string;
  readonly instrument: string;
  /** The norm of the bremsstrahlung. It has no `value` if the epoch gives no density, as with a power law. */
  readonly norm: SupernovaPoint;
  /** The temperature of the bremsstrahlung, in keV. */
  readonly kT?: SupernovaPoint;
  /** The unabsorbed luminosity, in erg/s. */
  readonly lumin?: SupernovaPoint;
}

/** How well a model fits the epochs. */
export interface Goodness {
  /** The number of points, upper limits included. */
  readonly ndata: number;
  readonly chi2: number;
  readonly dof: number;
  /** Null if there is no degree of freedom. */
  readonly p_value: number | null;
}

/** y = norm × (t / 1 d)^exp, which is `pivot_value` at `pivot_time`. */
export interface PowerLawFit extends WithErrors<"norm" | "exp" | "pivot_value">, Goodness {
  readonly pivot_time: number;
  /** False for a law that the file gave, or that was drawn through fixed values. Such a law has no errors. */
  readonly fitted: boolean;
  readonly mcmc?: { readonly walkers: number; readonly steps: number; readonly burn_in: number };
  readonly converged: boolean;
  readonly warnings: readonly string[];
  /** The law's value at `time` days since the explosion. */
  predict(time: number): Interval;
}

/**
 * `rho` is in g/cm³ at `radius` in cm. The mass-loss rate from this epoch alone is `mdot` in g/s, and `m_dot` in solar
 * masses a year.
 */
export interface EpochDensity extends WithErrors<"rho" | "mdot" | "m_dot", number | null> {
  readonly time_since_explosion: number;
  /** If true, the values are upper limits, and their errors are null. */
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
  /** The ln Z of this profile minus that of the steady wind. */
  readonly delta_logz: number;
  readonly delta_logz_err: number;
}

/** A fit is null if there are too few epochs for it. */
export interface MassLoss {
  readonly mass_loss: SteadyWind | null;
  readonly density_profile: DensityProfile | null;
  readonly warnings: readonly string[];
}

/** If the epoch gives no density, as with a power law, its norm, density and rates are NaN, which is null in JSON. */
export interface SupernovaEpoch
  extends
    EpochDensity,
    WithErrors<"time_since_explosion">,
    WithErrors<"bremss_norm", number | null>,
    Partial<WithErrors<"lumin" | "flux" | "unabsorbed_flux" | "bremss_kT", number | null>> {
  readonly data: string;
  readonly model: string;
  readonly instrument: string;
  /** The MJD of the observation. Null for a table without dates. */
  readonly obs_time: number | null;
  readonly obs_time_err: number;
  readonly time_since_explosion_err: number;
  /**
   * The significance of the counts in the fitted range, in sigma. Null for a table, and where there is no background.
   */
  readonly significance: number | null;
  /** The folder of the epoch's spectral fit, within the results' folder. */
  readonly run?: string;
}

export interface Supernova extends StudyResult, MassLoss, WithErrors<"distance"> {
  readonly name: string;
  readonly seed: number;
  /** The MJD of the explosion. Null if only times since the explosion are known. */
  readonly explosion: number | null;
  readonly lo_explosion_err: number;
  readonly hi_explosion_err: number;
  /**
   * The settings of the medium, the band of the fluxes in keV, and the credibility of limits, under their keys in the
   * file.
   */
  readonly settings: Readonly<Record<string, number | readonly number[]>>;
  /** In time order. */
  readonly epochs: readonly SupernovaEpoch[];
  readonly lumin_fit: PowerLawFit | null;
  readonly temperature_fit: PowerLawFit | null;
  readonly predictions: readonly ({ readonly time_since_explosion: number } & Partial<WithErrors<"kT" | "lumin">>)[];
}
