// The AGN fitter, for one source or for a table of them. Its code is loaded on first use.
import { checkOptions } from "../../options/check.js";
import type { RunOptions } from "../../run/options.js";
import type { RunRequest } from "../../run/request.js";
import { startRun } from "../../run/start.js";
import { withTarget } from "../../run/with-target.js";
import type { CatalogueOptions } from "../campaign/options.js";
import type { CampaignRequest } from "../campaign/requests.js";
import type { Catalogue } from "../campaign/results.js";
import type { FitResult, FitSummary } from "../fit/results.js";
import { agnExtension } from "./extension.js";
import { AGN_RUN_OPTIONS, type AgnOptions, SURVEY_OPTIONS } from "./options.js";

export type { AgnSummary } from "./results.js";

/** Loads the fit of one AGN, and passes `use` the request to run it. */
export async function withAgn<Value>(
  spectra: readonly string[],
  options: AgnOptions & RunOptions,
  use: (request: RunRequest<{ fit: FitSummary }>) => Promise<Value>,
): Promise<Value> {
  const [{ agnFit, withEnvironment }, { fitTarget }] = await Promise.all([
    import("./inputs.js"),
    import("../fit/target.js"),
  ]);
  // The second check is of the values that came from the environment.
  const checked = checkOptions(AGN_RUN_OPTIONS, withEnvironment(checkOptions(AGN_RUN_OPTIONS, options)));
  return withTarget(
    checked,
    async (notices) => fitTarget(...agnFit(spectra, checked, notices), notices, [agnExtension]),
    use,
  );
}

/** Fits the spectra of one AGN, or those that a list such as filenames.txt names. */
export async function agn(
  spectra: string | readonly string[],
  options: AgnOptions & RunOptions = {},
): Promise<FitResult> {
  return (await withAgn([spectra].flat(), options, startRun)).result;
}

export async function surveyRequest(table: string, options: AgnOptions & CatalogueOptions): Promise<CampaignRequest> {
  const [{ surveyTable, withEnvironment }, { planCatalogue }] = await Promise.all([
    import("./inputs.js"),
    import("../campaign/planning/catalogue-plan.js"),
  ]);
  const checked = checkOptions(SURVEY_OPTIONS, withEnvironment(checkOptions(SURVEY_OPTIONS, options)));
  return {
    options: checked,
    plan: async (seededOptions, notices) => planCatalogue(surveyTable(table, checked, notices), seededOptions, notices),
  };
}

/** Fits the AGN model to each spectrum of a table, as a catalogue. */
export async function agnSurvey(
  table: string,
  options: AgnOptions & Omit<CatalogueOptions, "model" | "distance">,
): Promise<Catalogue> {
  const { startCampaign } = await import("../campaign/requests.js");
  return startCampaign(await surveyRequest(table, options)) as Promise<Catalogue>;
}
