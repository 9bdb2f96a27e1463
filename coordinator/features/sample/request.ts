import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";
import { checkOptions } from "../../options/check.js";
import { RUN_OPTIONS, type RunOptions } from "../../run/options.js";
import type { RunRequest } from "../../run/request.js";
import { withTarget } from "../../run/with-target.js";
import { problemTarget } from "./target.js";

/** Checks the options, loads the problem, and calls `use` with the request for its run. */
export function withProblem<Value>(
  problem: string | ProblemDefinition,
  options: RunOptions,
  use: (request: RunRequest) => Promise<Value>,
): Promise<Value> {
  const checked = checkOptions(RUN_OPTIONS, options);
  return withTarget(checked, (notices) => problemTarget(problem, checked.python, notices), use);
}
