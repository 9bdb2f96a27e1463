// What an epoch says of one positive quantity: a value with errors, a whole posterior, or an upper limit.
import { weightedQuantiles } from "../numerics/weighted.js";
import { ONE_SIGMA_QUANTILES } from "../sampling/posterior.js";

/** A value, and its distances to the 15.87th and 84.13th percentiles. */
export interface Interval {
  readonly value: number;
  readonly loErr: number;
  readonly hiErr: number;
}

/** ln L at values of ln y that rise evenly from `first`. Below those it is level. */
export interface LikelihoodCurve {
  readonly first: number;
  readonly step: number;
  readonly logL: Float64Array;
}

/** Errors of 0 mark a value that was fixed. An upper limit is its `value`, with errors of NaN. */
export interface Measurement extends Interval {
  /** A posterior, in equal weights. Fits use it in place of the errors. */
  readonly samples?: Float64Array;
  /** The samples' prior is y to this power per unit of ln y: 0 (the default) if it was log-uniform, 1 if uniform. */
  readonly priorIndex?: number;
  /**
   * If part of its spread is that of the temperature's law, which all epochs share: the samples without that part, and
   * how ln y moves with each of the law's two independent errors.
   */
  readonly underLaw?: { readonly samples: Float64Array; readonly shifts: readonly number[] };
  /** Only an upper limit has one. */
  readonly curve?: LikelihoodCurve;
}

export interface TimedMeasurement extends Measurement {
  /** Days since the explosion, and this epoch's own error of them. */
  readonly time: number;
  readonly timeErr: number;
}

const CURVE_POINTS = 1000;
/** A limit's curve runs between these multiples of it. */
const CURVE_SPAN = [1e-4, 100];

export const isLimit = ({ curve }: Measurement): boolean => curve !== undefined;
export const isDetection = ({ loErr, hiErr }: Measurement): boolean => loErr > 0 && hiErr > 0;
export const exactly = (value: number): Interval => ({ value, loErr: 0, hiErr: 0 });

export function quantilesOf(samples: ArrayLike<number>, shares: readonly number[]): number[] {
  return weightedQuantiles(samples, new Float64Array(samples.length).fill(1), shares);
}

export function intervalOf(samples: ArrayLike<number>): Interval {
  const [lo, value, hi] = quantilesOf(samples, ONE_SIGMA_QUANTILES);
  return { value, loErr: value - lo, hiErr: hi - value };
}

export function fromSamples(samples: Float64Array, priorIndex = 0): Measurement {
  const interval = intervalOf(samples);
  return isDetection(interval) ? { ...interval, samples, priorIndex } : exactly(interval.value);
}

export function fromLimit(limit: number, logLikelihood: (value: number) => number): Measurement {
  const [first, last] = CURVE_SPAN.map((multiple) => Math.log(multiple * limit));
  const step = (last - first) / (CURVE_POINTS - 1);
  const logL = Float64Array.from({ length: CURVE_POINTS }, (_, i) => logLikelihood(Math.exp(first + i * step)));
  return { value: limit, loErr: NaN, hiErr: NaN, curve: { first, step, logL } };
}

/** A limit of which nothing else is known is that of a measurement of 0, with a normal error of limit / sigmas. */
export function fromBareLimit(limit: number, sigmas: number): Measurement {
  return fromLimit(limit, (value) => -0.5 * ((sigmas * value) / limit) ** 2);
}

/** The measurement of factor × y^power, for a power above 0. Errors are carried to first order, as in XSNAP. */
export function powered(measurement: Measurement, factor: number, power = 1): Measurement {
  const { samples, priorIndex = 0, curve, underLaw } = measurement;
  const mapped = (values: Float64Array): Float64Array => values.map((own) => factor * own ** power);
  if (samples)
    return {
      ...fromSamples(mapped(samples), priorIndex / power),
      underLaw: underLaw && { samples: mapped(underLaw.samples), shifts: underLaw.shifts.map((own) => power * own) },
    };
  const value = factor * measurement.value ** power;
  const slope = (power * value) / measurement.value;
  return {
    value,
    loErr: slope * measurement.loErr,
    hiErr: slope * measurement.hiErr,
    curve: curve && { ...curve, first: Math.log(factor) + power * curve.first, step: power * curve.step },
  };
}
