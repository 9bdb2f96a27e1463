// The prior predictive check. Its code is loaded on first use.
import type { FitInput } from "../../input/fit-specification.js";
import { checkOptions } from "../../options/check.js";
import { withNotices } from "../../options/common.js";
import { PRIOR_OPTIONS, type PriorOptions } from "./options.js";
import type { PriorCheck } from "./results.js";

/** Compares spectra that are drawn from the prior with the data. */
export async function priorCheck(input: FitInput, options: PriorOptions = {}): Promise<PriorCheck> {
  const checked = checkOptions(PRIOR_OPTIONS, options);
  const { checkPrior } = await import("./prior-check.js");
  return withNotices(checked.onNotice, (notices) => checkPrior(input, checked, notices));
}
