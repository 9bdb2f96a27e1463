// Building blocks for a problem's `transform`.
import { InputError } from "../errors.js";
import { countBelow, sum } from "../numerics/arrays.js";
import { factorOf, unwhiten } from "../numerics/linear-algebra.js";
import { gammaQuantile, normalCdf, normalQuantile } from "../numerics/special.js";
import { parsePrior, quantileFunction } from "./priors.js";

/** The prior of one parameter: from a share of its weight, between 0 and 1, to the value below which that share lies. */
export type Quantile = (u: number) => number;

/** The prior of several parameters together. */
export interface JointPrior {
  readonly size: number;
  transform(cube: readonly number[]): number[];
}

function checkRising(name: string, values: readonly number[], length: number, mayRepeat: boolean): void {
  if (values.length !== length || length < 2)
    throw new InputError(`A tabulated prior needs two lists of the same length, at least 2.`);
  const bad = values.findIndex(
    (value, i) => !Number.isFinite(value) || value < values[i - 1] || (!mayRepeat && value === values[i - 1]),
  );
  if (bad >= 0)
    throw new InputError(
      `The ${name} of a prior must rise, but number ${bad + 1} is ${values[bad]}. Check their order.`,
    );
}

/** The segment of a rising table that holds `level`, by its lower index. */
function segmentOf(table: readonly number[], level: number): number {
  return Math.min(Math.max(countBelow(table, level), 1), table.length - 1) - 1;
}

function fromCdf(values: readonly number[], cumulative: readonly number[]): Quantile {
  checkRising("values", values, cumulative.length, true);
  checkRising("cumulative probabilities", cumulative, values.length, true);
  const [first, last] = [cumulative[0], cumulative.at(-1)!];
  if (first < 0 || first > 0.02 || Math.abs(last - 1) > 0.02) {
    throw new InputError(
      `A cumulative distribution runs from 0 to 1, not from ${first} to ${last}. The values come first, then the probabilities.`,
    );
  }
  return (u) => {
    const level = first + u * (last - first);
    const i = segmentOf(cumulative, level);
    return (
      values[i] + ((level - cumulative[i]) / (cumulative[i + 1] - cumulative[i]) || 0) * (values[i + 1] - values[i])
    );
  };
}

function fromTable(values: readonly number[], density: readonly number[]): Quantile {
  checkRising("values", values, density.length, false);
  const cumulative = [0];
  for (let i = 1; i < values.length; i++)
    cumulative.push(cumulative[i - 1] + 0.5 * (density[i - 1] + density[i]) * (values[i] - values[i - 1]));
  const total = cumulative.at(-1)!;
  if (!density.every((value) => value >= 0) || !(total > 0 && total < Infinity)) {
    throw new InputError("The density of a tabulated prior must be finite, never negative, and above 0 somewhere.");
  }
  return (u) => {
    const i = segmentOf(cumulative, u * total);
    const area = u * total - cumulative[i];
    const slope = (density[i + 1] - density[i]) / (values[i + 1] - values[i]);
    // The root of density x + slope x² / 2 = area, in the form that survives a slope of 0.
    return values[i] + ((2 * area) / (density[i] + Math.sqrt(Math.max(0, density[i] ** 2 + 2 * slope * area))) || 0);
  };
}

function fromSamples(samples: readonly number[]): Quantile {
  const sorted = samples.toSorted((a, b) => a - b);
  return fromCdf(
    sorted,
    sorted.map((_, i) => i / (sorted.length - 1)),
  );
}

function fromPosterior(
  run: { readonly paramnames: readonly string[]; readonly samples: readonly (readonly number[])[] },
  names = run.paramnames,
): JointPrior {
  const missing = names.find((name) => !run.paramnames.includes(name));
  if (missing !== undefined)
    throw new InputError(`The earlier run has no parameter "${missing}", only ${run.paramnames.join(", ")}.`);
  const size = names.length;
  const columns = names.map((name) => run.samples.map((sample) => sample[run.paramnames.indexOf(name)]));
  const marginals = columns.map(fromSamples);
  const scores = new Float64Array(run.samples.length * size);
  columns.forEach((column, k) => {
    const sorted = column.toSorted((a, b) => a - b);
    column.forEach(
      (value, i) => (scores[i * size + k] = normalQuantile((countBelow(sorted, value) + 0.5) / column.length)),
    );
  });
  const factor = factorOf(scores, size);
  const spreads = names.map((_, k) => Math.hypot(...factor.subarray(k * size, (k + 1) * size)));
  return {
    size,
    transform(cube) {
      const correlated = new Float64Array(size);
      unwhiten(factor, correlated, Float64Array.from(cube, normalQuantile), correlated);
      return marginals.map((quantile, k) => quantile(normalCdf(correlated[k] / spreads[k])));
    },
  };
}

function dirichlet(concentrations: number | readonly number[]): JointPrior {
  const alphas = typeof concentrations === "number" ? Array.from({ length: concentrations }, () => 1) : concentrations;
  if (alphas.length < 2 || !alphas.every((alpha) => alpha > 0 && alpha < Infinity)) {
    throw new InputError(`A Dirichlet prior needs two or more concentrations above 0, not ${concentrations}.`);
  }
  return {
    size: alphas.length,
    transform(cube) {
      const gammas = alphas.map((alpha, k) => (alpha === 1 ? -Math.log1p(-cube[k]) : gammaQuantile(cube[k], alpha)));
      const total = sum(gammas);
      return gammas.map((gamma) => gamma / total);
    },
  };
}

const parsed = (kind: string, ...values: number[]): Quantile =>
  quantileFunction(parsePrior(`${kind}(${values.join(", ")})`));

export const priors = {
  uniform: (lower: number, upper: number): Quantile => parsed("uniform", lower, upper),
  logUniform: (lower: number, upper: number): Quantile => parsed("loguniform", lower, upper),
  /** Truncated at the limits, and renormalised. */
  gaussian: (mean: number, sigma: number, lower = -Infinity, upper = Infinity): Quantile =>
    parsed("gaussian", mean, sigma, lower, upper),
  /** A density that is straight between rising values. It need not be normalised. */
  fromTable,
  /** A cumulative distribution that is straight between rising values. */
  fromCdf,
  /** The distribution of equal-weight samples of one parameter. */
  fromSamples,
  /** An earlier result, or some of its parameters: each one's own distribution, joined by their rank correlations. */
  fromPosterior,
  /** Shares that sum to 1: flat over this many, or with these concentrations. */
  dirichlet,
  /** A whole prior transform, from priors in the order of the parameters. Any quantile function of your own is one. */
  combine(...parts: readonly (Quantile | JointPrior)[]): (cube: readonly number[]) => number[] {
    const size = sum(parts.map((part) => (typeof part === "function" ? 1 : part.size)));
    return (cube) => {
      if (cube.length !== size)
        throw new InputError(`The priors cover ${size} parameters, but the problem has ${cube.length}.`);
      const values: number[] = [];
      for (const part of parts) {
        if (typeof part === "function") values.push(part(cube[values.length]));
        else values.push(...part.transform(cube.slice(values.length, values.length + part.size)));
      }
      return values;
    };
  },
};
