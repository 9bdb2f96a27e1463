// The messages between a coordinator and its workers.
import type { Hello, ProblemSource } from "../protocol/handshake.js";
import type { Task } from "../sampling/jobs/job.js";
import type { Job, WorkerOutcome } from "./job.js";

export type WorkerMessage =
  | Hello
  /** Asks for the piece of the problem's data that starts at `offset`. */
  | { readonly kind: "fetch"; readonly offset: number }
  /** The problem is loaded. These are its parameters, derived ones last, and the worker's kernel. */
  | { readonly kind: "ready"; readonly names: readonly string[]; readonly kernel: string }
  /** Answers a probe with its row, or with why there is none. */
  | { readonly kind: "probed"; readonly answer: Float64Array | string }
  /** In a traced task, the point that is next. The worker waits for "proceed", so this arrives even if it then dies. */
  | { readonly kind: "at"; readonly taskId: number; readonly point: string }
  /** Only the first result for a stretch of items counts. */
  | { readonly kind: "result"; readonly taskId: number; readonly outcome: WorkerOutcome }
  /** The worker cannot go on. A likelihood's fault is not this, but part of a result. */
  | { readonly kind: "failure"; readonly reason: string };

export type CoordinatorMessage =
  | { readonly kind: "problem"; readonly source: ProblemSource }
  /** The worker is turned away. This form never changes either. */
  | { readonly kind: "refusal"; readonly reason: string }
  | { readonly kind: "data"; readonly bytes: Uint8Array }
  /** A point of the unit cube whose row the coordinator knows, to check that the worker has the same problem. */
  | { readonly kind: "probe"; readonly unit: Float64Array }
  /** Comes before the worker's first task of the job. */
  | { readonly kind: "job"; readonly jobId: number; readonly job: Job }
  /** Jobs before `oldestJobId` are over, and may be forgotten. */
  | {
      readonly kind: "task";
      readonly taskId: number;
      readonly task: Task;
      readonly jobId: number;
      readonly oldestJobId: number;
      readonly isTraced: boolean;
    }
  | { readonly kind: "proceed" }
  /** Needs no answer. If it cannot be sent, the connection has gone. */
  | { readonly kind: "ping" }
  /** The run has ended or stopped. */
  | { readonly kind: "bye" };
