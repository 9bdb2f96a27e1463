// Writes a campaign's report and plots from its folder alone.
import { join } from "node:path";
import { InputError } from "../../../shared/errors.js";
import type { Notice } from "../../../shared/notices.js";
import { conclusionsOf } from "../../report/conclusions.js";
import { warnOfUnusedOptions } from "../../options/unused.js";
import type { WrittenReport } from "../../report/results.js";
import { writeStudy } from "../../report/study.js";
import { RUN_FILES } from "../../store/run-files.js";
import { REPORT_OPTIONS, type ReportFacts, type ReportOptions } from "../fit/options.js";
import { summariseCampaign } from "./summaries/campaign.js";
import { readCampaignView } from "./summaries/campaign-view.js";

export async function reportCampaign(folder: string, options: ReportOptions): Promise<WrittenReport> {
  const view = await readCampaignView(folder);
  if (view.endedFits.length === 0)
    throw new InputError(`${folder} has nothing to show yet. Let it run, or go on with "rookery resume".`);
  warnOfUnusedOptions(REPORT_OPTIONS, options, { out: folder, isCampaign: true } satisfies ReportFacts);
  const { study, ...result } = summariseCampaign(folder, view);
  const forwardWarning = (notice: Notice): void => {
    if (notice.level === "warning") options.onNotice?.(notice);
  };
  const files = await writeStudy(
    folder,
    study,
    async () => (await import("./figures/campaign.js")).campaignFigures(view, result),
    { ...options, report: true, onNotice: forwardWarning },
  );
  const verdict = study.verdict.map((statement) => ({ topic: "study" as const, ...statement }));
  return {
    file: join(folder, RUN_FILES.report),
    ...conclusionsOf({ verdict, facts: study.facts }),
    files,
    warnings: [...study.warnings],
  };
}
