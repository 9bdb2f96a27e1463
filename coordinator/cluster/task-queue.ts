import type { Chunk, Job, Task } from "../../shared/sampling/jobs/job.js";
import type { TaskOutcome } from "../../shared/sampling/jobs/runner.js";

/** A round trip to a worker costs a few tenths of a millisecond, so a task should take several. */
const TASK_SECONDS = { away: 0.008, here: 0.02 };
const MOST_ITEMS_PER_TASK = 4096;

export interface OpenJob {
  readonly id: number;
  readonly job: Job;
  readonly threshold: () => number | null;
  /** The first item that has not been handed out. */
  issuedTo: number;
  /** Stretches that were handed out and lost. */
  readonly lost: Pick<Task, "first" | "end">[];
  /** Finished chunks by their first item, until they are read. */
  readonly finished: Map<number, Chunk>;
}

export interface Assignment {
  readonly open: OpenJob;
  readonly task: Task;
}

export interface WorkDone {
  /** Likelihood calls, those run ahead included. */
  calls: number;
  taskSeconds: number;
  likelihoodSeconds: number;
}

/** Cuts open jobs into tasks, oldest first, and keeps the results until they are read. Sizes never affect results. */
export class TaskQueue {
  readonly work: WorkDone = { calls: 0, taskSeconds: 0, likelihoodSeconds: 0 };
  private readonly jobs = new Set<OpenJob>();
  private readonly secondsPerItem = new Map<Job["kind"], number>();
  private nextId = 0;

  constructor(private readonly batchMultiple: number) {}

  get oldestJobId(): number {
    const [oldest] = this.jobs;
    return oldest?.id ?? this.nextId;
  }

  add(job: Job, threshold: () => number | null, from: number): OpenJob {
    const open: OpenJob = { id: this.nextId++, job, threshold, issuedTo: from, lost: [], finished: new Map() };
    this.jobs.add(open);
    return open;
  }

  remove(open: OpenJob): void {
    this.jobs.delete(open);
  }

  /** A guess at how long one process would need for the whole job. */
  secondsFor(job: Job): number {
    return (job.end - job.first) * (this.secondsPerItem.get(job.kind) ?? 0);
  }

  /** The next task, small enough that each of `workers` gets a part of its job. */
  take(workers: number, where: keyof typeof TASK_SECONDS = "away"): Assignment | undefined {
    for (const open of this.jobs) {
      const stretch = open.lost.shift() ?? this.cut(open, workers, TASK_SECONDS[where]);
      if (stretch) return { open, task: { ...stretch, threshold: open.threshold() } };
    }
    return undefined;
  }

  giveBack({ open, task }: Assignment): void {
    open.lost.push(task);
    open.lost.sort((a, b) => a.first - b.first);
  }

  complete({ open, task }: Assignment, { chunk, seconds, likelihoodSeconds }: TaskOutcome): void {
    this.work.calls += chunk.calls[chunk.calls.length - 1];
    this.work.taskSeconds += seconds;
    this.work.likelihoodSeconds += likelihoodSeconds;
    const latest = seconds / (task.end - task.first);
    this.secondsPerItem.set(
      open.job.kind,
      0.5 * latest + 0.5 * Math.min(this.secondsPerItem.get(open.job.kind) ?? latest, 4 * latest),
    );
    open.finished.set(task.first, chunk);
  }

  private cut(open: OpenJob, workers: number, seconds: number): Pick<Task, "first" | "end"> | undefined {
    const { job, issuedTo: first } = open;
    if (first >= job.end) return undefined;
    // The chains of a task share each batch of calls, so for them a task's overhead is paid at every step.
    const byTime = (job.kind === "walk" ? 10 * seconds : seconds) / (this.secondsPerItem.get(job.kind) ?? Infinity);
    const size = Math.max(1, Math.min(byTime, (job.end - job.first) / workers, MOST_ITEMS_PER_TASK));
    open.issuedTo = Math.min(job.end, first + Math.ceil(size / this.batchMultiple) * this.batchMultiple);
    return { first, end: open.issuedTo };
  }
}
