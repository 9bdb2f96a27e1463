import { SPECTRAL_FIT_OPTIONS } from "../../input/fit-options.js";
import { ON_NOTICE } from "../../options/common.js";
import { option, type OptionsOf } from "../../options/declaration.js";
import { positiveNumber } from "../../options/value-types.js";

export const UPPER_LIMIT_OPTIONS = {
  credibility: option(positiveNumber(1), {
    help: "The posterior probability that the source is fainter than the limit",
    default: 0.9,
    group: "Limit",
  }),
  ...SPECTRAL_FIT_OPTIONS,
  onNotice: ON_NOTICE,
};

export interface LimitOptions extends OptionsOf<typeof UPPER_LIMIT_OPTIONS> {}
