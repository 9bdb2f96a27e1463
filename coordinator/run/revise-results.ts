// Writes a finished run's files again for a new record, from its saved points and without a likelihood call.
import { pointOfRow, summarisePosterior } from "../../shared/sampling/posterior.js";
import { type Problem, RowLayout } from "../../shared/sampling/problem.js";
import type { Outcome, Results } from "../../shared/sampling/results.js";
import type { Snapshot } from "../store/points-file.js";
import { readSnapshot } from "../store/read-points.js";
import { readOutcome } from "../store/read-run.js";
import type { RunDirectory } from "../store/run-directory.js";
import type { RunRecord } from "../store/run-record.js";
import { writePoints } from "../store/run-store.js";
import { retransformRows, retransformState } from "./derived-columns.js";
import { notFiniteWarnings } from "./run.js";
import type { RunTarget } from "./target.js";

async function outcomeWithNewColumns(problem: Problem, outcome: Outcome): Promise<Outcome> {
  const { results } = outcome;
  const layout = new RowLayout(problem);
  const rows = await retransformRows(problem, outcome.points.rows, outcome.points.layout.width);
  const points = { ...outcome.points, layout, rows };
  const { logl, point_untransformed: unit } = results.maximum_likelihood;
  const best = pointOfRow(layout, await retransformRows(problem, Float64Array.of(logl, ...unit), layout.theta));
  // What a method says of the sampled parameters stands, and the derived ones are summarised again.
  const summary = {
    ...summarisePosterior(points, problem.wrapped),
    ...(results.best_fit && { mean: best.point, median: best.point }),
  };
  const posterior = { ...results.posterior };
  for (const key of ["mean", "stdev", "median", "errlo", "errup"] as const)
    posterior[key] = [...posterior[key].slice(0, layout.dimensions), ...summary[key].slice(layout.dimensions)];
  const sampledOnly = (values: readonly number[]): number[] => values.slice(0, layout.dimensions);
  const revised: Results = {
    ...results,
    posterior,
    maximum_likelihood: best,
    paramnames: layout.names,
    // These hold a value for each parameter at points that were not saved, so they lose the derived ones.
    independent_runs: results.independent_runs?.map((run) => ({ ...run, median: sampledOnly(run.median) })),
    step_calibration: results.step_calibration?.map((run) => ({ ...run, median: sampledOnly(run.median) })),
    best_fit: results.best_fit && {
      ...results.best_fit,
      minima: results.best_fit.minima.map((minimum, i) => ({
        ...minimum,
        point: i === 0 ? best.point : sampledOnly(minimum.point),
      })),
    },
  };
  const outdated = notFiniteWarnings(results);
  const warnings = [...results.warnings.filter((text) => !outdated.includes(text)), ...notFiniteWarnings(revised)];
  return { ...outcome, points, results: { ...revised, warnings } };
}

async function snapshotWithNewColumns(problem: Problem, snapshot: Snapshot, width: number): Promise<Snapshot> {
  const rows = await retransformRows(problem, snapshot.points.rows, width);
  return {
    ...snapshot,
    points: { ...snapshot.points, rows },
    state: await retransformState(problem, snapshot.state, width),
  };
}

/**
 * The run's points stay as they are, and all that is derived from them follows `record`. That is written last, so that
 * the same command completes a revision that was killed.
 */
export async function reviseResults(
  target: RunTarget,
  directory: RunDirectory,
  earlier: RunRecord,
  record: RunRecord,
): Promise<Results> {
  let outcome = readOutcome(directory.path);
  const saved = await readSnapshot(directory.path);
  let snapshot = saved?.snapshot;
  if (record.fingerprint !== earlier.fingerprint) {
    outcome = await outcomeWithNewColumns(target.problem, outcome);
    snapshot = saved && (await snapshotWithNewColumns(target.problem, saved.snapshot, saved.width));
  }
  const { extra, files } = target.describe(outcome, record);
  const ofSampling = outcome.results.warnings.filter((text) => !earlier.warnings.includes(text));
  const results = { ...outcome.results, warnings: [...new Set([...record.warnings, ...ofSampling])], ...extra };
  directory.makeFolders();
  if (snapshot) await writePoints(directory, { ...snapshot, record, results });
  directory.writeOutcome({ ...outcome, files, results });
  directory.writeRecord(record);
  return results;
}
