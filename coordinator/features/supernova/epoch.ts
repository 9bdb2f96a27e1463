// One epoch as it was measured, whether from spectra or from a table.
import { InputError } from "../../../shared/errors.js";
import type { Measurement, TimedMeasurement } from "../../../shared/supernova/measurement.js";
import { formatNumber } from "../../../shared/text.js";

/** The columns of the bremsstrahlung's parameters, whatever its instance is called. */
export const [NORM, KT] = ["bremss_norm", "bremss_kT"];
export const RATES = ["net_rate", "net_err", "total_rate", "model_rate"] as const;

export interface EpochHead {
  /** By which messages call it. */
  readonly label: string;
  readonly name: string;
  readonly model: string;
  readonly instrument: string;
  readonly mjd?: number;
  /** Days since the explosion, and half the length of the observation. */
  readonly time: number;
  readonly timeErr: number;
}

export interface Fluxes {
  /** In erg/cm²/s, and in photons/cm²/s. */
  readonly flux: Measurement;
  readonly phot?: Measurement;
}

export interface Epoch extends EpochHead {
  /** By their columns. `NORM` is always there. */
  readonly parameters: Readonly<Record<string, Measurement>>;
  /** If the temperature was then made to follow a law: what this epoch's own spectrum gave. */
  readonly freeKT?: Measurement;
  readonly absorbed?: Fluxes;
  readonly unabsorbed?: Fluxes;
  /** At the stated distance, without its error. */
  readonly lumin?: Measurement;
  readonly rates?: Readonly<Partial<Record<(typeof RATES)[number], number>>>;
  readonly significance?: number;
  readonly run?: string;
}

export const QUANTITIES = {
  norm: (epoch: Epoch): Measurement => epoch.parameters[NORM],
  kT: (epoch: Epoch): Measurement | undefined => epoch.freeKT ?? epoch.parameters[KT],
  lumin: (epoch: Epoch): Measurement | undefined => epoch.lumin,
};

export function timed({ time, timeErr }: Pick<EpochHead, "time" | "timeErr">, own: Measurement): TimedMeasurement {
  return { ...own, time, timeErr };
}

/** Of those epochs that have the quantity. */
export function seriesOf(epochs: readonly Epoch[], quantity: keyof typeof QUANTITIES): TimedMeasurement[] {
  return epochs.flatMap((epoch) => {
    const own = QUANTITIES[quantity](epoch);
    return own ? [timed(epoch, own)] : [];
  });
}

export function checkAfterExplosion(time: number, explosionMjd?: number): void {
  if (time > 0) return;
  const dates =
    explosionMjd === undefined
      ? ""
      : `: MJD ${formatNumber(explosionMjd + time, 8)} against ${formatNumber(explosionMjd, 8)}`;
  throw new InputError(
    `it is ${time < 0 ? `${formatNumber(-time, 4)} days before the explosion` : "at the explosion, not after it"}${dates}. Correct "explosion", or leave the epoch out.`,
  );
}

export function checkOneBremsstrahlung(count: number, model: string): void {
  if (count === 0)
    throw new InputError(
      `its model "${model}" has no bremsstrahlung component, whose norm gives the density. Add bremss.`,
    );
  if (count > 1)
    throw new InputError(
      `its model "${model}" has more than one bremsstrahlung component (${count}), and the density needs one bremss. Keep one.`,
    );
}

/** An order that owes nothing to the one in which they were listed. `tieOf` settles it for epochs of one time. */
export function inTimeOrder<Own extends { readonly time: number }>(
  epochs: readonly Own[],
  tieOf: (epoch: Own) => string,
): Own[] {
  return epochs.toSorted((a, b) => a.time - b.time || Number(tieOf(a) > tieOf(b)) - Number(tieOf(a) < tieOf(b)));
}
