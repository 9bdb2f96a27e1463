// All that a worker can be asked to do: the jobs of a sampler, and the whole fits of a campaign.
import type { FitJob } from "../campaign/job.js";
import type { Trial } from "../campaign/table.js";
import type { Chunk, SamplerJob } from "../sampling/jobs/job.js";
import type { TaskOutcome } from "../sampling/jobs/runner.js";

export type Job = SamplerJob | FitJob;

export interface WorkerChunk extends Chunk {
  /** The result of a "fit" task, in place of rows. Such a task has one item: one whole fit. */
  readonly trial?: Trial;
}

export interface WorkerOutcome extends TaskOutcome {
  readonly chunk: WorkerChunk;
}

/** How far a job had come before a resume, and the callback that records its further chunks. */
export interface JobProgress {
  /** Items before this one are not needed. */
  readonly from: number;
  /** Finished chunks by their first item, until they are read. */
  readonly finished: Map<number, WorkerChunk>;
  onFinished?(first: number, chunk: WorkerChunk): void;
}
