// The options that the functions which write plots or reports have in common.
import { ON_NOTICE, OVERWRITE } from "../options/common.js";
import { group, option, type OptionsOf } from "../options/declaration.js";
import { boolean, text } from "../options/value-types.js";
import { EXECUTION_OPTIONS } from "../run/options.js";

export const PNG = option(boolean, { help: "Write the plots as PNG too, beside PDF, SVG and CSV", default: false });

/** The options of a study that ends with a report of its own. */
export const STUDY_OPTIONS = group("Output", {
  out: option(text, {
    help: "A folder for the results, plots and report",
    defaultText: "nothing is written",
    flag: { defaultText: "a new one" },
  }),
  overwrite: OVERWRITE,
  report: EXECUTION_OPTIONS.report,
  png: PNG,
  onNotice: ON_NOTICE,
});

export interface StudyOptions extends OptionsOf<typeof STUDY_OPTIONS> {}

export function wantsReport({ report }: Pick<StudyOptions, "report">): boolean {
  return report ?? STUDY_OPTIONS.report.default();
}
