// One epoch's measurement of a positive quantity y: a value with errors, a whole posterior, or an upper limit.
import { weightedQuantiles } from "../numerics/weighted.js";
import { ONE_SIGMA_QUANTILES } from "../sampling/posterior.js";
import { exactValue, type Interval } from "../value-with-errors.js";

/** ln L on an even grid of ln y, which starts at `first`. Below the grid, ln L is constant. */
export interface LikelihoodCurve {
  readonly first: number;
  readonly step: number;
  readonly logL: Float64Array;
}

/** Errors of 0 mark a value that was fixed. An upper limit is its `value`, with errors of NaN. */
export interface Measurement extends Interval {
  /** Equally weighted samples of the posterior. Fits use them in place of the errors. */
  readonly samples?: Float64Array;
  /**
   * The samples' prior density in ln y is y^priorIndex: 0 (the default) for a log-uniform prior, and 1 for a uniform
   * one.
   */
  readonly priorIndex?: number;
  /**
   * Set if the epoch's temperature or column follows a power law that was fitted to all epochs, whose error all epochs
   * share. `samples` is then the posterior under the law, without that error. `shifts` is the change in ln y for 1 sigma
   * of each of two independent shared errors.
   */
  readonly underLaw?: { readonly samples: Float64Array; readonly shifts: readonly number[] };
  /** The likelihood of an upper limit. No other measurement has one. */
  readonly curve?: LikelihoodCurve;
}

export interface TimedMeasurement extends Measurement {
  /** Days since the explosion. */
  readonly time: number;
  /** The error of this epoch's time alone, in days. It does not include the error of the explosion's date. */
  readonly timeErr: number;
}

const CURVE_POINTS = 1000;
/** An upper limit's likelihood is tabulated between these multiples of the limit. */
const CURVE_SPAN = [1e-4, 100];

export const isLimit = ({ curve }: Measurement): boolean => curve !== undefined;
export const isDetection = ({ loErr, hiErr }: Measurement): boolean => loErr > 0 && hiErr > 0;

export function quantilesOf(samples: ArrayLike<number>, probabilities: readonly number[]): number[] {
  return weightedQuantiles(samples, new Float64Array(samples.length).fill(1), probabilities);
}

export function intervalOf(samples: ArrayLike<number>): Interval {
  const [lo, value, hi] = quantilesOf(samples, ONE_SIGMA_QUANTILES);
  return { value, loErr: value - lo, hiErr: hi - value };
}

/** Samples without a spread, as those of a frozen parameter are, give a fixed value. */
export function fromSamples(samples: Float64Array, priorIndex = 0): Measurement {
  const interval = intervalOf(samples);
  return isDetection(interval) ? { ...interval, samples, priorIndex } : exactValue(interval.value);
}

export function fromLimit(limit: number, logLikelihood: (value: number) => number): Measurement {
  const [first, last] = CURVE_SPAN.map((multiple) => Math.log(multiple * limit));
  const step = (last - first) / (CURVE_POINTS - 1);
  const logL = Float64Array.from({ length: CURVE_POINTS }, (_, i) => logLikelihood(Math.exp(first + i * step)));
  return { value: limit, loErr: NaN, hiErr: NaN, curve: { first, step, logL } };
}

/**
 * An upper limit that comes without a likelihood is treated as a measurement of 0 with a normal error of limit /
 * sigmas.
 */
export function fromQuotedLimit(limit: number, sigmas: number): Measurement {
  return fromLimit(limit, (value) => -0.5 * ((sigmas * value) / limit) ** 2);
}

/** The measurement of factor × y^power, for a power above 0. Errors are propagated to first order, as in XSNAP. */
export function scaleMeasurement(measurement: Measurement, factor: number, power = 1): Measurement {
  const { samples, priorIndex = 0, curve, underLaw } = measurement;
  const scale = (values: Float64Array): Float64Array => values.map((value) => factor * value ** power);
  if (samples)
    return {
      ...fromSamples(scale(samples), priorIndex / power),
      underLaw: underLaw && { samples: scale(underLaw.samples), shifts: underLaw.shifts.map((shift) => power * shift) },
    };
  const value = factor * measurement.value ** power;
  const derivative = (power * value) / measurement.value;
  return {
    value,
    loErr: derivative * measurement.loErr,
    hiErr: derivative * measurement.hiErr,
    curve: curve && { ...curve, first: Math.log(factor) + power * curve.first, step: power * curve.step },
  };
}
