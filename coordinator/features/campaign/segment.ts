// One leg of a campaign: the fits that are missing, shared out over a pool and journalled as they end.
import { availableParallelism } from "node:os";
import { REAL_DATA } from "../../../shared/campaign/job.js";
import { type Trial, TrialTable } from "../../../shared/campaign/table.js";
import { messageOf } from "../../../shared/errors.js";
import { kernelName } from "../../../shared/kernel/choice.js";
import { Interrupted, type JobReader } from "../../../shared/sampling/jobs/job.js";
import { formatCount, plural } from "../../../shared/text.js";
import { MAX_AUTOMATIC_WORKERS, Pool } from "../../cluster/pool.js";
import type { ExecutionOptions } from "../../run/options.js";
import type { Progress } from "../../run/progress.js";
import { openCluster } from "../../run/request.js";
import { replaceText } from "../../store/atomic.js";
import type { JournalWriter } from "../../store/journal.js";
import type { RunDirectory } from "../../store/run-directory.js";
import { toJson } from "../../store/run-files.js";
import { journalOf } from "./folder.js";
import { recordKernels } from "./kernels.js";
import type { Batch, CampaignPlan, SourceInputs, StoredTrial } from "./plan.js";
import { fitsOf } from "./record.js";
import type { Trials } from "./trial-store.js";

const TICK_MS = 100;
const STATUS_EVERY_MS = 1000;
/** With this many fits to do, workers will repay their start. */
const FITS_FOR_WORKERS = 12;
/** Jobs that are kept open for each worker. */
const JOBS_PER_WORKER = 2;
const AS_RECORDED: SourceInputs = { priors: "", files: "" };

interface OpenBatch {
  readonly reader: JobReader;
  unread: number;
}

export class CampaignSegment {
  private readonly table: TrialTable;
  private readonly missing: readonly number[];
  private readonly total: number;
  private readonly startedAt = performance.now();
  private readonly told = new Set<string>();
  private statusAt = -Infinity;
  private real?: Trial;
  private done: number;
  private failed = 0;
  private unfinishedJobs = 0;
  private topUp?: () => void;
  private pool!: Pool;
  private journal!: JournalWriter<StoredTrial>;

  constructor(
    private readonly plan: CampaignPlan,
    private readonly directory: RunDirectory,
    private readonly earlier: Trials,
    private readonly options: ExecutionOptions,
    private readonly askedAt: number,
  ) {
    const { record } = plan;
    const all = fitsOf(record);
    // A source that failed may have had its files mended since.
    const isDone = (fit: number): boolean =>
      earlier.rows.has(fit) && !(record.kind === "catalogue" && earlier.rows.get(fit)!.error);
    this.table = new TrialTable(record.shape);
    this.missing = all.filter((fit) => !isDone(fit));
    [this.total, this.done] = [all.length, all.length - this.missing.length];
    if (earlier.rows.has(REAL_DATA)) this.real = earlier.whole(REAL_DATA);
  }

  get hasWork(): boolean {
    return this.missing.length > 0;
  }

  /** Resolves to why it stopped, if it did before its end. */
  async run(): Promise<string | undefined> {
    const { plan, directory } = this;
    const cores = Math.min(availableParallelism(), MAX_AUTOMATIC_WORKERS);
    const { listen, hosts, signal } = this.options;
    const isWorthIt =
      plan.makePayload && cores > 1 && this.missing.length >= FITS_FOR_WORKERS && listen === undefined && !hosts;
    const cluster = await openCluster({ options: this.options }, directory.path);
    const options = { ...this.options, workers: this.options.workers ?? (isWorthIt && !cluster ? cores : undefined) };
    const onNote = (text: string): void => this.note(text);
    const pool = (this.pool = new Pool(plan.problem, {
      ...options,
      cluster: cluster ?? (await openCluster({ options })),
      makePayload: plan.makePayload,
      folder: directory.path,
      onNote,
      isUnchecked: true,
    }));
    const interrupt = (): void => pool.fail(new Interrupted("it was interrupted"));
    let timer: NodeJS.Timeout | undefined;
    let stopReason: string | undefined;
    try {
      this.journal = journalOf(directory, [this.earlier], (error) =>
        this.note(`The journal cannot be written (${messageOf(error)}). The fits go on, and writing is tried again.`),
      );
      signal?.addEventListener("abort", interrupt);
      timer = setInterval(() => this.tick(), TICK_MS);
      if (signal?.aborted) interrupt();
      else pool.start();
      if (plan.record.hasReal && !this.real) await this.work([REAL_DATA]);
      await this.work(this.missing);
      this.tick();
    } catch (error) {
      if (!(error instanceof Interrupted)) throw error;
      stopReason = error.message;
    } finally {
      clearInterval(timer);
      signal?.removeEventListener("abort", interrupt);
      await pool.close();
      await this.journal?.close(true);
    }
    recordKernels(directory, [kernelName(), ...(pool.cluster?.registry?.kernels ?? [])]);
    return stopReason;
  }

  private async work(fits: readonly number[]): Promise<void> {
    const batches = this.plan.batches(fits, this.real)[Symbol.iterator]();
    const open: OpenBatch[] = [];
    const topUp = (this.topUp = (): void => {
      const room = (): boolean =>
        this.unfinishedJobs < JOBS_PER_WORKER * (this.pool.cluster?.registry?.workingCount || 1);
      for (let next; room() && !(next = batches.next()).done;) open.push(...this.open(next.value));
    });
    for (topUp(); open.length > 0; topUp()) {
      await open[0].reader.next();
      if (--open[0].unread === 0) open.shift()!.reader.close();
    }
    this.topUp = undefined;
  }

  private open(batch: Batch): OpenBatch[] {
    const { seed } = this.plan.record.options;
    if (!("job" in batch)) {
      this.keep({ ...this.table.failure(seed, batch.fit, batch.error), ...AS_RECORDED });
      return [];
    }
    const { job, inputs = AS_RECORDED } = batch;
    let left = job.end;
    this.unfinishedJobs++;
    const reader = this.pool.open(job, () => null, {
      from: 0,
      finished: new Map(),
      onFinished: (item, { trial, fault }) => {
        this.keep({ ...(trial ?? this.table.failure(seed, job.fits[item], fault!)), ...inputs });
        if (--left === 0) this.unfinishedJobs--;
      },
    });
    return [{ reader, unread: job.end }];
  }

  private keep(trial: StoredTrial): void {
    this.journal.append(trial);
    if (trial.fit === REAL_DATA) return void (this.real = trial);
    this.done++;
    if (trial.error) this.failed++;
  }

  private tick(): void {
    const { pool, options, directory, done, total, failed } = this;
    const now = performance.now();
    // A leg ends with at least one fit done, so that legs which are too short still add up.
    if (now - this.askedAt > 1e3 * (options.maxTime ?? Infinity) && pool.work.tasks > 0)
      pool.fail(new Interrupted(`it reached the time limit of ${options.maxTime} s`));
    const [seconds, registry] = [(now - this.startedAt) / 1e3, pool.cluster?.registry];
    const stage = `${formatCount(done)} of ${plural(total, "fit")}${failed > 0 ? `, ${formatCount(failed)} failed` : ""}`;
    const progress: Progress = {
      iteration: done,
      logZ: NaN,
      remainingShare: NaN,
      done: done / total,
      stage,
      seconds,
      calls: pool.work.calls,
      callsPerSecond: pool.work.calls / seconds,
      workers: registry?.workingCount ?? 0,
    };
    try {
      directory.checkStillOurs();
      this.journal.flush();
      this.topUp?.();
    } catch (error) {
      pool.fail(error);
    }
    try {
      if (done > 0 || seconds > 1) options.onProgress?.(progress);
      if (now - this.statusAt < STATUS_EVERY_MS) return;
      this.statusAt = now;
      replaceText(directory.file("status"), toJson({ progress, hosts: registry?.hosts ?? {} }));
    } catch (error) {
      this.note(`Progress could not be shown (${messageOf(error)}). The campaign goes on.`);
    }
  }

  private note(text: string): void {
    if (!this.told.has(text)) this.options.onNotice?.({ level: "note", text });
    this.told.add(text);
  }
}
