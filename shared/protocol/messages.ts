import type { Job, Task } from "../sampling/jobs/job.js";
import type { TaskOutcome } from "../sampling/jobs/runner.js";

/** Raise it with any change to a message, a job, or the way a job's items are computed. */
export const PROTOCOL_VERSION = 1;
export const MAX_MESSAGE_BYTES = 256 * 2 ** 20;

/** What a worker needs to join. The keys are CURVE keys in Z85, and are never put on a command line. */
export interface JoinTicket {
  readonly address: string;
  readonly coordinatorPublicKey: string;
  readonly workerPublicKey: string;
  readonly workerSecretKey: string;
}

/** How a worker gets the problem. Data travel by their SHA-256; code never travels, but is checked against its own. */
export type ProblemSource =
  | { readonly kind: "spectra"; readonly sha256: string; readonly bytes: number }
  | { readonly kind: "module"; readonly sha256: string; readonly path: string; readonly python: string };

export type WorkerMessage =
  /** The first message. This form never changes, so that any two versions can tell that they differ. */
  | { readonly kind: "hello"; readonly version: number; readonly name: string }
  /** Asks for the piece of the problem's data that starts at `offset`. */
  | { readonly kind: "fetch"; readonly sha256: string; readonly offset: number }
  /** The problem is loaded; tasks may come. */
  | { readonly kind: "ready" }
  /** Only the first result for a task counts. */
  | { readonly kind: "result"; readonly taskId: number; readonly outcome: TaskOutcome }
  /** The worker cannot go on. A likelihood's fault is not this, but part of a result. */
  | { readonly kind: "failure"; readonly reason: string };

export type CoordinatorMessage =
  | { readonly kind: "problem"; readonly source: ProblemSource }
  | { readonly kind: "refusal"; readonly reason: string }
  | { readonly kind: "data"; readonly bytes: Uint8Array }
  /** A job comes with the worker's first task of it. Jobs before `oldestJobId` are over, and may be forgotten. */
  | {
      readonly kind: "task";
      readonly taskId: number;
      readonly task: Task;
      readonly jobId: number;
      readonly job?: Job;
      readonly oldestJobId: number;
    };
