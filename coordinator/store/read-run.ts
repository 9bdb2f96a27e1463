import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import type { Outcome, Results } from "../../shared/sampling/results.js";
import { readTable, readWeightedTable } from "./read-table.js";
import { holdsCampaign, readResults, RUN_FILES } from "./run-files.js";

export interface WeightedSamples {
  /** In the unit cube. */
  readonly upoints: number[][];
  readonly points: number[][];
  /** The weights sum to 1. */
  readonly weights: number[];
  readonly logl: number[];
}

/** A run as read from its folder. A run of UltraNest's lacks the keys that only Rookery writes. */
export interface StoredRun extends Results {
  readonly samples: number[][];
  readonly weighted_samples: WeightedSamples;
}

function readChain(run: string, name: string): number[][] {
  const path = join(run, "chains", name);
  const { values, columns } = name.startsWith("weighted") ? readWeightedTable(path) : readTable(path, true);
  return Array.from({ length: values.length / columns || 0 }, (_, row) =>
    Array.from(values.subarray(row * columns, (row + 1) * columns)),
  );
}

export function readSamples(run: string): number[][] {
  return readChain(run, "equal_weighted_post.txt");
}

export function readWeightedSamples(run: string): WeightedSamples {
  const weighted = readChain(run, "weighted_post.txt");
  return {
    upoints: readChain(run, "weighted_post_untransformed.txt").map((row) => row.slice(2)),
    points: weighted.map((row) => row.slice(2)),
    weights: weighted.map(([weight]) => weight),
    logl: weighted.map(([, logL]) => logL),
  };
}

export function requireResults(run: string): Results {
  if (holdsCampaign(run))
    throw new InputError(`${run} is a campaign, and not a single run. "rookery rerun" makes a run of one of its fits.`);
  const results = readResults(run);
  if (results) return results;
  const hint = existsSync(join(run, RUN_FILES.record))
    ? `Finish it with "rookery resume ${run}".`
    : "Name a run's folder.";
  throw new InputError(`${run} has no ${RUN_FILES.results}. ${hint}`);
}

/** Reads a run of Rookery's or of UltraNest's. A number that the file gives as null is NaN. */
export function readRun(run: string): StoredRun {
  return { ...requireResults(run), samples: readSamples(run), weighted_samples: readWeightedSamples(run) };
}

/** A finished run's outcome, as its sampler returned it, but without the table of `chains/run.txt`. */
export function readOutcome(run: string): Outcome {
  const { samples, weighted_samples: weighted, ...results } = readRun(run);
  const names = results.paramnames;
  const dimensions = results.maximum_likelihood.point_untransformed.length;
  const layout = new RowLayout({
    paramNames: names.slice(0, dimensions),
    derivedNames: names.slice(dimensions),
    wrapped: [],
  });
  const mismatch = new InputError(`the chains of ${run} do not match each other. Restore them, or run it again.`);
  if (weighted.upoints.length !== weighted.points.length) throw mismatch;

  const rows = new Float64Array(weighted.points.length * layout.width);
  const keyOf = (point: readonly number[]): string => point.slice(0, dimensions).join();
  const rowsOfPoint = new Map<string, number[]>();
  weighted.points.forEach((point, row) => {
    rows.set([weighted.logl[row], ...weighted.upoints[row], ...point].slice(0, layout.width), row * layout.width);
    const key = keyOf(point);
    if (!rowsOfPoint.get(key)?.push(row)) rowsOfPoint.set(key, [row]);
  });
  // An MCMC walker that stayed in place has several equal rows, each of which is one sample. So equal rows take turns.
  const equalWeightRows = Int32Array.from(samples, (sample) => {
    const equalRows = rowsOfPoint.get(keyOf(sample));
    if (!equalRows) throw mismatch;
    equalRows.push(equalRows.shift()!);
    return equalRows.at(-1)!;
  });
  return { results, points: { layout, rows, weights: Float64Array.from(weighted.weights) }, equalWeightRows };
}
