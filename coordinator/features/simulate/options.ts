import { SPECTRAL_FIT_OPTIONS } from "../../input/fit-options.js";
import { ON_NOTICE, OVERWRITE, SEED } from "../../options/common.js";
import { group, option, type OptionsOf } from "../../options/declaration.js";
import { alsoUnusedWhen } from "../../options/unused.js";
import { boolean, duration, text, wholeNumber } from "../../options/value-types.js";

export const EXPOSURE = option(duration(), {
  help: "The exposure in seconds. The flag also takes units, as in 50ks",
  defaultText: "the spectrum's own",
});

/** What the `unusedWhen` of a simulation's options are told. */
export interface SimulationFacts {
  readonly writesFitFile: boolean;
  readonly hasAutomaticBackground: boolean;
}

/** All channels are simulated as they are. An `auto` background is fitted in the chosen ones, and pstat's is exact. */
const onlyForFitFile = (situation: SimulationFacts & { statistic?: string }): string | false =>
  !(situation.writesFitFile || situation.hasAutomaticBackground || situation.statistic === "pstat") &&
  "on the simulated spectra, and without a folder for --out no fit file is written";

export const SIMULATE_OPTIONS = {
  ...group("Simulation", {
    exposure: EXPOSURE,
    backgroundExposure: option(duration(), {
      help: "The background's exposure in seconds",
      defaultText: "in the same ratio to the source's as before",
    }),
    count: option(wholeNumber(1, 10_000), { help: "The number of independent simulations", default: 1 }),
    noise: option(boolean, { help: "Add Poisson noise to the expected counts", default: true }),
    seed: { ...SEED, unusedWhen: ({ noise }: { noise?: boolean }) => noise === false && "with --no-noise" },
    out: option(text, {
      help: "A folder; or, for one spectrum, a file name that ends in .pi, .pha, .fak or .fits",
      defaultText: "nothing is written",
      flag: { defaultText: "a new folder" },
    }),
    overwrite: OVERWRITE,
    onNotice: ON_NOTICE,
  }),
  ...alsoUnusedWhen(
    SPECTRAL_FIT_OPTIONS,
    ["range", "ignore", "grouping", "quality", "correction", "statistic", "flux", "distance", "redshift"],
    onlyForFitFile,
  ),
};

export interface SimulateOptions extends OptionsOf<typeof SIMULATE_OPTIONS> {}
