// Loads what a run is about, for as long as something is done with it.
import { Notices } from "../../shared/notices.js";
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import type { FitSummary } from "../fit-results.js";
import type { FitInput, FitOverrides, RunOptions } from "../options.js";
import { checkOptionNames, FIT_OPTIONS, RUN_OPTIONS } from "../option-names.js";
import { problemSubject, type Subject } from "../subject.js";
import type { Request } from "./request.js";

export async function withSubject<Extra extends object, Value>(
  options: RunOptions,
  load: (notices: Notices) => Promise<Subject<Extra>>,
  use: (request: Request<Extra>) => Promise<Value>,
): Promise<Value> {
  const askedAt = performance.now();
  const notices = new Notices();
  const loaded = await load(notices);
  const { problem } = loaded;
  // A region that is given as an option exists only in this process.
  const subject =
    typeof options.region === "object"
      ? { ...loaded, problem: Object.assign(problem, { region: options.region }), ship: undefined }
      : loaded;
  try {
    return await use({ subject, options, notices: notices.all, askedAt });
  } finally {
    await problem.close?.();
  }
}

export function withProblem<Value>(
  problem: string | ProblemDefinition,
  options: RunOptions,
  use: (request: Request) => Promise<Value>,
): Promise<Value> {
  checkOptionNames(options, RUN_OPTIONS);
  return withSubject(options, () => problemSubject(problem, options.python), use);
}

export function withFit<Value>(
  input: FitInput,
  options: RunOptions & FitOverrides,
  use: (request: Request<{ fit: FitSummary }>) => Promise<Value>,
): Promise<Value> {
  checkOptionNames(options, [...RUN_OPTIONS, ...FIT_OPTIONS]);
  // The X-ray code is loaded only by those who use it.
  const load = async (notices: Notices): Promise<Subject<{ fit: FitSummary }>> =>
    (await import("../spectral-fit.js")).fitSubject(input, options, notices);
  return withSubject(options, load, use);
}
