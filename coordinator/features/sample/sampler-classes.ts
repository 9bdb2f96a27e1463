// Sampler classes with the interface of UltraNest's. They run the same sampler as `sample`.
import { join } from "node:path";
import { InputError } from "../../../shared/errors.js";
import { RowLayout } from "../../../shared/sampling/problem.js";
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";
import { checkOptions } from "../../options/check.js";
import { warnOfCall } from "../../options/unused.js";
import { formatResult } from "../../report/summary.js";
import { RUN_OPTIONS, type RunOptions } from "../../run/options.js";
import type { Progress } from "../../run/progress.js";
import type { Result } from "../../run/result.js";
import type { Finished } from "../../run/run.js";
import { startRun } from "../../run/start.js";
import { writeTree } from "../../store/points-file.js";
import { withProblem } from "./request.js";

export type SamplerOptions = Omit<
  RunOptions,
  "method" | "classic" | "walkers" | "steps" | "burnIn" | "move" | "deltaStatistic" | "steppar"
>;

type ProblemExtras = Pick<ProblemDefinition, "derivedNames" | "wrapped" | "gradient">;

/** Nested sampling that adds live points until its goals are met. */
export class ReactiveNestedSampler {
  private readonly problem: string | ProblemDefinition;
  private readonly options: SamplerOptions;
  private lastRun?: Finished<object>;

  /** `problem` is a definition, or the path of its module. Workers need the path. The options apply to every run. */
  constructor(problem: string | ProblemDefinition, options?: SamplerOptions);
  constructor(
    paramNames: readonly string[],
    logLikelihood: NonNullable<ProblemDefinition["logLikelihood"]>,
    transform?: ProblemDefinition["transform"],
    options?: SamplerOptions & ProblemExtras,
  );
  constructor(
    problemOrNames: string | ProblemDefinition | readonly string[],
    optionsOrLikelihood?: SamplerOptions | ProblemDefinition["logLikelihood"],
    transform?: ProblemDefinition["transform"],
    { derivedNames, wrapped, gradient, ...options }: SamplerOptions & ProblemExtras = {},
  ) {
    if (typeof optionsOrLikelihood === "function") {
      this.problem = {
        paramNames: problemOrNames as string[],
        logLikelihood: optionsOrLikelihood,
        transform,
        derivedNames,
        wrapped,
        gradient,
      };
      this.options = options;
    } else {
      this.problem = problemOrNames as string | ProblemDefinition;
      this.options = optionsOrLikelihood ?? {};
    }
    checkOptions(RUN_OPTIONS, this.options);
  }

  /** The results of the last run. */
  get results(): Result | undefined {
    return this.lastRun?.result;
  }

  /** Each call is a new run, unless `resume` says otherwise. */
  async run(options: SamplerOptions = {}): Promise<Result> {
    const given: RunOptions = { ...this.options, ...options };
    const fixed = this.fixedOptions();
    for (const name of ["method", "classic"] as const)
      if (name in fixed && (given[name] ?? fixed[name]) !== fixed[name])
        warnOfCall(given, `"${name}" has no effect on this class, where it is always ${fixed[name]}. Use sample().`);
    this.lastRun = await withProblem(this.problem, { ...given, ...fixed }, startRun);
    return this.lastRun.result;
  }

  /** Runs, and yields the latest progress whenever there is some. Leaving the loop stops the run; `results` then holds the results so far. */
  async *runIter(options: SamplerOptions = {}): AsyncGenerator<Progress, Result, void> {
    const { signal, onProgress } = { ...this.options, ...options };
    const loopExit = new AbortController();
    let latest: Progress | undefined;
    let hasEnded = false;
    let wake = (): void => {};
    const running = this.run({
      ...options,
      signal: signal ? AbortSignal.any([signal, loopExit.signal]) : loopExit.signal,
      onProgress(progress) {
        onProgress?.(progress);
        latest = progress;
        wake();
      },
    });
    const settled = Promise.allSettled([running]).then(() => {
      hasEnded = true;
      wake();
    });
    try {
      while (latest || !hasEnded) {
        const progress = latest;
        latest = undefined;
        if (progress) yield progress;
        else await new Promise<void>((resolve) => (wake = resolve));
      }
      return await running;
    } finally {
      loopExit.abort();
      await settled;
    }
  }

  /** Prints the summary table of `rookery sample`, and any warnings. */
  printResults(): void {
    const { result } = this.requireLastRun();
    console.log([formatResult(result), ...result.warnings.map((text) => `Warning: ${text}`)].join("\n"));
  }

  /** Writes the last run's tree as UltraNest does. Default: `results/tree.hdf5` in the run's folder. */
  async storeTree(path?: string): Promise<void> {
    const { result, points } = this.requireLastRun();
    const out = result.folder;
    if (path === undefined && out === undefined)
      throw new InputError('The run has no folder. Pass storeTree a path, or give the sampler the option "out".');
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

  private requireLastRun(): NonNullable<typeof this.lastRun> {
    if (!this.lastRun) throw new InputError("There are no results yet. Await run() first.");
    return this.lastRun;
  }
}

/** Classic nested sampling, with a fixed number of live points. */
export class NestedSampler extends ReactiveNestedSampler {
  protected override fixedOptions(): RunOptions {
    return { method: "nested", classic: true };
  }
}
