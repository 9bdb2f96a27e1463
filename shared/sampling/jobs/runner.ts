import { evaluateRows, type PointFault, type Problem, RowLayout } from "../problem.js";
import { prepareDraws } from "./draw.js";
import type { Chunk, EvaluateJob, Job, Task } from "./job.js";
import { prepareWalks } from "./walk.js";

export interface TaskOutcome {
  readonly chunk: Chunk;
  readonly seconds: number;
  /** The part of `seconds` spent in the likelihood and the prior transform. */
  readonly likelihoodSeconds: number;
}

async function evaluatePoints(
  { units }: EvaluateJob,
  { first, end }: Task,
  problem: Problem,
  layout: RowLayout,
): Promise<Chunk> {
  const rows = layout.rowsFor(units.subarray(first * layout.dimensions, end * layout.dimensions));
  const fault = await evaluateRows(problem, layout, rows);
  const count = fault?.row ?? end - first;
  return {
    end: first + count,
    items: new Float64Array(count).map((_, row) => first + row),
    rows: rows.subarray(0, count * layout.width),
    calls: new Float64Array(count + 1).map((_, row) => Math.min(row + 1, count)),
    fault: fault?.message,
  };
}

/** Runs tasks on one problem, one at a time: in a worker, or in the coordinator's own process. */
export class TaskRunner {
  private readonly prepared = new WeakMap<Job, (task: Task) => Promise<Chunk>>();
  private readonly problem: Problem;
  private readonly layout: RowLayout;
  private likelihoodMs = 0;

  constructor(problem: Problem) {
    const timed = async (call: () => ReturnType<Problem["transform"]>): Promise<PointFault | undefined> => {
      const start = performance.now();
      const fault = await call();
      this.likelihoodMs += performance.now() - start;
      return fault;
    };
    const { paramNames, derivedNames, wrapped, batchMultiple, region } = problem;
    this.layout = new RowLayout(problem);
    this.problem = {
      ...{ paramNames, derivedNames, wrapped, batchMultiple, region },
      transform: (rows) => timed(() => problem.transform(rows)),
      logLikelihood: (rows) => timed(() => problem.logLikelihood(rows)),
      gradient: (rows, out) => timed(() => problem.gradient!(rows, out)),
    };
  }

  async run(job: Job, task: Task): Promise<TaskOutcome> {
    const start = performance.now();
    this.likelihoodMs = 0;
    let chunk: Chunk;
    if (job.kind === "evaluate") {
      chunk = await evaluatePoints(job, task, this.problem, this.layout);
    } else {
      if (!this.prepared.has(job))
        this.prepared.set(job, job.kind === "draw" ? prepareDraws(job, this.problem) : prepareWalks(job, this.problem));
      chunk = await this.prepared.get(job)!(task);
    }
    return { chunk, seconds: (performance.now() - start) / 1e3, likelihoodSeconds: this.likelihoodMs / 1e3 };
  }
}
