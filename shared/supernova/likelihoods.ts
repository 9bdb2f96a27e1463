// The likelihood of a model's value, given one measurement.
import { extent } from "../numerics/arrays.js";
import { logAddExp } from "../numerics/special.js";
import type { LikelihoodCurve, Measurement } from "./measurement.js";
import { fitNormalMixture } from "./normal-mixture.js";

export interface Likelihood {
  /** Adds ln L, up to a constant, to each of `totals`: where the model gives ln y = x, and is uncertain by `blur` in that. */
  addTo(totals: Float64Array, x: Float64Array, blur: Float64Array): void;
  /** The x at which it is highest. */
  readonly peak: number;
}

function pointByPoint(peak: number, at: (x: number, blur: number) => number): Likelihood {
  return {
    peak,
    addTo(totals, x, blur) {
      for (let i = 0; i < totals.length; i++) totals[i] += at(x[i], blur[i]);
    },
  };
}

/** e^x - 1. A model is mostly near the data, where the Padé approximant is good to 1e-9 and several times faster. */
function expm1(x: number): number {
  const square = x * x;
  if (square > 0.25) return Math.expm1(x);
  const odd = x * (840 + 20 * square);
  return (2 * odd) / (1680 + square * (180 + square) - odd);
}

/** Two halves of normal curves that meet at the value, and so have no jump there. */
class SplitNormal implements Likelihood {
  readonly peak: number;
  /** The errors, as shares of the value. */
  private readonly lo: number;
  private readonly hi: number;

  constructor({ value, loErr, hiErr }: Measurement) {
    this.peak = Math.log(value);
    this.lo = loErr / value;
    this.hi = hiErr / value;
  }

  addTo(totals: Float64Array, x: Float64Array, blur: Float64Array): void {
    const { peak, lo, hi } = this;
    const perWidth = 1 / (lo + hi);
    for (let i = 0; i < totals.length; i++) {
      const offset = expm1(x[i] - peak);
      const below = Math.sqrt(lo * lo + blur[i] * blur[i]);
      const above = Math.sqrt(hi * hi + blur[i] * blur[i]);
      const pull = offset / (offset > 0 ? above : below);
      // The curve widens by this share, and so is lower. It is seldom much, and the series is then good to 1e-8.
      const gain = (below + above) * perWidth - 1;
      totals[i] -= 0.5 * pull * pull + (gain < 0.01 ? gain * (1 - gain * (0.5 - gain * (1 / 3))) : Math.log1p(gain));
    }
  }
}

/** The posterior's density in ln y, over its prior. To divide a normal curve by e^(index x) is to move it. */
function fromPosterior(samples: Float64Array, index: number): Likelihood {
  const logs = samples.map(Math.log);
  const [least, most] = extent(logs);
  const parts = fitNormalMixture(logs).map(({ weight, mean, variance }) => ({
    mean: mean - index * variance,
    variance,
    logWeight: Math.log(weight) - index * (mean - most) + 0.5 * index * index * variance,
  }));
  const at = (x: number, blur: number): number => {
    let total = -Infinity;
    for (const { logWeight, mean, variance } of parts) {
      const spread = variance + blur * blur;
      total = logAddExp(total, logWeight - 0.5 * ((x - mean) ** 2 / spread + Math.log(spread)));
    }
    return total;
  };
  const places = Array.from({ length: 500 }, (_, i) => least + ((most - least) * i) / 499);
  const peak = [...places, ...parts.map(({ mean }) => mean)].reduce((best, x) => (at(x, 0) > at(best, 0) ? x : best));
  return pointByPoint(peak, at);
}

function fromCurve({ first, step, logL }: LikelihoodCurve): Likelihood {
  const sharp = (x: number): number => {
    const place = Math.max(0, (x - first) / step);
    const node = Math.min(Math.floor(place), logL.length - 2);
    return logL[node] + (place - node) * (logL[node + 1] - logL[node]);
  };
  const [middle, side, reach] = [Math.log(2 / 3), Math.log(1 / 6), Math.sqrt(3)]; // the Gauss-Hermite rule of 3 points
  return pointByPoint(first + step * logL.indexOf(extent(logL)[1]), (x, blur) =>
    blur === 0
      ? sharp(x)
      : logAddExp(middle + sharp(x), side + logAddExp(sharp(x - reach * blur), sharp(x + reach * blur))),
  );
}

export function likelihoodOf(measurement: Measurement): Likelihood {
  const { curve, samples, priorIndex = 0, underLaw } = measurement;
  return curve
    ? fromCurve(curve)
    : samples
      ? fromPosterior(underLaw?.samples ?? samples, priorIndex)
      : new SplitNormal(measurement);
}
