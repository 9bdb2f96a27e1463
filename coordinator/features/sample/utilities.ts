// Small helpers for users' own scripts.
import { InputError } from "../../../shared/errors.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../shared/numerics/random.js";
import { resampleIndices, weightedQuantiles } from "../../../shared/numerics/weighted.js";
import { warnOfCall } from "../../options/unused.js";

function checkWeights(weights: ArrayLike<number>, count: number): void {
  if (weights.length !== count)
    throw new InputError(`There are ${weights.length} weights for ${count} values. Give one weight for each value.`);
  const total = sum(weights);
  if (!Array.from(weights).every((weight) => weight >= 0) || !(total > 0 && total < Infinity)) {
    throw new InputError(
      "Weights must be finite, never negative, and not all 0. If they are logarithms, take their exponential.",
    );
  }
}

/** The weighted quantiles of `values` at each of `probabilities`. By default the weights are equal. */
export function quantile(
  values: ArrayLike<number>,
  probabilities: readonly number[],
  weights?: ArrayLike<number>,
): number[] {
  const outOfRange = probabilities.find((probability) => !(probability >= 0 && probability <= 1));
  if (outOfRange !== undefined) throw new InputError(`The probability ${outOfRange} is not between 0 and 1.`);
  if (Array.from(values).some(Number.isNaN)) throw new InputError("The values include NaN. Leave those out.");
  weights ??= new Float64Array(values.length).fill(1);
  checkWeights(weights, values.length);
  return weightedQuantiles(values, weights, probabilities);
}

/** Resamples weighted samples to equal weights, in random order. By default `count` is the number of samples, and `seed` is 0. */
export function resampleEqual<Sample>(
  samples: readonly Sample[],
  weights: ArrayLike<number>,
  options: { readonly count?: number; readonly seed?: number } = {},
): Sample[] {
  const { count = samples.length, seed = 0, ...others } = options;
  for (const name of Object.keys(others))
    warnOfCall({}, `"${name}" is not an option of resampleEqual, and has no effect.`);
  checkWeights(weights, samples.length);
  return Array.from(resampleIndices(weights, count, new Rng(seed, Purpose.resample)), (index) => samples[index]);
}

/** Turns a function of one point into a function of many. */
export function vectorize<Point, Value>(evaluatePoint: (point: Point) => Value): (points: readonly Point[]) => Value[] {
  return (points) => points.map((point) => evaluatePoint(point));
}
