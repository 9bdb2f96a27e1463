import type { Job, JobProgress, WorkerChunk, WorkerOutcome } from "../../shared/jobs/job.js";
import type { Chunk } from "../../shared/sampling/jobs/job.js";

/** A round trip to a worker costs a few tenths of a millisecond, so a task should take several. */
const TASK_SECONDS = { away: 0.015, here: 0.02 };
const MAX_ITEMS_PER_TASK = 4096;
/** The weight that earlier tasks keep in the estimate of an item's cost. */
const COST_MEMORY = 0.8;

export interface OpenJob extends JobProgress {
  readonly id: number;
  readonly job: Job;
  readonly threshold: () => number | null;
  /** The first item that has not been cut off. */
  cutTo: number;
  /** Stretches that were handed out and lost, in order. */
  readonly lost: Stretch[];
  isClosed: boolean;
}

/** The items of one task. It may be with several workers at once; only the first result counts. */
export interface Stretch {
  readonly open: OpenJob;
  readonly first: number;
  readonly end: number;
  isDone: boolean;
  /** How many workers have it now, and since when the last one has. */
  copies: number;
  issuedAt: number;
  /** How many workers were lost while they had it, and the point at which the last was, if that is known. */
  losses: number;
  fatalPoint?: string;
}

export interface WorkDone {
  /** Likelihood calls, those run ahead or twice included. */
  calls: number;
  tasks: number;
  taskSeconds: number;
  likelihoodSeconds: number;
}

/** Cuts open jobs into stretches, oldest first, and keeps the results until they are read. Sizes never affect results. */
export class TaskQueue {
  readonly work: WorkDone = { calls: 0, tasks: 0, taskSeconds: 0, likelihoodSeconds: 0 };
  private readonly jobs = new Set<OpenJob>();
  /** Those with items to hand out. */
  private pending: OpenJob[] = [];
  private readonly costs = new Map<Job["kind"], { seconds: number; items: number }>();
  private nextId = 0;

  constructor(
    private readonly batchMultiple: number,
    private readonly onChunk: (chunk: WorkerChunk) => void,
  ) {}

  get oldestJobId(): number {
    const [oldest] = this.jobs;
    return oldest?.id ?? this.nextId;
  }

  add(job: Job, threshold: () => number | null, progress?: JobProgress): OpenJob {
    const { from = job.first, finished = new Map<number, Chunk>(), onFinished } = progress ?? {};
    const id = this.nextId++;
    const open: OpenJob = { id, job, threshold, from, finished, onFinished, cutTo: from, lost: [], isClosed: false };
    this.jobs.add(open);
    this.pending.push(open);
    for (const first of [...finished.keys()].sort((a, b) => a - b)) {
      for (let at = open.cutTo; at < first; at += this.batchMultiple)
        open.lost.push(newStretch(open, at, Math.min(first, at + this.batchMultiple)));
      open.cutTo = finished.get(first)!.end;
    }
    return open;
  }

  remove(open: OpenJob): void {
    open.isClosed = true;
    this.jobs.delete(open);
    while (this.pending[0]?.isClosed) this.pending.shift();
  }

  /** NaN until a task of this kind has come back. */
  secondsPerItem(kind: Job["kind"]): number {
    const cost = this.costs.get(kind);
    return cost ? cost.seconds / cost.items : NaN;
  }

  /** The next stretch for a worker, small enough that each of `workers` gets a part of its job. */
  take(workers: number): Stretch | undefined {
    for (; this.pending.length > 0; this.pending.shift()) {
      const stretch = this.takeFrom(this.pending[0], workers, "away");
      if (stretch) return stretch;
    }
    return undefined;
  }

  takeFrom(open: OpenJob, workers: number, where: keyof typeof TASK_SECONDS): Stretch | undefined {
    const { job, cutTo: first } = open;
    if (open.isClosed) return undefined;
    if (open.lost.length > 0 || first >= job.end) return open.lost.shift();
    if (job.kind === "fit") return newStretch(open, first, ++open.cutTo);
    // The chains of a task share each batch of calls, so for them a task's overhead is paid at every step.
    const byTime = ((job.kind === "walk" ? 8 : 1) * TASK_SECONDS[where]) / this.secondsPerItem(job.kind) || 1;
    // Sizes grow by steps, as the first items may all have been screened out at no cost.
    const known = 2 * (this.costs.get(job.kind)?.items ?? 0);
    // Draws get smaller as their job runs out, so that its end is read soon and the next is planned in time.
    const share = {
      evaluate: job.end - job.first,
      descent: (job.end - first) / 2,
      draw: job.end - first,
      walk: this.chainsUnderWay(open) / 2,
    };
    const fair =
      where === "here" ? Infinity : Math.max(share[job.kind] / workers, job.kind === "draw" ? byTime / 3 : 1);
    const most = Math.max(1, Math.min(byTime, known, fair, MAX_ITEMS_PER_TASK));
    const left = job.end - first;
    const size = left / Math.max(1, Math.round(left / most));
    const multiple = job.kind === "descent" ? 1 : this.batchMultiple;
    open.cutTo = Math.min(job.end, first + Math.ceil(size / multiple) * multiple);
    return newStretch(open, first, open.cutTo);
  }

  /** Epochs of chains are small, and several are open at once. */
  private chainsUnderWay({ job }: OpenJob): number {
    return this.jobs.size * (job.end - job.first);
  }

  giveBack(stretch: Stretch): void {
    const { open } = stretch;
    open.lost.push(stretch);
    open.lost.sort((a, b) => a.first - b.first);
    if (!this.pending.includes(open)) this.pending = [...this.pending, open].sort((a, b) => a.id - b.id);
  }

  /** Counts the work, whether or not its result is still needed. */
  count({ open, first, end }: Stretch, { chunk, seconds, likelihoodSeconds }: WorkerOutcome): void {
    const { work, costs } = this;
    work.calls += chunk.calls[chunk.calls.length - 1];
    work.tasks++;
    work.taskSeconds += seconds;
    work.likelihoodSeconds += likelihoodSeconds;
    const cost = costs.get(open.job.kind) ?? { seconds: 0, items: 0 };
    cost.seconds = COST_MEMORY * cost.seconds + seconds;
    cost.items = COST_MEMORY * cost.items + end - first;
    costs.set(open.job.kind, cost);
  }

  finish(stretch: Stretch, chunk: WorkerChunk): void {
    const { open, first, isDone } = stretch;
    stretch.isDone = true;
    if (isDone || open.isClosed) return;
    open.finished.set(first, chunk);
    open.onFinished?.(first, chunk);
    this.onChunk(chunk);
  }
}

function newStretch(open: OpenJob, first: number, end: number): Stretch {
  return { open, first, end, isDone: false, copies: 0, issuedAt: 0, losses: 0 };
}
