import type { FitJob } from "../campaign/job.js";
import { emptyChunk, type Task } from "../sampling/jobs/job.js";
import { SamplerTaskRunner, type Tracer } from "../sampling/jobs/runner.js";
import type { Problem } from "../sampling/problem.js";
import type { Job, WorkerOutcome } from "./job.js";

type TrialRunner = ReturnType<typeof import("../campaign/trials.js").prepareTrials>;

/** Runs the tasks of any job on one problem, one at a time: in a worker, or in the coordinator's own process. */
export class TaskRunner {
  private readonly samplerTasks: SamplerTaskRunner;
  private readonly trialRunners = new WeakMap<FitJob, TrialRunner>();

  /** `pause` is awaited now and then. It may throw, to abandon the current task. */
  constructor(
    private readonly problem: Problem,
    private readonly pause?: () => Promise<void>,
  ) {
    this.samplerTasks = new SamplerTaskRunner(problem, pause);
  }

  run(job: Job, task: Task, tracer?: Tracer): Promise<WorkerOutcome> {
    return job.kind === "fit" ? this.runFit(job, task, tracer) : this.samplerTasks.run(job, task, tracer);
  }

  private async runFit(job: FitJob, { first, end }: Task, tracer?: Tracer): Promise<WorkerOutcome> {
    const start = performance.now();
    if (!this.trialRunners.has(job)) {
      // Loaded on demand, so that only campaigns pay for it.
      const { prepareTrials } = await import("../campaign/trials.js");
      this.trialRunners.set(job, prepareTrials(job, this.problem, this.pause));
    }
    await tracer?.(`fit ${job.fits[first]}`);
    const { trial, calls } = await this.trialRunners.get(job)!(job.fits[first]);
    const chunk = { ...emptyChunk(end), calls: Float64Array.of(calls), trial };
    return { chunk, seconds: (performance.now() - start) / 1e3, likelihoodSeconds: 0 };
  }
}
