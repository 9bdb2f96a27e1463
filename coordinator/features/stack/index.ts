// Stacking posteriors into a population. Its code is loaded on first use.
import { checkOptions } from "../../options/check.js";
import { STACK_OPTIONS, type StackOptions } from "./options.js";
import type { Population } from "./results.js";

/** The population behind many posteriors: files of samples, runs, campaigns, or a row of samples for each object. */
export async function stack(
  inputs: string | readonly string[] | readonly ArrayLike<number>[],
  options: StackOptions,
): Promise<Population> {
  const checked = checkOptions(STACK_OPTIONS, options);
  return (await import("./stack.js")).stackPosteriors(typeof inputs === "string" ? [inputs] : inputs, checked);
}
