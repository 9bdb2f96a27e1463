// The options that the functions which write plots or reports have in common.
import { ON_NOTICE, OVERWRITE } from "../options/common.js";
import { group, option, type OptionsOf } from "../options/declaration.js";
import { withoutOut } from "../options/unused.js";
import { boolean, text } from "../options/value-types.js";
import { EXECUTION_OPTIONS } from "../run/options.js";

export const PNG = option(boolean, {
  help: "Write the plots as PNG too, beside PDF, SVG and CSV",
  default: false,
  unusedWhen: withoutOut,
});

/** For the functions whose plots are part of a report that can be turned off. */
export const REPORT_PNG = {
  ...PNG,
  unusedWhen: (options: { out?: string; report?: boolean }): string | false =>
    withoutOut(options) || (!wantsReport(options) && "without a report, as no plots are drawn"),
};

/** The options of a study that ends with a report of its own. */
export const STUDY_OPTIONS = group("Output", {
  out: option(text, {
    help: "A folder for the results, plots and report",
    defaultText: "nothing is written",
    flag: { defaultText: "a new one" },
  }),
  overwrite: OVERWRITE,
  report: EXECUTION_OPTIONS.report,
  png: REPORT_PNG,
  onNotice: ON_NOTICE,
});

export interface StudyOptions extends OptionsOf<typeof STUDY_OPTIONS> {}

export function wantsReport({ report }: { readonly report?: boolean }): boolean {
  return report ?? EXECUTION_OPTIONS.report.default();
}
