// One epoch as it was measured, whether from spectra or from a table.
import { InputError } from "../../../shared/errors.js";
import type { Measurement, TimedMeasurement } from "../../../shared/supernova/measurement.js";
import { formatNumber } from "../../../shared/text.js";
import type { Statement } from "../../report/results.js";

/** The columns of the bremsstrahlung's parameters, whatever its instance is called. */
export const NORM_COLUMN = "bremss_norm";
export const KT_COLUMN = "bremss_kT";
export const RATE_COLUMNS = ["net_rate", "net_err", "total_rate", "model_rate"] as const;

export interface EpochMetadata {
  /** What error messages call the epoch. */
  readonly label: string;
  readonly name: string;
  readonly model: string;
  readonly instrument: string;
  readonly mjd?: number;
  /** Days since the explosion. */
  readonly time: number;
  /** The error of `time` in days, which is usually half the length of the observation. */
  readonly timeErr: number;
  /** Why the epoch gives no density, if it gives none. It completes "There is no density: …". */
  readonly whyNoDensity?: string;
}

/** A check that an epoch's spectral fit did not pass. One with a `cause` bears on every result that uses the epoch. */
export interface Doubt extends Statement {
  readonly cause?: "bias" | "misfit" | "convergence" | "unchecked" | "prior";
}

export interface Fluxes {
  /** In erg/cm²/s. */
  readonly flux: Measurement;
  /** In photons/cm²/s. */
  readonly phot?: Measurement;
}

export interface Epoch extends EpochMetadata {
  /** Whether its norms, fluxes and luminosity are upper limits. */
  readonly isLimit: boolean;
  /** The model's parameters, by the names of their columns. `NORM_COLUMN` is there if the epoch gives a density. */
  readonly parameters: Readonly<Record<string, Measurement>>;
  /** The temperature from this epoch's spectrum alone, if the epoch was then fitted again to follow a power law. */
  readonly freeKT?: Measurement;
  /** The doubts on its spectral fit. Undefined for a table's row and for an upper limit, which are not fitted. */
  readonly doubts?: readonly Doubt[];
  /** The doubts on the fit that gave `freeKT`. */
  readonly freeDoubts?: readonly Doubt[];
  readonly absorbed?: Fluxes;
  readonly unabsorbed?: Fluxes;
  /** The unabsorbed luminosity in erg/s at the stated distance, without the distance's error. */
  readonly lumin?: Measurement;
  readonly rates?: Readonly<Partial<Record<(typeof RATE_COLUMNS)[number], number>>>;
  /** The significance of the detection, in sigma. */
  readonly significance?: number;
  /** The folder of the epoch's spectral fit, within the results' folder. */
  readonly run?: string;
}

export const isFitted = ({ doubts }: Epoch): boolean => doubts !== undefined;

export const QUANTITIES = {
  norm: (epoch: Epoch): Measurement | undefined => (epoch.whyNoDensity ? undefined : epoch.parameters[NORM_COLUMN]),
  kT: (epoch: Epoch): Measurement | undefined => epoch.freeKT ?? epoch.parameters[KT_COLUMN],
  lumin: (epoch: Epoch): Measurement | undefined => epoch.lumin,
};

export function withTime(
  { time, timeErr }: Pick<EpochMetadata, "time" | "timeErr">,
  measurement: Measurement,
): TimedMeasurement {
  return { ...measurement, time, timeErr };
}

/** A quantity against time, for the epochs that have it. */
export function seriesOf(epochs: readonly Epoch[], quantity: keyof typeof QUANTITIES): TimedMeasurement[] {
  return epochs.flatMap((epoch) => {
    const measurement = QUANTITIES[quantity](epoch);
    return measurement ? [withTime(epoch, measurement)] : [];
  });
}

export function checkAfterExplosion(time: number, explosionMjd?: number): void {
  if (time > 0) return;
  const when = time < 0 ? `${formatNumber(-time, 4)} days before the explosion` : "at the explosion, not after it";
  const dates =
    explosionMjd === undefined
      ? ""
      : `: MJD ${formatNumber(explosionMjd + time, 8)} against ${formatNumber(explosionMjd, 8)}`;
  throw new InputError(`it is ${when}${dates}. Correct "explosion", or leave the epoch out.`);
}

/** The `whyNoDensity` of a model with `count` bremsstrahlung components. */
export function whyNoDensityFrom(model: string, count: number): string | undefined {
  if (count === 1) return undefined;
  return count === 0
    ? `the model ${model} has no bremsstrahlung, and only the norm of bremss gives a density`
    : `the model ${model} has more than one bremsstrahlung component, and a density needs exactly one`;
}

/**
 * Sorts by time, and epochs of the same time by `tieBreaker`, so that the order in which they were listed has no
 * effect.
 */
export function inTimeOrder<Timed extends { readonly time: number }>(
  epochs: readonly Timed[],
  tieBreaker: (epoch: Timed) => string,
): Timed[] {
  return epochs.toSorted(
    (a, b) => a.time - b.time || Number(tieBreaker(a) > tieBreaker(b)) - Number(tieBreaker(a) < tieBreaker(b)),
  );
}
