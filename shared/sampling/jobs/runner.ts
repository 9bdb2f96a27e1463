import type { BatchOutcome, Problem } from "../problem.js";
import { prepareDraws } from "./draw.js";
import type { Chunk, Job, Task } from "./job.js";

export interface TaskOutcome {
  readonly chunk: Chunk;
  readonly seconds: number;
  /** The part of `seconds` spent in the likelihood and the prior transform. */
  readonly likelihoodSeconds: number;
}

/** Runs tasks on one problem, one at a time: in a worker, or in the coordinator's own process. */
export class TaskRunner {
  private readonly prepared = new WeakMap<Job, (task: Task) => Promise<Chunk>>();
  private readonly problem: Problem;
  private likelihoodMs = 0;

  constructor(problem: Problem) {
    const timed =
      (method: "transform" | "logLikelihood") =>
      async (rows: Float64Array): Promise<Awaited<BatchOutcome>> => {
        const start = performance.now();
        const fault = await problem[method](rows);
        this.likelihoodMs += performance.now() - start;
        return fault;
      };
    const { paramNames, derivedNames, wrapped, batchMultiple } = problem;
    this.problem = {
      paramNames,
      derivedNames,
      wrapped,
      batchMultiple,
      transform: timed("transform"),
      logLikelihood: timed("logLikelihood"),
    };
  }

  async run(job: Job, task: Task): Promise<TaskOutcome> {
    const start = performance.now();
    this.likelihoodMs = 0;
    if (!this.prepared.has(job)) this.prepared.set(job, prepareDraws(job, this.problem));
    const chunk = await this.prepared.get(job)!(task);
    return { chunk, seconds: (performance.now() - start) / 1e3, likelihoodSeconds: this.likelihoodMs / 1e3 };
  }
}
