import type { WeightedRows } from "../shared/sampling/posterior.js";
import { RowLayout } from "../shared/sampling/problem.js";
import type { Outcome, Results } from "../shared/sampling/results.js";

/** Where the time went. Unlike the results, it differs from one run to the next; `info/timing.json` keeps it. */
export interface Timing {
  /** From the first draw to the last. */
  readonly seconds: number;
  /** In the likelihood and the prior transform, summed over all processes. */
  readonly likelihood_seconds: number;
  /** In the sampler's own work, summed over all processes. */
  readonly sampler_seconds: number;
  /** How many worker processes joined. */
  readonly workers: number;
  /** Likelihood calls that were made ahead of need and never used. */
  readonly calls_ahead: number;
}

export interface WeightedSamples {
  /** In the unit cube. */
  readonly upoints: number[][];
  readonly points: number[][];
  /** They sum to 1. */
  readonly weights: number[];
  readonly logl: number[];
}

/** What the library returns: the content of `info/results.json`, and beside it what that file leaves out. */
export interface Result extends Results {
  /** Equal-weight posterior samples, shuffled, each in the order of `paramnames`. */
  readonly samples: number[][];
  readonly weighted_samples: WeightedSamples;
  readonly timing: Timing;
  /** After MCMC, the samples in their order: by kept step, then by walker. */
  readonly chain?: number[][][];
}

function slices({ layout, rows }: WeightedRows, chosen: Iterable<number>, from: number, to: number): number[][] {
  return Array.from(chosen, (row) => Array.from(rows.subarray(row * layout.width + from, row * layout.width + to)));
}

/** The extra properties are made on first use and are not enumerable, so the JSON of a result is results.json. */
export function toResult<Extra extends object>(outcome: Outcome & { results: Extra }, timing: Timing): Result & Extra {
  const { points, equalWeightRows } = outcome;
  const { layout, rows, weights } = points;
  let samples: number[][] | undefined;
  let weighted: WeightedSamples | undefined;
  return Object.defineProperties(
    { ...outcome.results },
    {
      timing: { value: timing },
      chain: {
        get() {
          const walkers = outcome.results.mcmc?.walkers;
          if (!walkers) return undefined;
          const all = slices(points, weights.keys(), layout.theta, layout.width);
          return Array.from({ length: all.length / walkers }, (_, step) =>
            all.slice(step * walkers, (step + 1) * walkers),
          );
        },
      },
      samples: { get: () => (samples ??= slices(points, equalWeightRows, layout.theta, layout.width)) },
      weighted_samples: {
        get: () =>
          (weighted ??= {
            upoints: slices(points, weights.keys(), RowLayout.UNIT, layout.theta),
            points: slices(points, weights.keys(), layout.theta, layout.width),
            weights: Array.from(weights),
            logl: Array.from(weights, (_, row) => rows[row * layout.width]),
          }),
      },
    },
  ) as Result & Extra;
}
