import type { Results } from "../../shared/sampling/results.js";
import type { ResultDetails } from "../report/results.js";
import { agnExtension } from "./agn/extension.js";
import { fitDetails } from "./fit/details.js";
import type { FitExtension } from "./fit/extension.js";

/** The features that add to a fit's results. */
export const FIT_EXTENSIONS: readonly FitExtension[] = [agnExtension];

/** The units, fluxes and notes that the terminal shows with the results of any run. */
export function detailsOf(results: Results): ResultDetails | undefined {
  return fitDetails(results, FIT_EXTENSIONS);
}
