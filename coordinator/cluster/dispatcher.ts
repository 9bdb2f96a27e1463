import type { WorkerOutcome } from "../../shared/jobs/job.js";
import type { CoordinatorMessage } from "../../shared/jobs/messages.js";
import { encode } from "../../shared/protocol/codec.js";
import { emptyChunk } from "../../shared/sampling/jobs/job.js";
import type { OpenJob, Stretch, TaskQueue } from "./task-queue.js";

/** Below this cost per item, a worker is given its next task while it is at work on one. */
const PREFETCH_BELOW_S = 0.02;
/** A task is late after this many times its expected time, and this long more. */
const LATE_FACTOR = 4;
const LATE_MARGIN_MS = 150;
/** The same while nothing is known of the time. */
const FIRST_LATE_MS = 10_000;
const MAX_COPIES = 3;
/** A worker that was overtaken rests, for longer each time, so that a slow one cannot hold up the others. */
const LONGEST_REST_MS = 60_000;
/** After this many losses, a task names each point before it is evaluated. */
const LOSSES_BEFORE_TRACING = 2;
const MAX_LOSSES = 20;

interface Assignment {
  readonly stretch: Stretch;
  readonly issuedAt: number;
  readonly isTraced: boolean;
  /** The last point that it named. */
  point?: string;
}

/** A worker, as the dispatcher knows it. */
export class WorkerSlot {
  readonly tasks = new Map<number, Assignment>();
  readonly knownJobs = new WeakSet<OpenJob>();
  restMs = 0;

  constructor(readonly send: (message: CoordinatorMessage | Buffer) => void) {}
}

/** Keeps workers supplied from the queue, and issues again what is lost or late. Each event takes constant time. */
export class Dispatcher {
  reissued = 0;
  /** The time that workers have spent on tasks. */
  busySeconds = 0;
  private readonly hands = new Set<WorkerSlot>();
  private readonly idle = new Set<WorkerSlot>();
  /** Those that have one task and may be given a second. */
  private readonly halfFull = new Set<WorkerSlot>();
  private readonly restingUntil = new Map<WorkerSlot, number>();
  /** By the time of their last issue. */
  private readonly underWay = new Set<Stretch>();
  private readonly frames = new WeakMap<OpenJob, Buffer>();
  private nextTaskId = 0;

  constructor(private readonly queue: TaskQueue) {}

  add(hand: WorkerSlot): void {
    this.hands.add(hand);
    this.file(hand);
  }

  supply(): void {
    for (const free of [this.idle, this.halfFull]) {
      for (const hand of free) {
        const stretch = this.queue.take(this.hands.size);
        if (!stretch) return;
        this.issue(hand, stretch);
      }
    }
  }

  /** To be called every few tens of milliseconds. Late tasks go only to workers that have nothing else to do. */
  review(): void {
    const now = performance.now();
    for (const [hand, until] of this.restingUntil) {
      if (now < until && this.restingUntil.size < this.hands.size) continue;
      this.restingUntil.delete(hand);
      this.file(hand);
    }
    this.supply();
    for (const stretch of this.underWay) {
      const [hand] = this.idle;
      if (stretch.isDone || stretch.open.isClosed) this.underWay.delete(stretch);
      else if (stretch.copies >= MAX_COPIES || stretch.losses >= LOSSES_BEFORE_TRACING) continue;
      else if (hand && now - stretch.issuedAt > this.lateAfterMs(stretch)) this.issue(hand, stretch);
      else return;
    }
  }

  receive(hand: WorkerSlot, taskId: number, outcome: WorkerOutcome): void {
    const { stretch, issuedAt } = hand.tasks.get(taskId)!;
    hand.tasks.delete(taskId);
    stretch.copies--;
    if (stretch.isDone && stretch.issuedAt > issuedAt) {
      const now = performance.now();
      hand.restMs = Math.min(2 * Math.max(hand.restMs, now - issuedAt), LONGEST_REST_MS);
      this.restingUntil.set(hand, now + hand.restMs);
    } else {
      hand.restMs *= 0.9;
    }
    this.underWay.delete(stretch);
    this.busySeconds += outcome.seconds;
    this.queue.count(stretch, outcome);
    this.queue.finish(stretch, outcome.chunk);
    this.file(hand);
  }

  /**
   * Takes back the tasks of a worker that is gone. A point is blamed once two workers in a row were lost at it, or
   * one if it was the last; the fault then stops the run, unless the sampler ends before it needs that point.
   */
  remove(hand: WorkerSlot, reason: string, wasLast: boolean): void {
    this.hands.delete(hand);
    this.restingUntil.delete(hand);
    this.file(hand);
    for (const { stretch, point } of hand.tasks.values()) {
      stretch.copies--;
      if (stretch.isDone) continue;
      const isToBlame = point !== undefined && (point === stretch.fatalPoint || wasLast);
      stretch.fatalPoint = point ?? stretch.fatalPoint;
      if (++stretch.losses >= MAX_LOSSES || isToBlame) {
        const where = stretch.fatalPoint ? ` at ${stretch.fatalPoint}` : "";
        const fault =
          `A task kills every worker that it reaches: ${stretch.losses} were lost, the last${where} (${reason}). ` +
          "Mend the likelihood there, or keep the priors away from it.";
        // A campaign counts that fit as failed, and goes on.
        this.queue.finish(stretch, {
          ...emptyChunk(stretch.open.job.kind === "fit" ? stretch.end : stretch.first),
          fault,
        });
      } else if (stretch.copies === 0) {
        this.underWay.delete(stretch);
        this.queue.giveBack(stretch);
      }
    }
    hand.tasks.clear();
  }

  private lateAfterMs({ open, first, end, copies }: Stretch): number {
    const expectedMs = 1e3 * (end - first) * this.queue.secondsPerItem(open.job.kind);
    return copies ** 2 * (LATE_FACTOR * expectedMs + LATE_MARGIN_MS || FIRST_LATE_MS);
  }

  private issue(hand: WorkerSlot, stretch: Stretch): void {
    const { open, first, end } = stretch;
    if (!hand.knownJobs.has(open)) {
      if (!this.frames.has(open)) this.frames.set(open, encode({ kind: "job", jobId: open.id, job: open.job }));
      hand.send(this.frames.get(open)!);
      hand.knownJobs.add(open);
    }
    if (stretch.issuedAt > 0) this.reissued++;
    const [taskId, isTraced] = [this.nextTaskId++, stretch.losses >= LOSSES_BEFORE_TRACING];
    stretch.copies++;
    stretch.issuedAt = performance.now();
    this.underWay.delete(stretch);
    this.underWay.add(stretch);
    hand.tasks.set(taskId, { stretch, issuedAt: stretch.issuedAt, isTraced });
    const task = { first, end, threshold: open.threshold() };
    hand.send({ kind: "task", taskId, task, jobId: open.id, oldestJobId: this.queue.oldestJobId, isTraced });
    this.file(hand);
  }

  /** Nothing follows a traced task, so that a death during it can only be its own. */
  private file(hand: WorkerSlot): void {
    this.idle.delete(hand);
    this.halfFull.delete(hand);
    if (!this.hands.has(hand) || this.restingUntil.has(hand) || hand.tasks.size > 1) return;
    const [own] = hand.tasks.values();
    if (!own) this.idle.add(hand);
    else if (!own.isTraced && this.queue.secondsPerItem(own.stretch.open.job.kind) < PREFETCH_BELOW_S)
      this.halfFull.add(hand);
  }
}
