// A run as a report needs it: ours or UltraNest's, finished or not.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { Notices } from "../../shared/notices.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import type { Outcome, Results } from "../../shared/sampling/results.js";
import type { FitSummary } from "../features/fit/results.js";
import { type Chains, columnsOf, readChains, runFolderOf } from "../input/chains.js";
import type { LoadedFit } from "../input/load-fit.js";
import type { Ended } from "../run/closing-report.js";
import type { RunTarget } from "../run/target.js";
import { requireResults } from "../store/read-run.js";
import { readTable } from "../store/read-table.js";
import { RUN_FILES } from "../store/run-files.js";
import type { RunRecord } from "../store/run-record.js";
import { isOurs, openJournal, readRecord, replay } from "../store/saved-run.js";

export interface RunView extends Chains {
  readonly folder: string;
  readonly results: Results & { readonly fit?: FitSummary };
  /** Missing for a run of UltraNest's. */
  readonly record?: RunRecord;
  /** The columns of `chains/run.txt`. */
  readonly runTable?: Readonly<Record<string, ArrayLike<number>>>;
  /** Missing if the run is no fit, or its files are no longer what they were. */
  readonly fit?: LoadedFit;
}

type Samples = Pick<RunView, "results" | "weights" | "values" | "units" | "runTable">;

function fromFiles(run: string): Samples {
  const results = requireResults(run);
  const table = existsSync(join(run, "chains/run.txt")) ? readTable(join(run, "chains/run.txt"), true) : undefined;
  return {
    results,
    ...readChains(run, results.paramnames),
    runTable: table && Object.fromEntries(columnsOf(table).map((own, k) => [table.names[k], own])),
  };
}

function fromOutcome(outcome: Outcome): Samples {
  const { layout, rows, weights } = outcome.points;
  const columns = columnsOf({ values: rows, columns: layout.width });
  return {
    results: outcome.results,
    weights,
    values: columns.slice(layout.theta),
    units: columns.slice(RowLayout.UNIT, layout.theta),
    runTable: outcome.runTable?.(),
  };
}

async function reloadedFit(
  run: string,
  record: RunRecord,
  warn: (text: string) => void,
): Promise<(RunTarget & { fit: LoadedFit }) | undefined> {
  const { fitTarget } = await import("../features/fit/target.js");
  try {
    const target = fitTarget(join(run, RUN_FILES.fit), { method: record.settings.method }, new Notices());
    if (target.fingerprint === record.fingerprint) return target;
    warn(
      "The data are not drawn or checked: the fit's files, or the models of this version, are not what they were in the run.",
    );
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`The data are not drawn or checked: ${error.message}`);
  }
  return undefined;
}

/** Without the fit, `warn` is told why. */
export async function viewRun(given: string, warn: (text: string) => void): Promise<RunView> {
  const folder = runFolderOf(given);
  const record = isOurs(folder) ? readRecord(folder) : undefined;
  const target = record?.origin.kind === "fit" ? await reloadedFit(folder, record, warn) : undefined;
  const journal = openJournal(folder);
  if (!journal) return { folder, record, fit: target?.fit, ...fromFiles(folder) };
  const outcome = (await replay(journal)).outcome({ stoppedEarly: true, reason: "it has not finished" });
  if (!outcome) throw new InputError(`${folder} has nothing to show yet. Let it run, or go on with "rookery resume".`);
  const results = { ...outcome.results, ...target?.describe(outcome).extra };
  return { folder, record, fit: target?.fit, ...fromOutcome({ ...outcome, results }) };
}

/** A run that has just ended. Its chains and data may be too large to read a second time. */
export function viewEnded(folder: string, { record, target, outcome }: Ended): RunView {
  return { folder, record, fit: "fit" in target ? (target.fit as LoadedFit) : undefined, ...fromOutcome(outcome) };
}
