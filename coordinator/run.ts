// One run from start to end: the sampler, fed by a pool of workers, recorded in a folder.
import { InputError, LikelihoodError, messageOf, RunError } from "../shared/errors.js";
import type { Notice } from "../shared/notices.js";
import { Interrupted } from "../shared/sampling/jobs/job.js";
import { type Ending, nestedOutcome } from "../shared/sampling/nested/outcome.js";
import { EXCLUDED_LOG_L, type NestedProgress, type NestedSettings, Pass } from "../shared/sampling/nested/pass.js";
import { Tree } from "../shared/sampling/nested/tree.js";
import { priorEdgeWarnings } from "../shared/sampling/prior-edges.js";
import { RowLayout } from "../shared/sampling/problem.js";
import type { Outcome } from "../shared/sampling/results.js";
import { Pool } from "./cluster/pool.js";
import { checkWhole, type ExecutionOptions, nestedSettings, type RunOptions } from "./options.js";
import { type Result, type Timing, toResult } from "./result.js";
import { JournalledFarm } from "./store/journalled-farm.js";
import { RunDirectory } from "./store/run-directory.js";
import { FORMAT_VERSION, type RunRecord } from "./store/run-record.js";
import { RunStore } from "./store/run-store.js";
import type { Subject } from "./subject.js";
import { VERSION } from "./version.js";

const PROGRESS_EVERY_MS = 100;
const FEWEST_EFFECTIVE_SAMPLES = 100;

/** The run was stopped before it had any result. If it has a folder, it can be resumed. */
export class StoppedError extends Error {
  override readonly name = "StoppedError";
}

class Run<Extra extends object> {
  private readonly warnings = new Set<string>();
  private readonly store?: RunStore;

  constructor(
    private readonly subject: Subject<Extra>,
    private readonly settings: NestedSettings,
    private readonly options: ExecutionOptions,
    directory?: RunDirectory,
  ) {
    const told = new Set<string>();
    const onTrouble = (text: string): void => {
      if (!told.has(text)) this.tell({ level: "note", text });
      told.add(text);
    };
    this.store = directory && new RunStore(directory, subject.files, onTrouble);
  }

  async execute(notices: readonly Notice[]): Promise<Result & Extra> {
    const { store } = this;
    const tree = new Tree(new RowLayout(this.subject.problem));
    try {
      for (const notice of notices) this.tell(notice);
      const { ending, timing } = await this.sample(tree);
      if (!tree.parents.some((_, node) => tree.logL(node) > EXCLUDED_LOG_L))
        throw new StoppedError("The run was stopped before it had a result.");
      const outcome = await this.conclude(nestedOutcome(tree, this.settings, ending));
      await store?.save(tree, outcome, timing);
      store?.directory.log("INFO", `ln Z = ${outcome.results.logz} +- ${outcome.results.logzerr}; ${ending.reason}`);
      await store?.close();
      return toResult(outcome, timing);
    } catch (error) {
      store?.directory.log("ERROR", messageOf(error));
      await store?.close();
      if (tree.size === 0 && !(error instanceof StoppedError)) store?.directory.discard();
      else if (store && (error instanceof LikelihoodError || error instanceof RunError)) {
        error.message += `\nThe work so far is kept in ${store.directory.path}.`;
      }
      throw error;
    }
  }

  private async sample(tree: Tree): Promise<{ ending: Ending; timing: Timing }> {
    const { subject, options, store } = this;
    const start = performance.now();
    const pool = new Pool(subject.problem, { ...options, ship: subject.ship, onNotice: (notice) => this.tell(notice) });
    const journalled = store && new JournalledFarm(pool, store.journal);
    let shownAt = start;
    const onChunk = (progress: () => NestedProgress): void => {
      const now = performance.now();
      if (now - shownAt < PROGRESS_EVERY_MS) return;
      shownAt = now;
      store?.snapshotIfDue(tree, () => pass.calls);
      const seconds = (now - start) / 1e3;
      options.onProgress?.({ ...progress(), seconds, callsPerSecond: pool.work.calls / seconds });
    };
    const pass = new Pass(tree, subject.problem, journalled ?? pool, this.settings, onChunk);

    let ending = {
      converged: true,
      reason: `the live points hold under ${100 * this.settings.fracRemain} % of the evidence, or all tie`,
    };
    try {
      await pass.run();
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      ending = { converged: false, reason: "it was interrupted" };
    } finally {
      await pool.close();
    }
    const timing = {
      seconds: (performance.now() - start) / 1e3,
      likelihood_seconds: pool.work.likelihoodSeconds,
      workers: pool.workersJoined,
      calls_ahead: Math.max(0, pool.work.calls + (journalled?.replayedCalls ?? 0) - pass.calls),
    };
    return { ending: { ...ending, calls: pass.calls }, timing };
  }

  /** Adds the warnings that hold for any method, and what the subject has to say. */
  private async conclude(outcome: Outcome): Promise<Outcome & { results: Extra }> {
    const { results, points } = outcome;
    const found = [...results.warnings];
    if (!results.converged)
      found.push(`The run has not converged: ${results.stop_reason}. Do not rely on its numbers.`);
    else found.push(...(await priorEdgeWarnings(this.subject.problem, points)));
    if (results.ess < FEWEST_EFFECTIVE_SAMPLES) {
      found.push(`Nearly all weight is on a few points: the effective sample size is ${results.ess.toFixed(1)}.`);
    }
    results.paramnames.forEach((name, k) => {
      if (!Number.isFinite(results.posterior.mean[k]))
        found.push(`${name} is not a finite number at some posterior points.`);
    });
    for (const text of found) this.store?.directory.log("WARNING", text);
    return {
      ...outcome,
      results: { ...results, warnings: [...this.warnings, ...found], ...this.subject.describe(results) },
    };
  }

  private tell(notice: Notice): void {
    if (notice.level === "warning") this.warnings.add(notice.text);
    this.store?.directory.log(notice.level === "warning" ? "WARNING" : "INFO", notice.text);
    this.options.onNotice?.(notice);
  }
}

function checkWorkers({ ship }: Subject, { workers }: ExecutionOptions): void {
  if (workers !== undefined) checkWhole("The number of workers", workers, 0, 1024);
  if (workers && !ship)
    throw new InputError("Workers load a problem from its file. Give the module's path instead of an object.");
}

/** `notices` are those from loading the subject. They are told only once nothing more can be refused. */
export async function startRun<Extra extends object>(
  subject: Subject<Extra>,
  options: RunOptions,
  notices: readonly Notice[] = [],
): Promise<Result & Extra> {
  const { problem, origin, fingerprint } = subject;
  const { paramNames, derivedNames } = problem;
  checkWorkers(subject, options);
  const settings = nestedSettings(options, paramNames.length);
  const record = {
    formatVersion: FORMAT_VERSION,
    rookeryVersion: VERSION,
    origin,
    fingerprint,
    paramNames,
    derivedNames,
    settings,
  };
  const directory =
    options.out === undefined
      ? undefined
      : RunDirectory.create(options.out, record, subject.files, options.overwrite ?? false);
  return new Run(subject, settings, options, directory).execute(notices);
}

export async function continueRun<Extra extends object>(
  subject: Subject<Extra>,
  path: string,
  record: RunRecord,
  options: ExecutionOptions,
  notices: readonly Notice[] = [],
): Promise<Result & Extra> {
  checkWorkers(subject, options);
  if (subject.fingerprint !== record.fingerprint) {
    const what =
      record.origin.kind === "fit"
        ? "its data, model or priors have"
        : record.origin.kind === "module"
          ? `${record.origin.path} has`
          : "the problem has";
    throw new InputError(
      `${path} cannot be resumed: ${what} changed since it began. Undo the change, or start a new run.`,
    );
  }
  return new Run(subject, record.settings, options, RunDirectory.reopen(path, record)).execute(notices);
}
