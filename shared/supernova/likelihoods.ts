// The likelihood of a model's value, given one measurement.
import { extent } from "../numerics/arrays.js";
import { logAddExp } from "../numerics/special.js";
import type { LikelihoodCurve, Measurement } from "./measurement.js";
import { fitNormalMixture } from "./normal-mixture.js";

export interface Likelihood {
  /** ln L, up to a constant, where the model gives ln y = `x`, and is itself uncertain by `blur` in ln y. */
  at(x: number, blur: number): number;
  /** The x at which it is highest. */
  readonly peak: number;
}

/** Two halves of normal curves that meet at the value, and so have no jump there. */
function splitNormal({ value, loErr, hiErr }: Measurement): Likelihood {
  const [peak, lo2, hi2] = [Math.log(value), (loErr / value) ** 2, (hiErr / value) ** 2];
  return {
    peak,
    at(x, blur) {
      const offset = Math.exp(x - peak) - 1;
      const below = lo2 + blur * blur;
      const above = hi2 + blur * blur;
      const exponent = (-0.5 * offset * offset) / (offset > 0 ? above : below);
      return blur === 0
        ? exponent
        : exponent - Math.log(((Math.sqrt(below) + Math.sqrt(above)) / (loErr + hiErr)) * value);
    },
  };
}

/** The posterior's density in ln y, over its prior. To divide a normal curve by e^(index x) is to move it. */
function fromPosterior(samples: Float64Array, index: number): Likelihood {
  const logs = samples.map(Math.log);
  const [least, most] = extent(logs);
  const parts = fitNormalMixture(logs).map(({ weight, mean, variance }) => ({
    ...{ mean: mean - index * variance, variance },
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
  return { at, peak };
}

function fromCurve({ first, step, logL }: LikelihoodCurve): Likelihood {
  const sharp = (x: number): number => {
    const place = Math.max(0, (x - first) / step);
    const node = Math.min(Math.floor(place), logL.length - 2);
    return logL[node] + (place - node) * (logL[node + 1] - logL[node]);
  };
  const [middle, side, reach] = [Math.log(2 / 3), Math.log(1 / 6), Math.sqrt(3)]; // the Gauss-Hermite rule of 3 points
  return {
    peak: first + step * logL.indexOf(extent(logL)[1]),
    at: (x, blur) =>
      blur === 0
        ? sharp(x)
        : logAddExp(middle + sharp(x), side + logAddExp(sharp(x - reach * blur), sharp(x + reach * blur))),
  };
}

export function likelihoodOf(measurement: Measurement): Likelihood {
  const { curve, samples, priorIndex = 0 } = measurement;
  return curve ? fromCurve(curve) : samples ? fromPosterior(samples, priorIndex) : splitNormal(measurement);
}
