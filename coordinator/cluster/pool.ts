import { availableParallelism } from "node:os";
import { setImmediate } from "node:timers/promises";
import { messageOf } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";
import { type Chunk, type Farm, Interrupted, type Job, type JobReader } from "../../shared/sampling/jobs/job.js";
import { TaskRunner } from "../../shared/sampling/jobs/runner.js";
import type { Problem } from "../../shared/sampling/problem.js";
import { plural } from "../../shared/text.js";
import { type OpenJob, TaskQueue, type WorkDone } from "./task-queue.js";
import type { Shipment, Workers } from "./workers.js";

/** Workers take a few tenths of a second to start. Once tasks have taken this long, they are likely to repay that. */
const SECONDS_BEFORE_WORKERS = 1.5;
/** A batch of given points must be back before the next can be chosen, so it has to outweigh its round trip. */
const SHORTEST_SHARED_JOB_S = 0.005;
/** More than this must be asked for, as the machine may be shared. */
const MOST_AUTOMATIC_WORKERS = 16;
/** Work in this process pauses this often, so that signals and timers are served. */
const PAUSE_EVERY_MS = 25;

export interface PoolOptions {
  /** How many worker processes to start; 0 for none. Undefined: begin without, and add them if they will pay. */
  readonly workers?: number;
  /** Undefined for a problem that exists only in this process. */
  readonly ship?: () => Shipment;
  readonly signal?: AbortSignal;
  readonly onNotice: (notice: Notice) => void;
}

/** The farm of a run: worker processes where there are any, and this process otherwise. */
export class Pool implements Farm {
  /** How long the sampler has waited for chunks. */
  waitedSeconds = 0;
  private readonly queue: TaskQueue;
  private readonly runner: TaskRunner;
  private readonly startedAt = performance.now();
  private pausedAt = this.startedAt;
  private starting?: Promise<void>;
  private workers?: Workers;
  private failure?: { error: unknown };
  private wake: () => void = () => {};
  private readonly onAbort = (): void => this.wake();

  constructor(
    problem: Problem,
    private readonly options: PoolOptions,
  ) {
    this.queue = new TaskQueue(problem.batchMultiple);
    this.runner = new TaskRunner(problem);
    options.signal?.addEventListener("abort", this.onAbort);
    if (options.workers) this.startWorkers(options.workers);
  }

  get work(): Readonly<WorkDone> {
    return this.queue.work;
  }

  get workersJoined(): number {
    return this.workers?.joined ?? 0;
  }

  open(job: Job, threshold: () => number | null, from = job.first): JobReader {
    const open = this.queue.add(job, threshold, from);
    this.workers?.supply();
    return {
      next: async () => {
        const start = performance.now();
        const chunk = await this.chunkAt(open, from);
        this.waitedSeconds += (performance.now() - start) / 1e3;
        from = chunk.end;
        return chunk;
      },
      close: () => this.queue.remove(open),
    };
  }

  /** Returns when every worker process has ended. */
  async close(): Promise<void> {
    this.options.signal?.removeEventListener("abort", this.onAbort);
    await this.starting;
    await this.workers?.close();
  }

  private async chunkAt(open: OpenJob, first: number): Promise<Chunk> {
    for (;;) {
      if (performance.now() - this.pausedAt > PAUSE_EVERY_MS) {
        await setImmediate();
        this.pausedAt = performance.now();
      }
      if (this.options.signal?.aborted) throw new Interrupted("it was interrupted");
      const chunk = open.finished.get(first);
      if (chunk) {
        open.finished.delete(first);
        return chunk;
      }
      if (this.failure) throw this.failure.error;
      if (this.options.workers || this.workers?.readyCount) await new Promise<void>((resolve) => (this.wake = resolve));
      else await this.runHere();
    }
  }

  private async runHere(): Promise<void> {
    const assignment = this.queue.take(1, "here")!;
    this.queue.complete(assignment, await this.runner.run(assignment.open.job, assignment.task));
    if (this.options.workers !== undefined || this.starting || !this.options.ship) return;
    const { taskSeconds } = this.queue.work;
    const isMostOfTheTime = taskSeconds > (0.6 * (performance.now() - this.startedAt)) / 1e3;
    const isWorthSending =
      assignment.open.job.kind !== "evaluate" || this.queue.secondsFor(assignment.open.job) > SHORTEST_SHARED_JOB_S;
    if (taskSeconds < SECONDS_BEFORE_WORKERS || !isMostOfTheTime || !isWorthSending) return;
    const count = Math.min(availableParallelism(), MOST_AUTOMATIC_WORKERS);
    if (count < 2) return;
    this.options.onNotice({
      level: "note",
      text: `This run is long enough to gain from workers: starting ${plural(count, "worker")}.`,
    });
    this.startWorkers(count);
  }

  private startWorkers(count: number): void {
    const { ship, onNotice } = this.options;
    const onError = (error: unknown): void => {
      // Workers that nobody asked for, and that never came up, are no reason to end a run that works without them.
      if (this.options.workers || this.workersJoined > 0) this.failure ??= { error };
      else onNotice({ level: "note", text: `The run goes on without workers: ${messageOf(error)}` });
      this.wake();
    };
    // ZeroMQ is loaded only by runs that use it.
    this.starting = import("./workers.js")
      .then(async ({ Workers }) => {
        this.workers = await Workers.start(count, this.queue, ship!(), {
          onChange: () => this.wake(),
          onNotice,
          onError,
        });
      })
      .catch(onError);
  }
}
