// The population behind many posteriors, by importance sampling of each (Hogg, Myers & Bovy 2010):
// L = Π_j Σ_m w_jm p(x_jm), where w is 1 over the prior that object j was fitted under.
import { histogram } from "../../../shared/campaign/frequencies.js";
import { pick, sortedOrder, sum } from "../../../shared/numerics/arrays.js";
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";

/** Equal-weight posterior samples of one object. `weights` take its prior out, and add up to 1. */
export interface Member {
  readonly samples: Float64Array;
  readonly weights: Float64Array;
}

const LOG_ROOT_TWO_PI = 0.5 * Math.log(2 * Math.PI);

/**
 * The prior's density at each sample, up to a factor, as du/dx between neighbours. It needs a coordinate u of the unit
 * cube of which x alone is a function; undefined if none of `units` is one.
 */
export function priorDensity(x: Float64Array, units: readonly Float64Array[]): Float64Array | undefined {
  const order = sortedOrder(x);
  const span = x[order[x.length - 1]] - x[order[0]];
  // Closer samples differ by little more than their rounding.
  const nodes: number[] = [];
  for (const i of order) if (nodes.length === 0 || x[i] - x[nodes.at(-1)!] > 1e-6 * span) nodes.push(i);
  const steps = (u: Float64Array): number[] => nodes.slice(1).map((i, k) => Math.sign(u[i] - u[nodes[k]]));
  const u = nodes.length > 2 ? units.find((own) => Math.abs(sum(steps(own))) === nodes.length - 1) : undefined;
  if (!u) return undefined;
  const density = new Float64Array(x.length);
  let k = 0;
  for (const i of order) {
    if (i === nodes[k + 1]) k++;
    const [below, above] = [nodes[Math.max(0, k - 1)], nodes[Math.min(nodes.length - 1, k + 1)]];
    density[i] = Math.abs(u[above] - u[below]) / (x[above] - x[below]);
  }
  return density;
}

/**
 * Runs of neighbouring samples as [weight, mean, variance], shortest in the tails and never across a gap. A Gaussian
 * population is then convolved with each exactly, at a fraction of the cost of all samples.
 */
function condensed({ samples, weights }: Member, runs: number): number[] {
  const order = sortedOrder(samples);
  const [x, w] = [pick(samples, order), pick(weights, order)];
  const widest = (2 * (x[x.length - 1] - x[0])) / runs;
  const runOf = (i: number): number => Math.floor((runs * Math.acos(1 - (2 * (i + 0.5)) / x.length)) / Math.PI);
  const nodes: number[] = [];
  for (let first = 0, end = 1; first < x.length; first = end++) {
    while (end < x.length && runOf(end) === runOf(first) && x[end] - x[first] <= widest) end++;
    let [total, offset, square] = [0, 0, 0];
    for (let i = first; i < end; i++) {
      total += w[i];
      offset += w[i] * (x[i] - x[first]);
      square += w[i] * (x[i] - x[first]) ** 2;
    }
    nodes.push(total, x[first] + offset / total, Math.max(0, square / total - (offset / total) ** 2));
  }
  return nodes;
}

/** The mean may lie a whole range beyond either limit, and the width be up to three ranges. */
export function gaussianPopulation(members: readonly Member[], low: number, high: number): ProblemDefinition {
  const runs = Math.min(64, Math.max(12, Math.round(6400 / members.length)));
  const all = members.map((own) => Float64Array.from(condensed(own, runs)));
  const width = high - low;
  return {
    paramNames: ["mean", "std"],
    transform: ([a, b]) => [low + width * (3 * a - 1), 3 * width * b],
    logLikelihood([mean, std]) {
      let logL = -LOG_ROOT_TWO_PI * all.length;
      for (const nodes of all) {
        // The largest exponent is taken out, so that a far object leaves a slope and no plateau.
        let [top, total] = [-Infinity, 0];
        for (let at = 0; at < nodes.length; at += 3) {
          const precision = 1 / (std * std + nodes[at + 2]);
          const exponent = -0.5 * precision * (nodes[at + 1] - mean) ** 2;
          if (exponent > top) {
            total *= Math.exp(top - exponent);
            top = exponent;
          }
          if (exponent > top - 30) total += nodes[at] * Math.sqrt(precision) * Math.exp(exponent - top);
        }
        logL += top + Math.log(total);
      }
      return logL;
    },
  };
}

/** Each bin's share has a flat Dirichlet prior, drawn by breaking a stick. Objects wholly out of range are left out. */
export function histogramPopulation(
  members: readonly Member[],
  low: number,
  high: number,
  bins: number,
): ProblemDefinition {
  const width = (high - low) / bins;
  const rows = members.flatMap(({ samples, weights }) => {
    const shares = histogram(samples, low, high, bins, weights).map((own) => own / width);
    const first = shares.findIndex((own) => own > 0);
    return first < 0 ? [] : { first, shares: shares.slice(first, shares.findLastIndex((own) => own > 0) + 1) };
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
    logLikelihood(heights) {
      let logL = 0;
      for (const { first, shares } of rows) {
        let total = 0;
        for (let k = 0; k < shares.length; k++) total += shares[k] * heights[first + k];
        logL += Math.log(total);
      }
      return logL;
    },
  };
}
