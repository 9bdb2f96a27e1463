// The errors that all epochs have in common, and that more epochs therefore do not reduce.
import { indices, pick } from "../numerics/arrays.js";
import type { Rng } from "../numerics/random.js";
import { normalCdf, normalQuantile } from "../numerics/special.js";
import { type Interval, intervalOf, isLimit, type TimedMeasurement } from "./measurement.js";

export interface SharedErrors {
  readonly distanceMpc: Interval;
  /** What is to be added to every time, in days: 0, with the errors of the explosion's date the other way round. */
  readonly delay: Interval;
}

/** How a quantity goes with the distance and the time, for one and the same spectrum. */
export interface Powers {
  readonly distance: number;
  readonly time: number;
}

export const hasErrors = ({ loErr, hiErr }: Interval): boolean => loErr > 0 || hiErr > 0;

/**
 * value + z × the error on that side, for a normal z, so that the three stated percentiles hold. It is cut off at
 * `floor`. Within one sigma the two sides are blended, so that the density has no jump, unless they are far apart.
 */
export function quantileOf({ value, loErr, hiErr }: Interval, floor: number): (share: number) => number {
  const cut = loErr > 0 ? normalCdf((floor - value) / loErr) : 0;
  const isBlended = loErr < 3 * hiErr && hiErr < 3 * loErr && value - loErr > floor;
  return (share) => {
    const z = normalQuantile(cut + share * (1 - cut));
    const size = isBlended && z * z < 1 ? (z * z * (3 - z * z)) / 2 : Math.abs(z);
    return value + (z * (hiErr + loErr) + size * (hiErr - loErr)) / 2;
  };
}

/** At even quantiles, in random order. */
export function drawsOf(interval: Interval, floor: number, count: number, rng: Rng): Float64Array {
  if (!hasErrors(interval)) return new Float64Array(count).fill(interval.value);
  const [quantile, order] = [quantileOf(interval, floor), indices(count)];
  rng.shuffle(order);
  return pick(
    Float64Array.from({ length: count }, (_, i) => quantile((i + 0.5) / count)),
    order,
  );
}

/**
 * One epoch's value with all its errors: its own, its time's and the shared ones. Those of a posterior are drawn, and
 * error bars add in quadrature on each side, as in XSNAP. No delay puts `firstTime` before the explosion.
 */
export function withAllErrors(
  point: TimedMeasurement,
  powers: Powers,
  { distanceMpc, delay }: SharedErrors,
  firstTime: number,
  rng: Rng,
): Interval {
  const { value, loErr, hiErr, samples, time, timeErr } = point;
  if (isLimit(point)) return { value, loErr, hiErr };
  if (samples) {
    const distances = drawsOf(distanceMpc, 0, samples.length, rng);
    const delays = drawsOf(delay, -firstTime, samples.length, rng);
    const spread = intervalOf(
      samples.map((own, i) => {
        const later = (1 + delays[i] / time) * Math.exp((rng.normal() * timeErr) / time);
        return own * (distances[i] / distanceMpc.value) ** powers.distance * later ** powers.time;
      }),
    );
    return { value, loErr: (value * spread.loErr) / spread.value, hiErr: (value * spread.hiErr) / spread.value };
  }
  const total = (own: number, distanceShift: number, delayErr: number): number =>
    Math.hypot(
      own,
      value * ((1 + distanceShift / distanceMpc.value) ** powers.distance - 1),
      (value * powers.time * Math.hypot(timeErr, delayErr)) / time,
    );
  const [lowering, raising] = powers.time < 0 ? [delay.hiErr, delay.loErr] : [delay.loErr, delay.hiErr];
  return {
    value,
    loErr: Math.min(value, total(loErr, -distanceMpc.loErr, lowering)),
    hiErr: total(hiErr, distanceMpc.hiErr, raising),
  };
}
