// What every method (nested sampling, MCMC, Laplace) looks like to the coordinator.
import type { Notice } from "../notices.js";
import { type JobExecutor, Interrupted } from "./jobs/job.js";
import type { ProblemShape } from "./problem.js";
import type { SamplerProgress } from "./progress.js";
import type { RegionKind } from "./regions/region.js";
import type { Outcome } from "./results.js";
import type { Start } from "./start.js";

/** Counts the likelihood calls that were used, up to a limit. A limit stops a run but never steers it. */
export class CallBudget {
  used = 0;

  constructor(private readonly limit = Infinity) {}

  get isLimited(): boolean {
    return this.limit < Infinity;
  }

  /** Throws, with the budget used up, if it does not reach for these calls. */
  spend(calls: number): void {
    const { used } = this;
    this.used = Math.min(used + calls, this.limit);
    this.check(used + calls);
  }

  /** Throws if that many calls in all would be over the limit. */
  check(total: number): void {
    if (total > this.limit) throw new Interrupted(`it reached the limit of ${this.limit} likelihood calls`);
  }
}

export interface SamplerContext {
  readonly problem: ProblemShape & { readonly region?: RegionKind };
  readonly executor: JobExecutor;
  readonly budget: CallBudget;
  /** Limits on a nested run's iterations in one pass, and on its passes after the first. */
  readonly maxIterations: number;
  readonly maxLoops: number;
  /** To be called often. When it is called may depend on the farm, so it must not affect the result. */
  tick(): void;
  notify(notice: Notice): void;
  /** For costly work whose result is small plain data. A resumed run is handed the result, and skips the work. */
  memoize<Value>(work: () => Value): Value;
  /** Offers a state from which the sampler would go on exactly as it will now. No job may be open. */
  checkpoint(state: () => Start): void;
}

export interface Ending {
  /** The run did not reach its own end: it was interrupted, or met a limit. */
  readonly stoppedEarly: boolean;
  readonly reason: string;
}

/** Points as they go into `points.hdf5`, in the order in which they were made. */
export interface StoredPoints {
  readonly rows: Float64Array;
  /** In nested sampling, each row's parent row (-1 for none), and the steps that led to it. */
  readonly parents?: readonly number[];
  readonly steps?: readonly number[];
}

export interface Sampler {
  /** Resolves to the reason for ending. After `Interrupted`, the other methods still work. */
  run(): Promise<string>;
  progress(): SamplerProgress;
  stored(): StoredPoints;
  /** What a run with other goals can start from. */
  state?(): Start | undefined;
  /** Undefined if there is nothing to report yet. */
  outcome(ending: Ending): Outcome | undefined;
}
