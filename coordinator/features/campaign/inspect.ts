// The status and the report of a campaign, from its folder alone.
import { join } from "node:path";
import { InputError } from "../../../shared/errors.js";
import type { WrittenReport } from "../../report/results.js";
import { type DrawingOptions, withStudy, writeStudy } from "../../report/study.js";
import { holdsParts, partFolders, RUN_FILES } from "../../store/run-files.js";
import { summarise } from "./conclude.js";
import { differences, readCampaign } from "./record.js";
import type { CampaignResult } from "./results.js";
import { withTrials } from "./trial-store.js";
import { CampaignView } from "./view.js";

function viewOf(folder: string): Promise<CampaignView> {
  const record = readCampaign(folder);
  return withTrials(folder, record, (trials) => new CampaignView(record, trials));
}

/** Of the whole campaign, from those of its parts that have started. */
async function viewOfParts(folder: string): Promise<CampaignView> {
  const views: CampaignView[] = [];
  for (const part of partFolders(folder)) views.push(await viewOf(part));
  const [{ record }] = views;
  const change = views.map((own) => differences(record, own.record, "part")).find(Boolean);
  if (change)
    throw new InputError(`the parts in ${folder} are not of one campaign: ${change}. Remove those that do not belong.`);
  const rows = new Map(
    views.flatMap(({ all, real }) => [...all, ...(real ? [real] : [])].map((own) => [own.fit, own] as const)),
  );
  return new CampaignView({ ...record, options: { ...record.options, part: undefined } }, { rows });
}

/** From all the fits that have ended so far. */
export async function resultsSoFar(folder: string): Promise<CampaignResult> {
  const { study, ...result } = summarise(folder, await (holdsParts(folder) ? viewOfParts : viewOf)(folder));
  return withStudy(result, study);
}

export async function reportCampaign(folder: string, options: DrawingOptions): Promise<WrittenReport> {
  const view = await viewOf(folder);
  if (view.all.length === 0)
    throw new InputError(`${folder} has nothing to show yet. Let it run, or go on with "rookery resume".`);
  const { study, ...result } = summarise(folder, view);
  const files = await writeStudy(
    folder,
    study,
    async () => (await import("./figures/campaign.js")).campaignFigures(view, result),
    { ...options, report: true, onNotice: (notice) => void (notice.level === "warning" && options.onNotice?.(notice)) },
  );
  const verdict = study.verdict.map((own) => ({ topic: "study" as const, ...own }));
  return { file: join(folder, RUN_FILES.report), verdict, files, warnings: [...study.warnings] };
}
