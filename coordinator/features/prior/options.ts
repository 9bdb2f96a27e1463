import { FIT_OPTIONS } from "../../input/fit-options.js";
import { ON_NOTICE, OVERWRITE, SEED } from "../../options/common.js";
import { group, omitOptions, option, type OptionsOf } from "../../options/declaration.js";
import { alsoUnusedWhen, withoutOut } from "../../options/unused.js";
import { text, wholeNumber } from "../../options/value-types.js";
import { DISPLAY_OPTIONS } from "../fit/figures/display-options.js";

export const PRIOR_OPTIONS = {
  ...group("Plots", {
    draws: option(wholeNumber(10, 20_000), { help: "The number of draws from the prior", default: 1000 }),
    seed: option(SEED.type, { help: "The seed of the draws", default: 1 }),
    out: option(text, {
      help: "A folder for the plot",
      defaultText: "nothing is written",
      flag: { defaultText: "a new one" },
    }),
    overwrite: OVERWRITE,
    onNotice: ON_NOTICE,
  }),
  ...alsoUnusedWhen(omitOptions(DISPLAY_OPTIONS, "residuals"), ["xUnit", "yUnit"], withoutOut),
  ...alsoUnusedWhen(
    FIT_OPTIONS,
    ["flux", "distance", "redshift"],
    () => "on a check of the prior, which derives no fluxes",
  ),
};

export interface PriorOptions extends OptionsOf<typeof PRIOR_OPTIONS> {}
