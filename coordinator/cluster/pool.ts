import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../shared/errors.js";
import type { Job, JobProgress } from "../../shared/jobs/job.js";
import { TaskRunner } from "../../shared/jobs/task-runner.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { type Chunk, type JobExecutor, Interrupted, type JobReader } from "../../shared/sampling/jobs/job.js";
import { evaluatePoint, type Problem, RowLayout } from "../../shared/sampling/problem.js";
import { ReferencePoints } from "../../shared/sampling/reference-points.js";
import { plural } from "../../shared/text.js";
import { type OpenJob, TaskQueue, type WorkDone } from "./task-queue.js";
import type { WorkerCluster, WorkerClusterOptions } from "./worker-cluster.js";
import type { ProblemPayload } from "./worker-registry.js";

/** Workers take a few tenths of a second to start. Once tasks have taken this long, they are likely to repay that. */
const SECONDS_BEFORE_WORKERS = 1.5;
/** A batch of given points must be back before the next can be chosen, so it has to outweigh its round trip. */
const SHORTEST_SHARED_JOB_S = 0.005;
/** More than this must be asked for, as the machine may be shared. */
export const MAX_AUTOMATIC_WORKERS = 16;
/** Reading pauses this often, so that signals, timers and messages are served. */
const PAUSE_EVERY_MS = 25;
const MAX_OWN_PROBES = 4;

export interface PoolOptions extends WorkerClusterOptions {
  /** Given if workers were asked for: then this process runs no tasks. If not, a crew is made once it would pay. */
  readonly cluster?: WorkerCluster;
  /** Undefined for a problem that exists only in this process. */
  readonly makePayload?: () => ProblemPayload;
  /** The run's folder, for its join.json. */
  readonly folder?: string;
  readonly onNote: (text: string) => void;
  /** Each task has data of its own, so there is no point at which workers could be compared. */
  readonly isUnchecked?: boolean;
}

/** The farm of a run: worker processes where there are any, and this process otherwise. */
export class Pool implements JobExecutor {
  /** How long the sampler has waited for chunks. */
  waitedSeconds = 0;
  /** When the first job came. */
  openedAt?: number;
  cluster?: WorkerCluster;
  private readonly queue: TaskQueue;
  private readonly runner: TaskRunner;
  private readonly referencePoints: ReferencePoints;
  private pausedAt = performance.now();
  private starting?: Promise<void>;
  private probing?: Promise<void>;
  private failure?: { error: unknown };
  private wake: () => void = () => {};

  constructor(
    private readonly problem: Problem,
    private readonly options: PoolOptions,
  ) {
    this.referencePoints = new ReferencePoints(new RowLayout(problem).width);
    this.queue = new TaskQueue(problem.batchMultiple, ({ rows }) => this.referencePoints.see(rows));
    this.runner = new TaskRunner(problem, () => this.pause());
  }

  get work(): Readonly<WorkDone> {
    return this.queue.work;
  }

  /** Starts the workers that were asked for. */
  start(): void {
    if (this.options.cluster) this.employ(this.options.cluster, this.options.workers ?? 0);
  }

  open(job: Job, threshold: () => number | null, progress?: JobProgress): JobReader {
    this.openedAt ??= performance.now();
    const open = this.queue.add(job, threshold, progress);
    this.cluster?.dispatcher!.supply();
    let position = open.from;
    return {
      next: async () => {
        const start = performance.now();
        const chunk = await this.chunkAt(open, position);
        this.waitedSeconds += (performance.now() - start) / 1e3;
        position = chunk.end;
        return chunk;
      },
      close: () => this.queue.remove(open),
    };
  }

  /** The sampler's next read throws this. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.wake();
  }

  /** Returns when every worker process has ended. */
  async close(): Promise<void> {
    this.fail(new Interrupted("it has ended"));
    await this.starting;
    await (this.cluster ?? this.options.cluster)?.close();
  }

  private async pause(): Promise<void> {
    await setImmediate();
    this.pausedAt = performance.now();
    if (this.failure) throw this.failure.error;
  }

  private async chunkAt(open: OpenJob, first: number): Promise<Chunk> {
    for (;;) {
      if (this.failure || performance.now() - this.pausedAt > PAUSE_EVERY_MS) await this.pause();
      const chunk = open.finished.get(first);
      if (chunk) {
        open.finished.delete(first);
        return chunk;
      }
      await new Promise<void>((resolve) => {
        this.wake = resolve;
        if (!this.options.cluster && !this.cluster?.registry!.joined.size) void this.runHere(open).finally(resolve);
      });
    }
  }

  private async runHere(open: OpenJob): Promise<void> {
    const { queue } = this;
    // Only a failure may end the wait, or two tasks would be in the likelihood at once.
    const { wake } = this;
    this.wake = () => this.failure && wake();
    try {
      const stretch = queue.takeFrom(open, 1, "here")!;
      const outcome = await this.runner.run(open.job, { ...stretch, threshold: open.threshold() });
      queue.count(stretch, outcome);
      queue.finish(stretch, outcome.chunk);
      this.considerWorkers(open.job);
    } catch (error) {
      this.fail(error);
    }
  }

  private considerWorkers(job: Job): void {
    const { options, queue } = this;
    if (options.workers !== undefined || this.starting || this.failure || !options.makePayload) return;
    const { taskSeconds } = queue.work;
    const isMostOfTheTime = taskSeconds > (0.6 * (performance.now() - this.openedAt!)) / 1e3;
    const isWorthSending =
      job.kind !== "evaluate" || (job.end - job.first) * queue.secondsPerItem(job.kind) > SHORTEST_SHARED_JOB_S;
    if (taskSeconds < SECONDS_BEFORE_WORKERS || !isMostOfTheTime || !isWorthSending) return;
    const count = Math.min(availableParallelism(), MAX_AUTOMATIC_WORKERS);
    if (count < 2) return;
    options.onNote(`This run is long enough to gain from workers: starting ${plural(count, "worker")}.`);
    // ZeroMQ is loaded only by runs that use it.
    this.starting = import("./worker-cluster.js")
      .then(async ({ WorkerCluster }) => this.employ(await WorkerCluster.open(options), count))
      .catch((error: unknown) => this.onClusterError(error));
  }

  private employ(cluster: WorkerCluster, localCount: number): void {
    const { makePayload, onNote, folder } = this.options;
    const owner = {
      queue: this.queue,
      payload: makePayload!(),
      layout: new RowLayout(this.problem),
      knownRows: () => this.knownRow(),
      onChange: () => this.wake(),
      onNote: (text: string) => void (this.failure ?? onNote(text)),
      onError: (error: unknown) => this.onClusterError(error),
    };
    cluster.start(localCount, owner, folder);
    this.cluster = cluster;
  }

  /** Workers that nobody asked for, and that never came up, are no reason to end a run that works without them. */
  private onClusterError(error: unknown): void {
    if (this.options.cluster || this.cluster?.registry!.joined.size) this.fail(error);
    else this.options.onNote(`The run goes on without workers. ${messageOf(error)}`);
  }

  /** The best point so far. If workers come before there is any, this process evaluates one itself. */
  private async knownRow(): Promise<Float64Array> {
    const { referencePoints, problem } = this;
    const probe = async (): Promise<void> => {
      const rng = new Rng(0, Purpose.probe);
      for (let tries = 0; tries < MAX_OWN_PROBES && referencePoints.rows.length === 0; tries++) {
        const row = await evaluatePoint(
          problem,
          Float64Array.from(problem.paramNames, () => 0.3 + 0.4 * rng.uniform()),
        );
        if (typeof row !== "string") referencePoints.see(row);
      }
    };
    if (this.options.cluster && !this.options.isUnchecked) await (this.probing ??= probe());
    return referencePoints.rows.slice(-new RowLayout(problem).width);
  }
}
