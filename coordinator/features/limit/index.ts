// Upper limits. Their code is loaded on first use.
import { IMAGE_OPTIONS } from "../../input/fit-options.js";
import type { FitInput } from "../../input/fit-specification.js";
import { checkOptions } from "../../options/check.js";
import { withNotices } from "../../options/common.js";
import { type LimitOptions, UPPER_LIMIT_OPTIONS } from "./options.js";
import type { UpperLimit } from "./results.js";

/** The upper limit on the brightness of a source with a given spectral shape. The spectrum may have no counts at all. */
export async function upperLimit(input: FitInput, options: LimitOptions = {}): Promise<UpperLimit> {
  // A caller may pass all the overrides of a fit, though only spectra work here.
  const checked = checkOptions({ ...UPPER_LIMIT_OPTIONS, ...IMAGE_OPTIONS }, options);
  const { findUpperLimit } = await import("./upper-limit.js");
  return withNotices(checked.onNotice, (notices) => findUpperLimit(input, checked, notices));
}
