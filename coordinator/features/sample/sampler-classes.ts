// Classes in the shape of UltraNest's, over the same run as `sample`.
import { join } from "node:path";
import { InputError } from "../../../shared/errors.js";
import { RowLayout } from "../../../shared/sampling/problem.js";
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";
import { checkOptions } from "../../options/check.js";
import { formatResult } from "../../report/summary.js";
import { RUN_OPTIONS, type RunOptions } from "../../run/options.js";
import type { Progress } from "../../run/progress.js";
import type { Result } from "../../run/result.js";
import type { Finished } from "../../run/run.js";
import { startRun } from "../../run/start.js";
import { writeTree } from "../../store/points-file.js";
import { withProblem } from "./index.js";

export type SamplerOptions = Omit<
  RunOptions,
  "method" | "classic" | "walkers" | "steps" | "burnIn" | "move" | "deltaStatistic" | "steppar"
>;

type Extras = Pick<ProblemDefinition, "derivedNames" | "wrapped" | "gradient">;

/** Nested sampling that adds live points until its goals are met. */
export class ReactiveNestedSampler {
  private readonly problem: string | ProblemDefinition;
  private readonly options: SamplerOptions;
  private last?: Finished<object>;

  /** A problem, or the path of its module, which workers can load. The options hold for every run. */
  constructor(problem: string | ProblemDefinition, options?: SamplerOptions);
  constructor(
    paramNames: readonly string[],
    logLikelihood: NonNullable<ProblemDefinition["logLikelihood"]>,
    transform?: ProblemDefinition["transform"],
    options?: SamplerOptions & Extras,
  );
  constructor(
    first: string | ProblemDefinition | readonly string[],
    second?: SamplerOptions | ProblemDefinition["logLikelihood"],
    transform?: ProblemDefinition["transform"],
    { derivedNames, wrapped, gradient, ...options }: SamplerOptions & Extras = {},
  ) {
    if (typeof second === "function") {
      this.problem = {
        paramNames: first as string[],
        logLikelihood: second,
        transform,
        derivedNames,
        wrapped,
        gradient,
      };
      this.options = options;
    } else {
      this.problem = first as string | ProblemDefinition;
      this.options = second ?? {};
    }
    checkOptions(RUN_OPTIONS, this.options);
  }

  /** Those of the last run. */
  get results(): Result | undefined {
    return this.last?.result;
  }

  /** Each call is a new run, unless `resume` says otherwise. */
  async run(options: SamplerOptions = {}): Promise<Result> {
    const all = { ...this.options, ...options, ...this.fixedOptions() };
    this.last = await withProblem(this.problem, all, startRun);
    return this.last.result;
  }

  /** Runs, and yields the latest progress whenever there is some. Leaving the loop stops the run; `results` then has what it found. */
  async *runIter(options: SamplerOptions = {}): AsyncGenerator<Progress, Result, void> {
    const { signal, onProgress } = { ...this.options, ...options };
    const leave = new AbortController();
    let latest: Progress | undefined;
    let isOver = false;
    let wake = (): void => {};
    const running = this.run({
      ...options,
      signal: signal ? AbortSignal.any([signal, leave.signal]) : leave.signal,
      onProgress(progress) {
        onProgress?.(progress);
        latest = progress;
        wake();
      },
    });
    const settled = Promise.allSettled([running]).then(() => {
      isOver = true;
      wake();
    });
    try {
      while (latest || !isOver) {
        const progress = latest;
        latest = undefined;
        if (progress) yield progress;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      return await running;
    } finally {
      leave.abort();
      await settled;
    }
  }

  /** Prints the table that ends `rookery sample`, and any warnings. */
  printResults(): void {
    const { result } = this.finished();
    console.log([formatResult(result), ...result.warnings.map((text) => `Warning: ${text}`)].join("\n"));
  }

  /** Writes the last run's tree as UltraNest does. Default: `results/tree.hdf5` in the run's folder. */
  async storeTree(path?: string): Promise<void> {
    const { result, points } = this.finished();
    const out = result.folder;
    if (path === undefined && out === undefined)
      throw new InputError('The run has no folder. Give storeTree a path, or the sampler "out".');
    const dimensions = result.maximum_likelihood.point_untransformed.length;
    const layout = new RowLayout({
      paramNames: result.paramnames.slice(0, dimensions),
      derivedNames: result.paramnames.slice(dimensions),
      wrapped: [],
    });
    const { rows, parents } = await points();
    await writeTree(path ?? join(out!, "results", "tree.hdf5"), layout, rows, parents!);
  }

  protected fixedOptions(): RunOptions {
    return { method: "nested" };
  }

  private finished(): NonNullable<typeof this.last> {
    if (!this.last) throw new InputError("There are no results yet. Await run() first.");
    return this.last;
  }
}

/** Classic nested sampling, with a fixed number of live points. */
export class NestedSampler extends ReactiveNestedSampler {
  protected override fixedOptions(): RunOptions {
    return { method: "nested", classic: true };
  }
}
