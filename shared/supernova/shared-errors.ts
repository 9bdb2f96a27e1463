// The errors that all epochs have in common, and that more epochs therefore do not reduce.
import { indices, pick } from "../numerics/arrays.js";
import type { Rng } from "../numerics/random.js";
import { quantileOfValue, type UncertainValue } from "../sampling/uncertain-value.js";
import { hasErrors, type Interval } from "../value-with-errors.js";
import { intervalOf, isLimit, type TimedMeasurement } from "./measurement.js";

export interface SharedErrors {
  readonly distanceMpc: UncertainValue;
  /**
   * The days to add to every epoch's time. The value is 0, and the errors are those of the explosion's date with their
   * sides swapped, because an earlier explosion makes every epoch older.
   */
  readonly timeShift: UncertainValue;
}

/** For a given spectrum, a quantity scales as D^distance × t^time. */
export interface ScalingExponents {
  readonly distance: number;
  readonly time: number;
}

/** The `timeShift` of an explosion's date. */
export function timeShiftOf({ value, loErr, hiErr, quantile }: UncertainValue): UncertainValue {
  return {
    value: 0,
    loErr: hiErr,
    hiErr: loErr,
    quantile: quantile && ((probability) => value - quantile(1 - probability)),
  };
}

/** `count` draws from the interval's distribution: its evenly spaced quantiles, shuffled. */
export function stratifiedDraws(interval: UncertainValue, floor: number, count: number, rng: Rng): Float64Array {
  if (!hasErrors(interval)) return new Float64Array(count).fill(interval.value);
  const quantile = quantileOfValue(interval, floor);
  const order = indices(count);
  rng.shuffle(order);
  return pick(
    Float64Array.from({ length: count }, (_, i) => quantile((i + 0.5) / count)),
    order,
  );
}

/**
 * One epoch's value with all its errors: those of the measurement, of its time, of the distance and of the explosion's
 * date. For a posterior, the errors are drawn for each sample. For error bars, they add in quadrature on each side, as
 * in XSNAP. No drawn time shift puts the first epoch, at `firstTime`, before the explosion.
 */
export function withAllErrors(
  point: TimedMeasurement,
  exponents: ScalingExponents,
  { distanceMpc, timeShift }: SharedErrors,
  firstTime: number,
  rng: Rng,
): Interval {
  const { value, loErr, hiErr, samples, time, timeErr } = point;
  if (isLimit(point)) return { value, loErr, hiErr };
  if (samples) {
    const distances = stratifiedDraws(distanceMpc, 0, samples.length, rng);
    const timeShifts = stratifiedDraws(timeShift, -firstTime, samples.length, rng);
    const spread = intervalOf(
      samples.map((sample, i) => {
        const ageRatio = (1 + timeShifts[i] / time) * Math.exp((rng.normal() * timeErr) / time);
        return sample * (distances[i] / distanceMpc.value) ** exponents.distance * ageRatio ** exponents.time;
      }),
    );
    return { value, loErr: (value * spread.loErr) / spread.value, hiErr: (value * spread.hiErr) / spread.value };
  }
  const totalError = (measurementErr: number, distanceShift: number, timeShiftErr: number): number =>
    Math.hypot(
      measurementErr,
      value * ((1 + distanceShift / distanceMpc.value) ** exponents.distance - 1),
      (value * exponents.time * Math.hypot(timeErr, timeShiftErr)) / time,
    );
  const [shiftThatLowers, shiftThatRaises] =
    exponents.time < 0 ? [timeShift.hiErr, timeShift.loErr] : [timeShift.loErr, timeShift.hiErr];
  return {
    value,
    loErr: Math.min(value, totalError(loErr, -distanceMpc.loErr, shiftThatLowers)),
    hiErr: totalError(hiErr, distanceMpc.hiErr, shiftThatRaises),
  };
}
