// The library's one-call forms. The commands are thin layers over these.
import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../shared/errors.js";
import { Notices } from "../shared/notices.js";
import type { ProblemDefinition } from "../shared/sampling/user-problem.js";
import type { ExecutionOptions, FitOverrides, FitSpecification, RunOptions } from "./options.js";
import type { Result } from "./result.js";
import { continueRun, startRun } from "./run.js";
import { checkOptionNames, EXECUTION_OPTIONS, FIT_OPTIONS, RUN_OPTIONS } from "./settings.js";
import type { Evaluation, FitSummary } from "./fit-results.js";
import { readRecord, readResults, RUN_FILES } from "./store/run-directory.js";
import { problemSubject } from "./subject.js";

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
  checkOptionNames(options, RUN_OPTIONS);
  return (await startRun(await problemSubject(problem, options.python), options)).result;
}

/** Fits X-ray spectra. */
export async function fit(input: FitInput, options: RunOptions & FitOverrides = {}): Promise<FitResult> {
  const { loadFit, fitSubject } = await spectralCode();
  checkOptionNames(options, [...RUN_OPTIONS, ...FIT_OPTIONS]);
  const notices = new Notices();
  return (await startRun(fitSubject(loadFit(input, options, notices)), options, notices.all)).result;
}

/** The statistic at one point. Free parameters that `set` does not fix sit at their prior's median. */
export async function evaluate(
  input: FitInput,
  options: FitOverrides & Pick<ExecutionOptions, "onNotice"> = {},
): Promise<Evaluation> {
  checkOptionNames(options, [...FIT_OPTIONS, "onNotice"]);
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
  checkOptionNames(options, [...EXECUTION_OPTIONS, "problem"]);
  const record = readRecord(run);
  const { origin } = record;
  if (!existsSync(join(run, RUN_FILES.journal)) && readResults(run)?.stopped_early === false) {
    throw new InputError(
      `${run} is finished, so there is nothing to resume. Its results are in ${join(run, RUN_FILES.results)}.`,
    );
  }
  if (origin.kind === "fit") {
    const { loadFit, fitSubject } = await spectralCode();
    const notices = new Notices();
    const subject = fitSubject(loadFit(join(run, RUN_FILES.fit), {}, notices));
    return (await continueRun(subject, run, record, options, notices.all)).result;
  }
  const problem = origin.kind === "module" ? origin.path : options.problem;
  if (!problem)
    throw new InputError(`${run} was started from a program. Resume it there, with resume(run, { problem }).`);
  const python = options.python ?? (origin.kind === "module" ? origin.python : undefined);
  return (await continueRun(await problemSubject(problem, python), run, record, options)).result;
}
