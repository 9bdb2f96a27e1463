// A fit to each of hundreds of simulations would be slow. Near a best fit, one step of weighted least squares is as good.
import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";
import type { Measured } from "./measured.js";

/** That of a flat prior over the unit cube, which holds what the data leave open. */
const PRIOR_PRECISION = 12;

/** One spectrum near the best point. */
export interface Linearised {
  readonly model: Float64Array;
  /** ∂ model / ∂u for each free parameter. */
  readonly slopes: readonly Float64Array[];
  /** Of the counts less the measured background. */
  readonly variance: Float64Array;
}

function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let bin = 0; bin < a.length; bin++) total += a[bin] * b[bin];
  return total;
}

class LinearRefit {
  private readonly weighted: readonly (readonly Float64Array[])[];
  private readonly factor: Float64Array;

  /** Only `axes` may move. */
  constructor(
    private readonly spectra: readonly Linearised[],
    readonly axes: readonly number[],
  ) {
    this.weighted = spectra.map(({ slopes, variance }) =>
      axes.map((k) => slopes[k].map((own, bin) => (variance[bin] > 0 ? own / variance[bin] : 0))),
    );
    const size = axes.length;
    const precision = new Float64Array(size * size).map((_, at) => {
      const [i, j] = [Math.floor(at / size), at % size];
      const own = spectra.reduce((total, { slopes }, s) => total + dot(this.weighted[s][i], slopes[axes[j]]), 0);
      return i === j ? own * (1 + 1e-10) + PRIOR_PRECISION : own;
    });
    this.factor = cholesky(precision, size);
  }

  /** The move along `axes`, and by how much it lowers chi-squared. */
  step(data: readonly Measured[]): { step: Float64Array; gain: number } {
    const residuals = data.map(({ counts, background }, s) =>
      counts.map((own, bin) => own - background[bin] - this.spectra[s].model[bin]),
    );
    const pull = Float64Array.from(this.axes, (_, i) =>
      residuals.reduce((total, own, s) => total + dot(this.weighted[s][i], own), 0),
    );
    const step = solveFactored(this.factor, pull);
    return { step, gain: dot(step, pull) };
  }

  /** The models that fit `data` best. A fall by more than a half goes on as an exponential, so that none is negative. */
  modelsFor(data: readonly Measured[]): Float64Array[] {
    const { step } = this.step(data);
    return this.spectra.map(({ model, slopes }) => {
      const moved = model.slice();
      this.axes.forEach((k, i) => {
        for (let bin = 0, own = slopes[k], by = step[i]; bin < moved.length; bin++) moved[bin] += by * own[bin];
      });
      for (let bin = 0; bin < moved.length; bin++)
        if (moved[bin] < model[bin] / 2)
          moved[bin] = model[bin] > 0 ? (model[bin] / 2) * Math.exp((2 * moved[bin]) / model[bin] - 1) : model[bin];
      return moved;
    });
  }
}

/** Holds each parameter that the observed data would take out of its prior. */
export function refitWithin(
  unit: ArrayLike<number>,
  spectra: readonly Linearised[],
  observed: readonly Measured[],
): LinearRefit {
  for (
    let refit = new LinearRefit(
      spectra,
      Array.from(unit, (_, k) => k),
    );
    ;
  ) {
    const { step } = refit.step(observed);
    const inside = refit.axes.filter((k, i) => unit[k] + step[i] > 0 && unit[k] + step[i] < 1);
    if (inside.length === refit.axes.length) return refit;
    refit = new LinearRefit(spectra, inside);
  }
}
