// One AGN as the subject of a run.
import type { AgnOptions } from "../../agn-options.js";
import type { FitSummary } from "../../fit-results.js";
import { checkOptionNames, FIT_OPTIONS, RUN_OPTIONS } from "../../option-names.js";
import type { RunOptions } from "../../options.js";
import type { Request } from "../../run/request.js";
import { withSubject } from "../../run/with-subject.js";
import { fitSubject } from "../../spectral-fit.js";
import { AGN_OPTIONS, agnFit, withEnvironment } from "./inputs.js";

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
  return withSubject(options, async (notices) => fitSubject(...agnFit(spectra, options, notices), notices), use);
}
