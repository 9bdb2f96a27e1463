// Fits of X-ray spectra and images. The X-ray code is loaded on first use, so that other runs do not wait for it.
import type { FitOverrides } from "../../input/fit-options.js";
import type { FitInput } from "../../input/fit-specification.js";
import { checkOptions } from "../../options/check.js";
import { withNotices } from "../../options/common.js";
import type { ExecutionOptions, RunOptions } from "../../run/options.js";
import type { RunRequest } from "../../run/request.js";
import { startRun } from "../../run/start.js";
import { withTarget } from "../../run/with-target.js";
import type { FitExtension } from "./extension.js";
import { EVALUATE_OPTIONS, FIT_RUN_OPTIONS } from "./options.js";
import type { Evaluation, FitResult, FitSummary } from "./results.js";

/** Loads a fit, and passes `use` the request to run it. */
export function withFit<Value>(
  input: FitInput,
  options: RunOptions & FitOverrides,
  extensions: readonly FitExtension[],
  use: (request: RunRequest<{ fit: FitSummary }>) => Promise<Value>,
): Promise<Value> {
  const checked = checkOptions(FIT_RUN_OPTIONS, options);
  return withTarget(
    checked,
    async (notices) => (await import("./target.js")).fitTarget(input, checked, notices, extensions),
    use,
  );
}

export async function runFit(
  input: FitInput,
  options: RunOptions & FitOverrides,
  extensions: readonly FitExtension[] = [],
): Promise<FitResult> {
  return (await withFit(input, options, extensions, startRun)).result;
}

/** The statistic at one point. Free parameters that `set` does not fix sit at their prior's median. */
export async function evaluate(
  input: FitInput,
  options: FitOverrides & Pick<ExecutionOptions, "onNotice"> = {},
): Promise<Evaluation> {
  const checked = checkOptions(EVALUATE_OPTIONS, options);
  const [{ evaluateFit }, { loadFit }] = await Promise.all([
    import("./evaluate.js"),
    import("../../input/load-fit.js"),
  ]);
  return withNotices(checked.onNotice, (notices) => evaluateFit(loadFit(input, checked, notices), notices));
}
