import { SPECTRAL_FIT_OPTIONS } from "../../input/fit-options.js";
import { ON_NOTICE } from "../../options/common.js";
import { option, type OptionsOf } from "../../options/declaration.js";
import { alsoUnusedWhen } from "../../options/unused.js";
import { positiveNumber } from "../../options/value-types.js";

export const UPPER_LIMIT_OPTIONS = {
  credibility: option(positiveNumber(1), {
    help: "The posterior probability that the source is fainter than the limit",
    default: 0.9,
    group: "Limit",
  }),
  ...alsoUnusedWhen(
    SPECTRAL_FIT_OPTIONS,
    ["backgroundModel", "backgroundTemplates", "backgroundShape"],
    () => "on a limit, which takes the background from its counts",
  ),
  onNotice: ON_NOTICE,
};

export interface LimitOptions extends OptionsOf<typeof UPPER_LIMIT_OPTIONS> {}
