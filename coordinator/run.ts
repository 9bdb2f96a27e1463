// One run from start to end: a sampler, fed by a pool of workers, recorded in a folder.
import { InputError, LikelihoodError, messageOf, RunError, StoppedError } from "../shared/errors.js";
import type { Notice } from "../shared/notices.js";
import { Interrupted } from "../shared/sampling/jobs/job.js";
import { createSampler } from "../shared/sampling/methods.js";
import { priorEdgeWarnings } from "../shared/sampling/prior-edges.js";
import type { Outcome } from "../shared/sampling/results.js";
import { CallBudget, type Ending, type Sampler, type StoredPoints } from "../shared/sampling/sampler.js";
import type { Settings } from "../shared/sampling/settings.js";
import { checkTransform } from "../shared/sampling/transform-check.js";
import { Pool } from "./cluster/pool.js";
import type { ExecutionOptions, RunOptions } from "./options.js";
import { type Result, type Timing, toResult } from "./result.js";
import { checkExecution, settingsFor } from "./settings.js";
import { JournalledFarm } from "./store/journalled-farm.js";
import { RunDirectory } from "./store/run-directory.js";
import { FORMAT_VERSION, type RunRecord } from "./store/run-record.js";
import { RunStore } from "./store/run-store.js";
import type { Subject } from "./subject.js";
import { VERSION } from "./version.js";

const PROGRESS_EVERY_MS = 100;
const FEWEST_EFFECTIVE_SAMPLES = 100;

export interface Finished<Extra extends object> {
  readonly result: Result & Extra;
  readonly points: StoredPoints;
}

class Run<Extra extends object> {
  private readonly told = new Map<string, Notice["level"]>();
  private readonly budget: CallBudget;
  private readonly store?: RunStore;
  private readonly pool: Pool;
  private readonly journalled?: JournalledFarm;
  private readonly sampler: Sampler;
  private readonly startedAt = performance.now();
  private shownAt = this.startedAt;

  constructor(
    private readonly subject: Subject<Extra>,
    settings: Settings,
    private readonly options: ExecutionOptions,
    directory?: RunDirectory,
  ) {
    const tell = (notice: Notice): void => this.tell(notice);
    const { maxCalls, maxIterations = Infinity, maxLoops = Infinity } = options;
    this.budget = new CallBudget(maxCalls);
    this.store = directory && new RunStore(directory, subject.files, (text) => tell({ level: "note", text }));
    this.pool = new Pool(subject.problem, { ...options, ship: subject.ship, onNotice: tell });
    this.journalled = this.store && new JournalledFarm(this.pool, this.store.journal);
    const farm = this.journalled ?? this.pool;
    this.sampler = createSampler(
      { problem: subject.problem, farm, budget: this.budget, maxIterations, maxLoops, tell, tick: () => this.tick() },
      settings,
    );
  }

  async execute(notices: readonly Notice[]): Promise<Finished<Extra>> {
    const { store, sampler } = this;
    try {
      const ending = await this.sample(notices);
      const timing = this.timing();
      const raw = sampler.outcome(ending);
      if (!raw) throw new StoppedError(`The run stopped before it had a result: ${ending.reason}.`);
      const outcome = await this.conclude(raw);
      const points = sampler.stored();
      await store?.save(points, outcome, timing);
      store?.directory.log("INFO", `The run ended: ${ending.reason}.`);
      await store?.close();
      return { result: toResult(outcome, timing), points };
    } catch (error) {
      const hasWork = this.budget.used > 0 || error instanceof StoppedError;
      store?.directory.log("ERROR", messageOf(error));
      if (hasWork && error instanceof LikelihoodError) store?.takeSnapshot(() => this.current());
      await store?.close();
      if (!hasWork) store?.directory.discard();
      else if (store && (error instanceof LikelihoodError || error instanceof RunError))
        error.message += `\nThe work so far is kept in ${store.directory.path}.`;
      throw error;
    }
  }

  private async sample(notices: readonly Notice[]): Promise<Ending> {
    try {
      for (const notice of notices) this.tell(notice);
      const reason = await this.sampler.run();
      this.showProgress();
      return { stoppedEarly: false, reason };
    } catch (error) {
      if (error instanceof Interrupted) return { stoppedEarly: true, reason: error.message };
      throw error;
    } finally {
      await this.pool.close();
    }
  }

  private current(): { points: StoredPoints; calls: number } {
    return { points: this.sampler.stored(), calls: this.budget.used };
  }

  private tick(): void {
    if (performance.now() - this.shownAt < PROGRESS_EVERY_MS || this.budget.used === 0) return;
    this.store?.snapshotIfDue(() => this.current());
    this.showProgress();
  }

  private showProgress(): void {
    this.shownAt = performance.now();
    const seconds = (this.shownAt - this.startedAt) / 1e3;
    try {
      this.options.onProgress?.({
        ...this.sampler.progress(),
        calls: this.budget.used,
        seconds,
        callsPerSecond: this.pool.work.calls / seconds,
      });
    } catch (error) {
      this.tell({ level: "note", text: `Progress could not be shown (${messageOf(error)}). The run goes on.` });
    }
  }

  private timing(): Timing {
    const { work, waitedSeconds, workersJoined } = this.pool;
    const seconds = (performance.now() - this.startedAt) / 1e3;
    return {
      seconds,
      likelihood_seconds: work.likelihoodSeconds,
      sampler_seconds: seconds - waitedSeconds + work.taskSeconds - work.likelihoodSeconds,
      workers: workersJoined,
      calls_ahead: Math.max(0, work.calls + (this.journalled?.replayedCalls ?? 0) - this.budget.used),
    };
  }

  /** Adds the warnings that hold for any method, and what the subject has to say. */
  private async conclude(outcome: Outcome): Promise<Outcome & { results: Extra }> {
    const { results, points } = outcome;
    const found = [...results.warnings];
    if (results.stopped_early)
      found.push(`The run has not converged: ${results.stop_reason}. Do not rely on its numbers.`);
    else found.push(...(await priorEdgeWarnings(this.subject.problem, points)));
    if (results.ess < FEWEST_EFFECTIVE_SAMPLES) {
      found.push(`The result rests on few points: the effective sample size is ${results.ess.toFixed(1)}.`);
    }
    results.paramnames.forEach((name, k) => {
      if (!Number.isFinite(results.posterior.mean[k]))
        found.push(`${name} is not a finite number at some posterior points.`);
    });
    for (const text of found) this.store?.directory.log("WARNING", text);
    const earlier = [...this.told].flatMap(([text, level]) => (level === "warning" ? [text] : []));
    return { ...outcome, results: { ...results, warnings: [...earlier, ...found], ...this.subject.describe(results) } };
  }

  /** Each text is told once. */
  private tell(notice: Notice): void {
    if (this.told.has(notice.text)) return;
    this.told.set(notice.text, notice.level);
    this.store?.directory.log(notice.level === "warning" ? "WARNING" : "INFO", notice.text);
    this.options.onNotice?.(notice);
  }
}

function checkWorkers({ ship }: Subject, options: ExecutionOptions): void {
  checkExecution(options);
  if (options.workers && !ship) {
    throw new InputError(
      "Workers load a problem, and any region of your own, from its file. Give the module's path instead of an object.",
    );
  }
}

/** `notices` are those from loading the subject. They are told only once nothing more can be refused. */
export async function startRun<Extra extends object>(
  given: Subject<Extra>,
  options: RunOptions,
  notices: readonly Notice[] = [],
): Promise<Finished<Extra>> {
  const { problem, origin, fingerprint } = given;
  try {
    const hasOwnRegion = typeof options.region === "object";
    const subject = hasOwnRegion
      ? { ...given, problem: Object.assign(problem, { region: options.region }), ship: undefined }
      : given;
    checkWorkers(subject, options);
    const settings = settingsFor(options, problem);
    await checkTransform(problem, settings.seed);
    const { paramNames, derivedNames } = problem;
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
    return await new Run(subject, settings, options, directory).execute(notices);
  } finally {
    await problem.close?.();
  }
}

export async function continueRun<Extra extends object>(
  subject: Subject<Extra>,
  path: string,
  record: RunRecord,
  options: ExecutionOptions,
  notices: readonly Notice[] = [],
): Promise<Finished<Extra>> {
  const { origin, settings } = record;
  try {
    checkWorkers(subject, options);
    if (subject.fingerprint !== record.fingerprint) {
      const what =
        origin.kind === "fit"
          ? "its data, model or priors have"
          : origin.kind === "module"
            ? `${origin.path} has`
            : "the problem has";
      throw new InputError(
        `${path} cannot be resumed: ${what} changed since it began. Undo the change, or start a new run.`,
      );
    }
    if (settings.method === "nested" && settings.region === "custom" && !subject.problem.region) {
      throw new InputError(
        `${path} used a region of your own. To resume it, give that as the "region" of the problem.`,
      );
    }
    return await new Run(subject, settings, options, RunDirectory.reopen(path, record)).execute(notices);
  } finally {
    await subject.problem.close?.();
  }
}
