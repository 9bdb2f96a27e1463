// One AGN as the subject of a run.
import { checkOptionNames, FIT_OPTIONS, RUN_OPTIONS } from "../../options/names.js";
import type { RunOptions } from "../../run/options.js";
import type { Request } from "../../run/request.js";
import { withTarget } from "../../run/with-target.js";
import type { FitSummary } from "../fit/results.js";
import { fitTarget } from "../fit/target.js";
import { AGN_OPTIONS, agnFit, withEnvironment } from "./inputs.js";
import type { AgnOptions } from "./options.js";

const NOT_FOR_AGN = ["model", "distance", "psf", "mask", "coordinates"];

export function withAgn<Value>(
  spectra: readonly string[],
  given: AgnOptions & RunOptions,
  use: (request: Request<{ fit: FitSummary }>) => Promise<Value>,
): Promise<Value> {
  checkOptionNames(given, [
    ...RUN_OPTIONS,
    ...FIT_OPTIONS.filter((name) => !NOT_FOR_AGN.includes(name)),
    ...AGN_OPTIONS,
  ]);
  const options = withEnvironment(given);
  return withTarget(options, async (notices) => fitTarget(...agnFit(spectra, options, notices), notices), use);
}
