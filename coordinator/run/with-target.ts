// Loads what a run is about, for as long as something is done with it.
import { Notices } from "../../shared/notices.js";
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import type { FitSummary } from "../features/fit/results.js";
import { checkOptionNames, FIT_OPTIONS, RUN_OPTIONS } from "../options/names.js";
import type { FitInput, FitOverrides, RunOptions } from "./options.js";
import type { Request } from "./request.js";
import { problemTarget, type RunTarget } from "./target.js";

export async function withTarget<Extra extends object, Value>(
  options: RunOptions,
  load: (notices: Notices) => Promise<RunTarget<Extra>>,
  use: (request: Request<Extra>) => Promise<Value>,
): Promise<Value> {
  const askedAt = performance.now();
  const notices = new Notices();
  const loaded = await load(notices);
  const { problem } = loaded;
  // A region that is given as an option exists only in this process.
  const target =
    typeof options.region === "object"
      ? { ...loaded, problem: Object.assign(problem, { region: options.region }), makePayload: undefined }
      : loaded;
  try {
    return await use({ target, options, notices: notices.all, askedAt });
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
  return withTarget(options, () => problemTarget(problem, options.python), use);
}

export function withFit<Value>(
  input: FitInput,
  options: RunOptions & FitOverrides,
  use: (request: Request<{ fit: FitSummary }>) => Promise<Value>,
): Promise<Value> {
  checkOptionNames(options, [...RUN_OPTIONS, ...FIT_OPTIONS]);
  // The X-ray code is loaded only by those who use it.
  const load = async (notices: Notices): Promise<RunTarget<{ fit: FitSummary }>> =>
    (await import("../features/fit/target.js")).fitTarget(input, options, notices);
  return withTarget(options, load, use);
}
