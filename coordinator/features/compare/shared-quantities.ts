// The quantities that all compared runs have, and their posteriors averaged over the models.
import { concatenate, sum } from "../../../shared/numerics/arrays.js";
import { isHeadline } from "../fit/details.js";
import type { FinishedRun, Marginal } from "../fit/finished-run.js";

export interface SharedQuantity {
  readonly name: string;
  readonly unit: string;
  /** The quantity's posterior in each run. */
  readonly marginals: readonly Marginal[];
  readonly averaged: Omit<Marginal, "units">;
}

/** Bayesian model averaging: all models' samples together, with the weights of model i adding up to `probabilities[i]`. */
function averageOverModels(marginals: readonly Marginal[], probabilities: readonly number[]): Omit<Marginal, "units"> {
  const scaledWeights = marginals.map(({ weights }, i) => {
    const factor = probabilities[i] / sum(weights);
    return weights.map((weight) => weight * factor);
  });
  return { values: concatenate(marginals.map(({ values }) => values)), weights: concatenate(scaledWeights) };
}

/** The parameters and headline results, such as fluxes, that every run has, with finite values throughout. */
export function sharedQuantities(runs: readonly FinishedRun[], probabilities: readonly number[]): SharedQuantity[] {
  const fit = runs.find(({ results }) => results.fit)?.results.fit;
  return runs[0].names
    .filter((name) => runs.every(({ names }) => names.includes(name)))
    .filter((name) => runs[0].results.paramnames.includes(name) || isHeadline(name))
    .map((name) => {
      const marginals = runs.map((run) => run.marginal(name));
      const unit = fit?.units[name] ?? fit?.derived[name]?.unit ?? "";
      return { name, unit, marginals, averaged: averageOverModels(marginals, probabilities) };
    })
    .filter(({ averaged }) => averaged.values.every(Number.isFinite));
}
