// Two models of a population, a Gaussian and a histogram. Their likelihood reweights each object's posterior samples
// (Hogg, Myers & Bovy 2010): L = Π_j Σ_m w_jm p(x_jm). Here x_jm is sample m of object j, p is the population's density,
// and w_jm is 1 over the density at x_jm of the prior under which object j was fitted.
import { histogram } from "../../../shared/campaign/frequencies.js";
import { pick, sortedOrder, sum } from "../../../shared/numerics/arrays.js";
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";

/** Equal-weight posterior samples of one object. `weights` are in proportion to 1 / the prior density, and add up to 1. */
export interface ReweightedSamples {
  readonly samples: Float64Array;
  readonly weights: Float64Array;
}

const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);
/** Samples closer than this fraction of their range differ by little more than rounding, too little for a derivative. */
const MIN_RELATIVE_SPACING = 1e-6;
/** The Gaussian's likelihood condenses the samples to about this many groups in all, within the limits for each object. */
const TOTAL_GROUPS = 6400;
const MIN_GROUPS_PER_OBJECT = 12;
const MAX_GROUPS_PER_OBJECT = 64;
/** A term whose exponent is this far below the largest is left out of a sum. */
const NEGLIGIBLE_EXPONENT = 30;

/**
 * The prior density at each sample of x, up to a factor: |du/dx|, by finite differences between neighbouring samples.
 * Here u is the axis of the unit cube, among `units`, of which x is a monotonic function. Returns undefined if there
 * is no such axis, as for a flux that depends on several parameters.
 */
export function priorDensity(x: Float64Array, units: readonly Float64Array[]): Float64Array | undefined {
  const order = sortedOrder(x);
  const range = x[order[x.length - 1]] - x[order[0]];
  const nodes: number[] = [];
  for (const i of order)
    if (nodes.length === 0 || x[i] - x[nodes.at(-1)!] > MIN_RELATIVE_SPACING * range) nodes.push(i);
  const isMonotonic = (axis: Float64Array): boolean => {
    const signs = nodes.slice(1).map((i, k) => Math.sign(axis[i] - axis[nodes[k]]));
    return Math.abs(sum(signs)) === signs.length;
  };
  const u = nodes.length > 2 ? units.find(isMonotonic) : undefined;
  if (!u) return undefined;
  const density = new Float64Array(x.length);
  let k = 0;
  for (const i of order) {
    if (i === nodes[k + 1]) k++;
    const below = nodes[Math.max(0, k - 1)];
    const above = nodes[Math.min(nodes.length - 1, k + 1)];
    density[i] = Math.abs(u[above] - u[below]) / (x[above] - x[below]);
  }
  return density;
}

/**
 * Condenses the samples to about `groupCount` groups of neighbours, and returns each group's weight, mean and variance
 * in one flat list. Groups are smallest in the tails, and a wide gap between samples starts a new one. Taking each group
 * as a Gaussian, its convolution with a Gaussian population is analytic, and much cheaper than a sum over all samples.
 */
function condenseSamples({ samples, weights }: ReweightedSamples, groupCount: number): number[] {
  const order = sortedOrder(samples);
  const x = pick(samples, order);
  const w = pick(weights, order);
  const maxWidth = (2 * (x[x.length - 1] - x[0])) / groupCount;
  const groupOf = (i: number): number => Math.floor((groupCount * Math.acos(1 - (2 * (i + 0.5)) / x.length)) / Math.PI);
  const groups: number[] = [];
  let first = 0;
  while (first < x.length) {
    let end = first + 1;
    while (end < x.length && groupOf(end) === groupOf(first) && x[end] - x[first] <= maxWidth) end++;
    // Moments are taken about the group's first sample, to limit rounding.
    let weight = 0;
    let firstMoment = 0;
    let secondMoment = 0;
    for (let i = first; i < end; i++) {
      weight += w[i];
      firstMoment += w[i] * (x[i] - x[first]);
      secondMoment += w[i] * (x[i] - x[first]) ** 2;
    }
    const meanOffset = firstMoment / weight;
    groups.push(weight, x[first] + meanOffset, Math.max(0, secondMoment / weight - meanOffset ** 2));
    first = end;
  }
  return groups;
}

/** With R = high − low, the mean's prior is uniform from low − R to high + R, and the width's from 0 to 3 R. */
export function gaussianPopulation(
  objects: readonly ReweightedSamples[],
  low: number,
  high: number,
): ProblemDefinition {
  const groupCount = Math.min(
    MAX_GROUPS_PER_OBJECT,
    Math.max(MIN_GROUPS_PER_OBJECT, Math.round(TOTAL_GROUPS / objects.length)),
  );
  const groupsOfObjects = objects.map((object) => Float64Array.from(condenseSamples(object, groupCount)));
  const range = high - low;
  return {
    paramNames: ["mean", "std"],
    transform: ([a, b]) => [low + range * (3 * a - 1), 3 * range * b],
    logLikelihood([mean, std]) {
      let logL = -LOG_ROOT_TWO_PI * groupsOfObjects.length;
      for (const groups of groupsOfObjects) {
        // Log-sum-exp: without it, an object far from the mean would underflow to a plateau of ln L = −∞.
        let maxExponent = -Infinity;
        let total = 0;
        for (let at = 0; at < groups.length; at += 3) {
          const precision = 1 / (std * std + groups[at + 2]);
          const exponent = -0.5 * precision * (groups[at + 1] - mean) ** 2;
          if (exponent > maxExponent) {
            total *= Math.exp(maxExponent - exponent);
            maxExponent = exponent;
          }
          if (exponent > maxExponent - NEGLIGIBLE_EXPONENT)
            total += groups[at] * Math.sqrt(precision) * Math.exp(exponent - maxExponent);
        }
        logL += maxExponent + Math.log(total);
      }
      return logL;
    },
  };
}

/** The bins' shares have a flat Dirichlet prior, drawn by stick-breaking. Objects wholly out of range are left out. */
export function histogramPopulation(
  objects: readonly ReweightedSamples[],
  low: number,
  high: number,
  bins: number,
): ProblemDefinition {
  const binWidth = (high - low) / bins;
  // For each object, the density of its reweighted samples from the first to the last bin that has any.
  const rows = objects.flatMap(({ samples, weights }) => {
    const densities = histogram(samples, low, high, bins, weights).map((weight) => weight / binWidth);
    const firstBin = densities.findIndex((density) => density > 0);
    const lastBin = densities.findLastIndex((density) => density > 0);
    return firstBin < 0 ? [] : { firstBin, densities: densities.slice(firstBin, lastBin + 1) };
  });
  const names = Array.from({ length: bins }, (_, k) => `bin${k + 1}`);
  return {
    paramNames: names.slice(0, -1),
    derivedNames: names.slice(-1),
    transform(cube) {
      let rest = 1;
      const shares = cube.map((u, k) => {
        const share = -rest * Math.expm1(Math.log1p(-u) / (bins - 1 - k));
        rest -= share;
        return share;
      });
      return [...shares, Math.max(0, rest)];
    },
    logLikelihood(shares) {
      let logL = 0;
      for (const { firstBin, densities } of rows) {
        let total = 0;
        for (let k = 0; k < densities.length; k++) total += densities[k] * shares[firstBin + k];
        logL += Math.log(total);
      }
      return logL;
    },
  };
}
