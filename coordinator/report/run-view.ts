// A run as a report needs it, read from its folder: ours or UltraNest's, finished or not.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { Notices } from "../../shared/notices.js";
import { columnOfRows } from "../../shared/numerics/arrays.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import type { Outcome, Results } from "../../shared/sampling/results.js";
import type { FitSummary } from "../fit-results.js";
import type { LoadedFit } from "../input/load-fit.js";
import { findRun } from "../store/read-guess.js";
import { requireResults } from "../store/read-run.js";
import { readTable, readWeightedTable, type Table } from "../store/read-table.js";
import { holdsRun, RUN_FILES } from "../store/run-files.js";
import type { RunRecord } from "../store/run-record.js";
import { isOurs, openJournal, readRecord, replay } from "../store/saved-run.js";
import type { Subject } from "../subject.js";

export interface RunView {
  readonly folder: string;
  readonly results: Results & { readonly fit?: FitSummary };
  /** Missing for a run of UltraNest's. */
  readonly record?: RunRecord;
  readonly weights: Float64Array;
  /** A column for each of `paramnames`, and for each sampled one in the unit cube. */
  readonly values: readonly Float64Array[];
  readonly units: readonly Float64Array[];
  /** The columns of `chains/run.txt`. */
  readonly runTable?: Readonly<Record<string, ArrayLike<number>>>;
  /** Missing if the run is no fit, or its files are no longer what they were. */
  readonly fit?: LoadedFit;
}

type Samples = Pick<RunView, "results" | "weights" | "values" | "units" | "runTable">;

const columnsOf = ({ values, columns }: Pick<Table, "values" | "columns">): Float64Array[] =>
  Array.from({ length: columns }, (_, k) => columnOfRows(values, columns, k));

function fromFiles(run: string): Samples {
  const results = requireResults(run);
  const [[weights, , ...values], [, , ...units]] = ["", "_untransformed"].map((ending) =>
    columnsOf(readWeightedTable(join(run, `chains/weighted_post${ending}.txt`))),
  );
  if (values.length !== results.paramnames.length || units[0]?.length !== weights.length)
    throw new InputError(`the chains of ${run} do not match its ${RUN_FILES.results}. Restore them, or run it again.`);
  const table = existsSync(join(run, "chains/run.txt")) ? readTable(join(run, "chains/run.txt"), true) : undefined;
  return {
    results,
    weights,
    values,
    units,
    runTable: table && Object.fromEntries(columnsOf(table).map((own, k) => [table.names[k], own])),
  };
}

function fromOutcome(outcome: Outcome, subject?: Subject): Samples {
  const { layout, rows, weights } = outcome.points;
  const columns = columnsOf({ values: rows, columns: layout.width });
  const results = { ...outcome.results, ...subject?.describe(outcome).extra };
  return {
    results,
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
): Promise<(Subject & { fit: LoadedFit }) | undefined> {
  const { fitSubject } = await import("../spectral-fit.js");
  try {
    const subject = fitSubject(join(run, RUN_FILES.fit), { method: record.settings.method }, new Notices());
    if (subject.fingerprint === record.fingerprint) return subject;
    warn(
      "The data are not drawn or checked: the fit's files, or the models of this version, are not what they were in the run.",
    );
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`The data are not drawn or checked: ${error.message}`);
  }
  return undefined;
}

/** With `isJustSaved`, the files are known to be as new as the journal. With no `warn`, the fit is not loaded. */
export async function viewRun(given: string, warn?: (text: string) => void, isJustSaved = false): Promise<RunView> {
  const folder = holdsRun(given) ? given : findRun(given);
  if (folder === undefined) throw new InputError(`${given} is not a run. Name the folder that --out made.`);
  const record = isOurs(folder) ? readRecord(folder) : undefined;
  const subject = warn && record?.origin.kind === "fit" ? await reloadedFit(folder, record, warn) : undefined;
  const journal = isJustSaved ? undefined : openJournal(folder);
  const outcome = journal && (await replay(journal)).outcome({ stoppedEarly: true, reason: "it has not finished" });
  if (journal && !outcome)
    throw new InputError(`${folder} has nothing to show yet. Let it run, or go on with "rookery resume".`);
  return { folder, record, fit: subject?.fit, ...(outcome ? fromOutcome(outcome, subject) : fromFiles(folder)) };
}
