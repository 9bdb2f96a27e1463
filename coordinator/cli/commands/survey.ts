import { InputError } from "../../../shared/errors.js";
import { SURVEY_OPTIONS } from "../../features/agn/options.js";
import { surveyRequest } from "../../features/agn/requests.js";
import { omitOptions } from "../../options/declaration.js";
import { defineCampaignCommand } from "../campaign-command.js";
import { RUN_FLAGS, withOutFolder } from "../common.js";

export const surveyCommand = defineCampaignCommand({
  usage: "survey <files..>",
  summary: "Fit the AGN model to every spectrum of a table",
  arguments: { files: { help: "TABLE.csv" } },
  options: omitOptions(SURVEY_OPTIONS, "python"),
  flags: RUN_FLAGS,
  examples: ["sources.csv --range 0.5:8"],
  async request({ args: [table, ...more], options }) {
    if (more.length > 0) throw new InputError("give one table of spectra.");
    return surveyRequest(table, withOutFolder(options, table, "survey"));
  },
});
