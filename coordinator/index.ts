// The library. What is exported here is kept working in every later release.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../shared/errors.js";
import { Notices } from "../shared/notices.js";
import type { ProblemDefinition } from "../shared/sampling/user-problem.js";
import type { ExecutionOptions, FitOverrides, FitSpecification, RunOptions } from "./options.js";
import type { Result } from "./result.js";
import { continueRun, startRun } from "./run.js";
import type { Evaluation, FitSummary } from "./spectral-fit.js";
import { readRecord, readResults, RUN_FILES } from "./store/run-directory.js";
import { problemSubject } from "./subject.js";

export { InputError, LikelihoodError, RunError } from "../shared/errors.js";
export type { Notice } from "../shared/notices.js";
export type { Results } from "../shared/sampling/results.js";
export type {
  ExecutionOptions,
  FitOverrides,
  FitSpecification,
  Progress,
  RunOptions,
  SpectrumOptions,
} from "./options.js";
export type { Result, Timing, WeightedSamples } from "./result.js";
export { StoppedError } from "./run.js";
export type { Evaluation, FitSummary, ProblemDefinition };

/** A fit file, one or more spectra (with `model` among the options), or a fit file's content as an object. */
export type FitInput = string | readonly string[] | FitSpecification;

export interface FitResult extends Result {
  readonly fit: FitSummary;
}

/** The X-ray code is loaded only by those who use it. */
async function spectralCode(): Promise<typeof import("./spectral-fit.js") & typeof import("./input/load-fit.js")> {
  const [fits, input] = await Promise.all([import("./spectral-fit.js"), import("./input/load-fit.js")]);
  return { ...fits, ...input };
}

/** Samples any likelihood. To use worker processes, give the path of a module whose default export is the problem. */
export async function sample(problem: string | ProblemDefinition, options: RunOptions = {}): Promise<Result> {
  return startRun(await problemSubject(problem), options);
}

/** Fits X-ray spectra. */
export async function fit(input: FitInput, options: RunOptions & FitOverrides = {}): Promise<FitResult> {
  const { loadFit, fitSubject } = await spectralCode();
  const notices = new Notices();
  return startRun(fitSubject(loadFit(input, options, notices)), options, notices.all);
}

/** The statistic at one point. Free parameters that `set` does not fix sit at their prior's median. */
export async function evaluate(
  input: FitInput,
  options: FitOverrides & Pick<ExecutionOptions, "onNotice"> = {},
): Promise<Evaluation> {
  const { loadFit, evaluateFit } = await spectralCode();
  const notices = new Notices();
  const evaluation = await evaluateFit(loadFit(input, options, notices), notices);
  for (const notice of notices.all) options.onNotice?.(notice);
  return evaluation;
}

/**
 * Goes on with a run that was stopped or killed, to the result that it would have had unbroken.
 * A run of a problem that was given as an object needs that `problem` again.
 */
export async function resume(
  run: string,
  options: ExecutionOptions & { readonly problem?: ProblemDefinition } = {},
): Promise<Result> {
  const record = readRecord(run);
  const { origin } = record;
  if (!existsSync(join(run, RUN_FILES.journal)) && readResults(run)?.converged) {
    throw new InputError(
      `${run} is finished, so there is nothing to resume. Its results are in ${join(run, RUN_FILES.results)}.`,
    );
  }
  if (origin.kind === "fit") {
    const { loadFit, fitSubject } = await spectralCode();
    const notices = new Notices();
    return continueRun(fitSubject(loadFit(join(run, RUN_FILES.fit), {}, notices)), run, record, options, notices.all);
  }
  const problem = origin.kind === "module" ? origin.path : options.problem;
  if (!problem)
    throw new InputError(`${run} was started from a program. Resume it there, with resume(run, { problem }).`);
  return continueRun(await problemSubject(problem), run, record, options);
}
