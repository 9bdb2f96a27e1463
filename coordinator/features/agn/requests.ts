// From what a user asks for to the request for one run, or for a survey.
import type { Notices } from "../../../shared/notices.js";
import { FIT_OPTIONS } from "../../input/fit-options.js";
import { checkOptions } from "../../options/check.js";
import { unusedOptionWarnings, warnOfCall } from "../../options/unused.js";
import type { RunOptions } from "../../run/options.js";
import type { RunRequest } from "../../run/request.js";
import { withTarget } from "../../run/with-target.js";
import type { CatalogueOptions } from "../campaign/options.js";
import type { CampaignRequest } from "../campaign/requests.js";
import type { FitSummary } from "../fit/results.js";
import { recordToResume } from "../fit/run-fit.js";
import { variablesSet } from "./environment.js";
import { agnExtension } from "./extension.js";
import { AGN_RUN_OPTIONS, type AgnOptions, SURVEY_OPTIONS } from "./options.js";

/** Notes each environment variable that is used, and returns a sentence on each that is set in vain. */
function checkVariables(
  given: Parameters<typeof variablesSet>[0],
  files: readonly string[],
  notices: Notices,
): string[] {
  const variables = variablesSet(given, files);
  const used = variables.flatMap(({ setting, unused }) => (unused ? [] : setting));
  if (used.length > 0) notices.note(`From the environment: ${used.join(", ")}.`);
  return variables.flatMap(({ setting, unused }) => (unused ? `The variable ${setting} has no effect ${unused}.` : []));
}

/** Loads the fit of one AGN, and passes `use` the request to run it. */
export async function withAgn<Value>(
  spectra: readonly string[],
  options: AgnOptions & RunOptions,
  use: (request: RunRequest<{ fit: FitSummary }>) => Promise<Value>,
): Promise<Value> {
  const [{ agnFit, withEnvironment }, { recordedTarget }, { fitFacts }] = await Promise.all([
    import("./inputs.js"),
    import("../fit/recorded-target.js"),
    import("../../input/fit-facts.js"),
  ]);
  // The second check is of the values that came from the environment.
  const checked = checkOptions(AGN_RUN_OPTIONS, withEnvironment(checkOptions(AGN_RUN_OPTIONS, options)));
  return withTarget(
    checked,
    async (notices) => {
      const unused = new Set(checkVariables(options, spectra, notices));
      const fit = agnFit(spectra, checked, notices, (text) => unused.add(text));
      const target = recordedTarget(recordToResume(checked), ...fit, notices, [agnExtension]);
      for (const text of [...unused, ...unusedOptionWarnings(FIT_OPTIONS, checked, fitFacts(target.fit.description))])
        warnOfCall(checked, text);
      return target;
    },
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
    inputs: [table],
    async plan(seededOptions, notices) {
      const unused = checkVariables(options, [table], notices);
      const sources = surveyTable(table, { ...checked, ...seededOptions }, notices, (text) => unused.push(text));
      const plan = planCatalogue(sources, seededOptions, notices);
      for (const text of unused) warnOfCall(checked, text);
      return plan;
    },
  };
}
