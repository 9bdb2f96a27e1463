// The likelihood of a model's value, given one measurement.
import { extent } from "../numerics/arrays.js";
import { logAddExp } from "../numerics/special.js";
import type { LikelihoodCurve, Measurement } from "./measurement.js";
import { fitNormalMixture } from "./normal-mixture.js";

const PEAK_SEARCH_POINTS = 500;

export interface Likelihood {
  /**
   * Adds ln L, up to a constant, to each of `totals`. The model predicts ln y = `x`, with a standard deviation `xErr`
   * that comes from the error of the epoch's time.
   */
  addTo(totals: Float64Array, x: Float64Array, xErr: Float64Array): void;
  /** The ln y at which the likelihood is highest. */
  readonly peak: number;
}

function fromFunction(peak: number, logLikelihoodAt: (x: number, xErr: number) => number): Likelihood {
  return {
    peak,
    addTo(totals, x, xErr) {
      for (let i = 0; i < totals.length; i++) totals[i] += logLikelihoodAt(x[i], xErr[i]);
    },
  };
}

/** e^x - 1. For |x| ≤ 0.5, as is usual, a Padé approximant is good to 1e-9 and several times faster than Math.expm1. */
function expm1(x: number): number {
  const square = x * x;
  if (square > 0.25) return Math.expm1(x);
  const odd = x * (840 + 20 * square);
  return (2 * odd) / (1680 + square * (180 + square) - odd);
}

/**
 * Two halves of normal curves with different widths. They have the same height where they meet, at the measured value.
 */
class SplitNormal implements Likelihood {
  readonly peak: number;
  /** The lower and upper errors, as fractions of the value. */
  private readonly lo: number;
  private readonly hi: number;

  constructor({ value, loErr, hiErr }: Measurement) {
    this.peak = Math.log(value);
    this.lo = loErr / value;
    this.hi = hiErr / value;
  }

  addTo(totals: Float64Array, x: Float64Array, xErr: Float64Array): void {
    const { peak, lo, hi } = this;
    const inverseWidth = 1 / (lo + hi);
    for (let i = 0; i < totals.length; i++) {
      const offset = expm1(x[i] - peak);
      const loWidth = Math.sqrt(lo * lo + xErr[i] * xErr[i]);
      const hiWidth = Math.sqrt(hi * hi + xErr[i] * xErr[i]);
      const pull = offset / (offset > 0 ? hiWidth : loWidth);
      // The model's error widens the curve by this fraction, which lowers its height by ln(1 + widening). Below 0.01,
      // three terms of the series give that logarithm to 1e-8.
      const widening = (loWidth + hiWidth) * inverseWidth - 1;
      totals[i] -=
        0.5 * pull * pull +
        (widening < 0.01 ? widening * (1 - widening * (0.5 - widening * (1 / 3))) : Math.log1p(widening));
    }
  }
}

/**
 * The likelihood is the posterior's density in x = ln y, divided by the prior's, e^(priorIndex x). The density is
 * fitted by a mixture of normals. Dividing a normal by that exponential shifts its mean by -priorIndex × variance, and
 * changes its weight.
 */
function fromPosterior(samples: Float64Array, priorIndex: number): Likelihood {
  const logs = samples.map(Math.log);
  const [minLog, maxLog] = extent(logs);
  const components = fitNormalMixture(logs).map(({ weight, mean, variance }) => ({
    mean: mean - priorIndex * variance,
    variance,
    logWeight: Math.log(weight) - priorIndex * (mean - maxLog) + 0.5 * priorIndex * priorIndex * variance,
  }));
  const logLikelihoodAt = (x: number, xErr: number): number => {
    let total = -Infinity;
    for (const { logWeight, mean, variance } of components) {
      const totalVariance = variance + xErr * xErr;
      total = logAddExp(total, logWeight - 0.5 * ((x - mean) ** 2 / totalVariance + Math.log(totalVariance)));
    }
    return total;
  };
  const grid = Array.from(
    { length: PEAK_SEARCH_POINTS },
    (_, i) => minLog + ((maxLog - minLog) * i) / (PEAK_SEARCH_POINTS - 1),
  );
  const peak = [...grid, ...components.map(({ mean }) => mean)].reduce((best, x) =>
    logLikelihoodAt(x, 0) > logLikelihoodAt(best, 0) ? x : best,
  );
  return fromFunction(peak, logLikelihoodAt);
}

/** Interpolates an upper limit's tabulated ln L. */
function fromCurve({ first, step, logL }: LikelihoodCurve): Likelihood {
  const interpolate = (x: number): number => {
    const position = Math.max(0, (x - first) / step);
    const node = Math.min(Math.floor(position), logL.length - 2);
    return logL[node] + (position - node) * (logL[node + 1] - logL[node]);
  };
  // The average over the model's error uses the 3-point Gauss-Hermite rule.
  const logCentreWeight = Math.log(2 / 3);
  const logSideWeight = Math.log(1 / 6);
  const nodeSigmas = Math.sqrt(3);
  return fromFunction(first + step * logL.indexOf(extent(logL)[1]), (x, xErr) =>
    xErr === 0
      ? interpolate(x)
      : logAddExp(
          logCentreWeight + interpolate(x),
          logSideWeight + logAddExp(interpolate(x - nodeSigmas * xErr), interpolate(x + nodeSigmas * xErr)),
        ),
  );
}

export function likelihoodOf(measurement: Measurement): Likelihood {
  const { curve, samples, priorIndex = 0, underLaw } = measurement;
  if (curve) return fromCurve(curve);
  if (samples) return fromPosterior(underLaw?.samples ?? samples, priorIndex);
  return new SplitNormal(measurement);
}
