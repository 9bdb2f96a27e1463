// The priors that can be written as text, such as "loguniform(1e-3, 1)": parsing, quantile functions and CDFs.
import { InputError } from "../errors.js";
import { countBelow } from "../numerics/arrays.js";
import { type AsymmetricNormal, asymmetricQuantile, invertQuantile } from "../numerics/asymmetric-normal.js";
import { normalCdf, normalMass, normalQuantile } from "../numerics/special.js";
import { parseNumber, suggest } from "../text.js";

export type Prior =
  | { readonly kind: "uniform" | "loguniform"; readonly lower: number; readonly upper: number }
  /** A piecewise linear cumulative distribution: the probability below `values[i]` is `shares[i]`. */
  | {
      readonly kind: "quantiles";
      readonly shares: readonly number[];
      readonly values: readonly number[];
      readonly lower: number;
      readonly upper: number;
    }
  | ({ readonly kind: "asymmetric" } & AsymmetricNormal)
  /** Truncated at the limits, which may be infinite, and renormalised. */
  | {
      readonly kind: "gaussian";
      readonly mean: number;
      readonly sigma: number;
      readonly lower: number;
      readonly upper: number;
    };

const FORMS = {
  uniform: "uniform(lower, upper)",
  loguniform: "loguniform(lower, upper)",
  gaussian: "gaussian(mean, sigma) or gaussian(mean, sigma, lower, upper)",
  asymmetric: "asymmetric(median, lower error, upper error), or that with lower and upper limits after it",
  quantiles: "quantiles(0, lower, share, value, …, 1, upper), with shares and values that rise",
} as const;

const SYNONYMS = new Map([
  ["normal", "gaussian"],
  ["jeffreys", "loguniform"],
]);

function parseArgument(text: string, prior: string): number {
  const infinite = /^\s*([-+]?)\.?inf(inity)?\s*$/i.exec(text);
  const value = infinite ? Number(`${infinite[1]}Infinity`) : parseNumber(text);
  if (value === undefined)
    throw new InputError(`"${text.trim()}" in ${prior} is not a number. Write it as 0.5 or 1e-3.`);
  return value;
}

function checkPrior(prior: Prior, text: string): Prior {
  const { lower, upper } = prior;
  if (!(lower < upper)) {
    const hint = lower === upper ? "To fix the value, give the number alone." : "Put the lower limit first.";
    throw new InputError(`${text} is empty: it runs from ${lower} to ${upper}. ${hint}`);
  }
  if (prior.kind === "gaussian") {
    const { mean, sigma } = prior;
    if (!(sigma > 0 && sigma < Infinity && Number.isFinite(mean))) {
      throw new InputError(`${text} needs a finite mean and a sigma above 0. To fix the value, give the number alone.`);
    }
    if (!(normalMass((lower - mean) / sigma, (upper - mean) / sigma) > 1e-200)) {
      throw new InputError(`${text} has no weight between the limits ${lower} and ${upper}. Move its mean there.`);
    }
  } else if (prior.kind === "asymmetric") {
    const { value, loErr, hiErr } = prior;
    if (!(loErr >= 0 && hiErr >= 0 && loErr + hiErr > 0 && Number.isFinite(value + loErr + hiErr)))
      throw new InputError(`${text} needs a finite median and two errors without signs. Write ${FORMS.asymmetric}.`);
    if (value < lower || value > upper)
      throw new InputError(`${text} has its median outside the limits ${lower} and ${upper}. Move it there.`);
  } else if (!Number.isFinite(upper - lower)) {
    throw new InputError(`${text} cannot be normalised. Give finite limits.`);
  } else if (prior.kind === "loguniform" && !(lower > 0)) {
    throw new InputError(
      `${text} cannot start at ${lower}: its limits are values, not logarithms. Raise the limit or use uniform.`,
    );
  }
  return prior;
}

/** Reads "kind(numbers)". A Gaussian or asymmetric prior that gives no limits of its own is truncated at `limits`. */
export function parsePrior(text: string, limits: readonly [number, number] = [-Infinity, Infinity]): Prior {
  const match = /^\s*([\w-]+)\s*\((.*)\)\s*$/s.exec(text);
  if (!match) {
    throw new InputError(`"${text}" is neither a number, a prior such as uniform(0, 1), nor a tie such as "= a.norm".`);
  }
  const spelling = match[1].toLowerCase().replace(/[-_]/g, "");
  const kind = SYNONYMS.get(spelling) ?? spelling;
  if (
    kind !== "uniform" &&
    kind !== "loguniform" &&
    kind !== "gaussian" &&
    kind !== "asymmetric" &&
    kind !== "quantiles"
  ) {
    throw new InputError(`unknown prior "${match[1]}". ${suggest(match[1], Object.keys(FORMS))}`);
  }
  const values = match[2].split(",").map((argument) => parseArgument(argument, text));
  if (kind === "quantiles") {
    const [shares, nodes] = [0, 1].map((side) => values.filter((_, i) => i % 2 === side));
    if (shares[0] !== 0 || shares.at(-1) !== 1 || values.length % 2 || values.some((value, i) => value < values[i - 2]))
      throw new InputError(`${text.slice(0, 80)} is not a cumulative distribution. Write ${FORMS.quantiles}.`);
    return checkPrior({ kind, shares, values: nodes, lower: nodes[0], upper: nodes.at(-1)! }, text);
  }
  if (!{ uniform: [2], loguniform: [2], gaussian: [2, 4], asymmetric: [3, 5] }[kind].includes(values.length)) {
    throw new InputError(`${text} has the wrong number of values. Write ${FORMS[kind]}.`);
  }
  if (kind === "asymmetric") {
    const [value, loErr, hiErr, lower = limits[0], upper = limits[1]] = values;
    return checkPrior({ kind, value, loErr, hiErr, lower, upper }, text);
  }
  const [first, second, lower = limits[0], upper = limits[1]] = values;
  return checkPrior(
    kind === "gaussian" ? { kind, mean: first, sigma: second, lower, upper } : { kind, lower: first, upper: second },
    text,
  );
}

/** The text that `parsePrior` reads back as the same prior. */
export function formatPrior(prior: Prior): string {
  if (prior.kind === "quantiles")
    return `quantiles(${prior.shares.map((share, i) => `${share}, ${prior.values[i]}`).join(",  ")})`;
  const values = [prior.lower, prior.upper];
  if (prior.kind === "gaussian") values.unshift(prior.mean, prior.sigma);
  if (prior.kind === "asymmetric") values.unshift(prior.value, prior.loErr, prior.hiErr);
  return `${prior.kind}(${values.join(", ")})`;
}

/** Linear interpolation through points whose x and y both ascend. */
function interpolateLinearly(xs: readonly number[], ys: readonly number[]): (x: number) => number {
  return (x) => {
    const above = Math.min(Math.max(countBelow(xs, x), 1), xs.length - 1);
    return ys[above - 1] + ((x - xs[above - 1]) / (xs[above] - xs[above - 1]) || 0) * (ys[above] - ys[above - 1]);
  };
}

/** The inverse CDF: the value below which the prior has probability u. Rounding never takes it beyond the limits. */
export function quantileFunction(prior: Prior): (u: number) => number {
  const { lower, upper } = prior;
  if (prior.kind === "quantiles") return interpolateLinearly(prior.shares, prior.values);
  if (prior.kind === "asymmetric") return asymmetricQuantile(prior);
  const clamp = (value: number): number => Math.min(Math.max(value, lower), upper);
  if (prior.kind === "gaussian") {
    const { mean, sigma } = prior;
    const a = (lower - mean) / sigma;
    const b = (upper - mean) / sigma;
    const below = normalCdf(a);
    const inside = normalMass(a, b);
    const above = normalCdf(-b);
    // Invert from the nearer tail, where a probability still has all its digits.
    return (u) => {
      const probability = below + u * inside;
      const z = probability <= 0.5 ? normalQuantile(probability) : -normalQuantile(above + (1 - u) * inside);
      return clamp(mean + sigma * z);
    };
  }
  if (prior.kind === "uniform") return (u) => clamp(lower + u * (upper - lower));
  const logLower = Math.log(lower);
  const logUpper = Math.log(upper);
  return (u) => clamp(Math.exp(logLower + u * (logUpper - logLower)));
}

/** The prior's cumulative distribution function, the inverse of `quantileFunction`. */
export function shareBelow(prior: Prior): (value: number) => number {
  const { lower, upper } = prior;
  if (prior.kind === "quantiles") return interpolateLinearly(prior.values, prior.shares);
  if (prior.kind === "asymmetric") return invertQuantile(asymmetricQuantile(prior));
  if (prior.kind === "uniform") return (value) => (value - lower) / (upper - lower);
  if (prior.kind !== "gaussian") return (value) => Math.log(value / lower) / Math.log(upper / lower);
  const score = (value: number): number => (value - prior.mean) / prior.sigma;
  return (value) => normalMass(score(lower), score(value)) / normalMass(score(lower), score(upper));
}
