import { InputError, within } from "../../../../shared/errors.js";
import type { Interval } from "../../../../shared/supernova/measurement.js";
import { dopplerDistanceMpc, luminosityDistanceMpc } from "../../../../shared/xray/derived/cosmology.js";
import { intervalIn, numberIn, plainKey, positiveIn, readerIn, shown } from "./values.js";

export const MPC_READER = readerIn({ Mpc: 1, kpc: 1e-3, Gpc: 1e3, pc: 1e-6 });
/** Beyond any that is seen in X-rays: the number is in another unit. */
const [MAX_MPC, MAX_REDSHIFT] = [3e5, 20];

export interface Cosmology {
  readonly relation?: unknown;
  readonly H0?: unknown;
  readonly Omega_m?: unknown;
}

function checkPositive({ value, loErr }: Interval, most: number, what: string): void {
  if (!(value > 0 && value < most)) throw new InputError(`${value} is no ${what}: it must lie between 0 and ${most}.`);
  if (loErr >= value)
    throw new InputError(`its lower error of ${loErr} reaches from ${value} to 0. Give a smaller one.`);
}

export function checkedDistance(distanceMpc: Interval): Interval {
  within("distance", () => checkPositive(distanceMpc, MAX_MPC, "distance in Mpc"));
  return distanceMpc;
}

export function distanceIn(given: unknown): Interval {
  return checkedDistance(within("distance", () => intervalIn(given, MPC_READER)));
}

export function distanceAt(redshift: Interval, { relation = "luminosity", H0, Omega_m }: Cosmology): Interval {
  within("redshift", () =>
    checkPositive(redshift, MAX_REDSHIFT, 'redshift that gives a distance (else give "distance")'),
  );
  const hubble = H0 === undefined ? undefined : within("H0", () => positiveIn(H0, { "km/s/Mpc": 1 }));
  const matter = Omega_m === undefined ? undefined : within("Omega_m", () => numberIn(Omega_m));
  if (matter !== undefined && !(matter >= 0 && matter <= 1))
    throw new InputError(`Omega_m: ${matter} must lie from 0 to 1.`);
  const isDoppler = ["doppler", "xsnap"].includes(plainKey(String(relation)));
  if (!isDoppler && !/^(luminosity(distance)?|cosmolog(y|ical)|lcdm)$/.test(plainKey(String(relation))))
    throw new InputError(`distance_relation: ${shown(relation)} is not known. Write luminosity or doppler.`);
  const { value, loErr, hiErr } = redshift;
  // The errors keep to the value's side of the Doppler relation's step.
  const [lo, middle, hi] = [value - loErr, value, value + hiErr].map((z) =>
    isDoppler ? dopplerDistanceMpc(z, hubble, value >= 0.1) : luminosityDistanceMpc(z, hubble, matter),
  );
  return { value: middle, loErr: middle - lo, hiErr: hi - middle };
}
