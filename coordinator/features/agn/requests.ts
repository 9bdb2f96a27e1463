// From what a user asks for to the request for one run, or for a survey.
import { checkOptions } from "../../options/check.js";
import type { RunOptions } from "../../run/options.js";
import type { RunRequest } from "../../run/request.js";
import { withTarget } from "../../run/with-target.js";
import type { CatalogueOptions } from "../campaign/options.js";
import type { CampaignRequest } from "../campaign/requests.js";
import type { FitSummary } from "../fit/results.js";
import { agnExtension } from "./extension.js";
import { AGN_RUN_OPTIONS, type AgnOptions, SURVEY_OPTIONS } from "./options.js";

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
