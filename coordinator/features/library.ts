// The library's one-call forms. The commands are thin layers over these.
import { InputError } from "../../shared/errors.js";
import { Notices } from "../../shared/notices.js";
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import { checkOptionNames, EXECUTION_OPTIONS, FIT_OPTIONS, REVISABLE_OPTIONS } from "../options/names.js";
import type { ExecutionOptions, FitInput, FitOverrides, ResumeOptions, RunOptions } from "../run/options.js";
import type { Result } from "../run/result.js";
import { startRun } from "../run/start.js";
import { withFit, withProblem } from "../run/with-target.js";
import { readRecord } from "../store/saved-run.js";
import type { Evaluation, FitSummary } from "./fit/results.js";

export interface FitResult extends Result {
  readonly fit: FitSummary;
}

/** Samples any likelihood. To use worker processes, give the path of a module whose default export is the problem. */
export async function sample(problem: string | ProblemDefinition, options: RunOptions = {}): Promise<Result> {
  return (await withProblem(problem, options, startRun)).result;
}

/** Fits X-ray spectra. */
export async function fit(input: FitInput, options: RunOptions & FitOverrides = {}): Promise<FitResult> {
  return (await withFit(input, options, startRun)).result;
}

/** The statistic at one point. Free parameters that `set` does not fix sit at their prior's median. */
export async function evaluate(
  input: FitInput,
  options: FitOverrides & Pick<ExecutionOptions, "onNotice"> = {},
): Promise<Evaluation> {
  checkOptionNames(options, [...FIT_OPTIONS, "onNotice"]);
  const [{ evaluateFit }, { loadFit }] = await Promise.all([import("./fit/target.js"), import("../input/load-fit.js")]);
  const notices = new Notices();
  const evaluation = await evaluateFit(loadFit(input, options, notices), notices);
  for (const notice of notices.all) options.onNotice?.(notice);
  return evaluation;
}

/**
 * Goes on with a run that was stopped or killed, to the result that it would have had unbroken; or with any run, to
 * tighter goals. A run of a problem that was given as an object needs that `problem` again.
 */
export async function resume(run: string, { problem, ...options }: ResumeOptions = {}): Promise<Result> {
  checkOptionNames(options, [...EXECUTION_OPTIONS, ...REVISABLE_OPTIONS, "storage"]);
  const record = readRecord(run);
  const { origin } = record;
  const { continueRun } = await import("../run/continue.js");
  if (origin.kind === "fit") {
    const { fitToResume } = await import("./fit/resume.js");
    return (await withFit(fitToResume(run, record), options, (request) => continueRun(request, run))).result;
  }
  const given = problem ?? (origin.kind === "module" ? origin.path : undefined);
  if (!given)
    throw new InputError(`${run} was started from a program. Resume it there, with resume(run, { problem }).`);
  const python = options.python ?? (origin.kind === "module" ? origin.python : undefined);
  return (await withProblem(given, { ...options, python }, (request) => continueRun(request, run))).result;
}
