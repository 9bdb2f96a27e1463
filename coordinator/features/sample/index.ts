// Sampling a user's own likelihood.
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";
import type { RunOptions } from "../../run/options.js";
import type { Result } from "../../run/result.js";
import { startRun } from "../../run/start.js";
import { withProblem } from "./request.js";

/** Samples any likelihood. To use worker processes, give the path of a module whose default export is the problem. */
export async function sample(problem: string | ProblemDefinition, options: RunOptions = {}): Promise<Result> {
  return (await withProblem(problem, options, startRun)).result;
}
