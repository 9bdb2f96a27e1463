import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../shared/errors.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { type Chunk, type Farm, Interrupted, type Job, type JobReader } from "../../shared/sampling/jobs/job.js";
import { TaskRunner } from "../../shared/sampling/jobs/runner.js";
import { evaluatePoint, type Problem, RowLayout } from "../../shared/sampling/problem.js";
import { Witnesses } from "../../shared/sampling/witness.js";
import { plural } from "../../shared/text.js";
import type { Crew, CrewOptions } from "./crew.js";
import type { Shipment } from "./roster.js";
import { type JobProgress, type OpenJob, TaskQueue, type WorkDone } from "./task-queue.js";

/** Workers take a few tenths of a second to start. Once tasks have taken this long, they are likely to repay that. */
const SECONDS_BEFORE_WORKERS = 1.5;
/** A batch of given points must be back before the next can be chosen, so it has to outweigh its round trip. */
const SHORTEST_SHARED_JOB_S = 0.005;
/** More than this must be asked for, as the machine may be shared. */
export const MOST_AUTOMATIC_WORKERS = 16;
/** Reading pauses this often, so that signals, timers and messages are served. */
const PAUSE_EVERY_MS = 25;
const MOST_OWN_PROBES = 4;

export interface PoolOptions extends CrewOptions {
  /** Given if workers were asked for: then this process runs no tasks. If not, a crew is made once it would pay. */
  readonly crew?: Crew;
  /** Undefined for a problem that exists only in this process. */
  readonly ship?: () => Shipment;
  /** The run's folder, for its join.json. */
  readonly folder?: string;
  readonly onNote: (text: string) => void;
  /** Each task has data of its own, so there is no point at which workers could be compared. */
  readonly isUnchecked?: boolean;
}

/** The farm of a run: worker processes where there are any, and this process otherwise. */
export class Pool implements Farm {
  /** How long the sampler has waited for chunks. */
  waitedSeconds = 0;
  /** When the first job came. */
  openedAt?: number;
  crew?: Crew;
  private readonly queue: TaskQueue;
  private readonly runner: TaskRunner;
  private readonly witnesses: Witnesses;
  private pausedAt = performance.now();
  private starting?: Promise<void>;
  private probing?: Promise<void>;
  private failure?: { error: unknown };
  private wake: () => void = () => {};

  constructor(
    private readonly problem: Problem,
    private readonly options: PoolOptions,
  ) {
    this.witnesses = new Witnesses(new RowLayout(problem).width);
    this.queue = new TaskQueue(problem.batchMultiple, ({ rows }) => this.witnesses.see(rows));
    this.runner = new TaskRunner(problem, () => this.pause());
  }

  get work(): Readonly<WorkDone> {
    return this.queue.work;
  }

  /** Starts the workers that were asked for. */
  start(): void {
    if (this.options.crew) this.employ(this.options.crew, this.options.workers ?? 0);
  }

  open(job: Job, threshold: () => number | null, progress?: JobProgress): JobReader {
    this.openedAt ??= performance.now();
    const open = this.queue.add(job, threshold, progress);
    this.crew?.dispatcher!.supply();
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
    await (this.crew ?? this.options.crew)?.close();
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
        if (!this.options.crew && !this.crew?.roster!.joined.size) void this.runHere(open).finally(resolve);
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
    if (options.workers !== undefined || this.starting || this.failure || !options.ship) return;
    const { taskSeconds } = queue.work;
    const isMostOfTheTime = taskSeconds > (0.6 * (performance.now() - this.openedAt!)) / 1e3;
    const isWorthSending =
      job.kind !== "evaluate" || (job.end - job.first) * queue.secondsPerItem(job.kind) > SHORTEST_SHARED_JOB_S;
    if (taskSeconds < SECONDS_BEFORE_WORKERS || !isMostOfTheTime || !isWorthSending) return;
    const count = Math.min(availableParallelism(), MOST_AUTOMATIC_WORKERS);
    if (count < 2) return;
    options.onNote(`This run is long enough to gain from workers: starting ${plural(count, "worker")}.`);
    // ZeroMQ is loaded only by runs that use it.
    this.starting = import("./crew.js")
      .then(async ({ Crew }) => this.employ(await Crew.open(options), count))
      .catch((error: unknown) => this.onCrewError(error));
  }

  private employ(crew: Crew, localCount: number): void {
    const { ship, onNote, folder } = this.options;
    const owner = {
      ...{ queue: this.queue, shipment: ship!(), layout: new RowLayout(this.problem) },
      knownRows: () => this.knownRow(),
      onChange: () => this.wake(),
      onNote: (text: string) => void (this.failure ?? onNote(text)),
      onError: (error: unknown) => this.onCrewError(error),
    };
    crew.start(localCount, owner, folder);
    this.crew = crew;
  }

  /** Workers that nobody asked for, and that never came up, are no reason to end a run that works without them. */
  private onCrewError(error: unknown): void {
    if (this.options.crew || this.crew?.roster!.joined.size) this.fail(error);
    else this.options.onNote(`The run goes on without workers. ${messageOf(error)}`);
  }

  /** The best point so far. If workers come before there is any, this process evaluates one itself. */
  private async knownRow(): Promise<Float64Array> {
    const { witnesses, problem } = this;
    const probe = async (): Promise<void> => {
      const rng = new Rng(0, Purpose.probe);
      for (let tries = 0; tries < MOST_OWN_PROBES && witnesses.rows.length === 0; tries++) {
        const row = await evaluatePoint(
          problem,
          Float64Array.from(problem.paramNames, () => 0.3 + 0.4 * rng.uniform()),
        );
        if (typeof row !== "string") witnesses.see(row);
      }
    };
    if (this.options.crew && !this.options.isUnchecked) await (this.probing ??= probe());
    return witnesses.rows.slice(-new RowLayout(problem).width);
  }
}
