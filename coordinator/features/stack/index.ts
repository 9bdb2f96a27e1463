// Stacking posteriors into a population. Its code is loaded on first use.
import { checkOptions } from "../../options/check.js";
import { STACK_OPTIONS, type StackOptions } from "./options.js";
import type { Population } from "./results.js";

/** Infers a population's distribution from many posteriors. `inputs` are files of samples, runs or campaigns, or a row of samples for each object. */
export async function stack(
  inputs: string | readonly string[] | readonly ArrayLike<number>[],
  options: StackOptions,
): Promise<Population> {
  const checked = checkOptions(STACK_OPTIONS, options);
  return (await import("./stack.js")).stackPosteriors(typeof inputs === "string" ? [inputs] : inputs, checked);
}
