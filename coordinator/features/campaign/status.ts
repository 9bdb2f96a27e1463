// How a campaign stands, read from its folder alone.
import { sum } from "../../../shared/numerics/arrays.js";
import { type Activity, activityOf } from "../../run/status.js";
import { holdsParts, partFolders } from "../../store/run-files.js";
import { resultsSoFar } from "./inspect.js";
import type { CampaignResult } from "./results.js";

export interface CampaignStatus extends Activity {
  readonly results: null;
  /** For a campaign, in place of `results`: from the fits that have ended. */
  readonly campaign: CampaignResult;
  /** For a campaign whose parts are not merged yet. */
  readonly parts?: { readonly started: number; readonly running: number };
}

/** A campaign in parts is running while any part is, and is finished only once the parts are merged. */
async function statusOfParts(folder: string): Promise<CampaignStatus> {
  const parts = partFolders(folder).map((part) => activityOf(part, false));
  const running = parts.filter(({ state }) => state === "running");
  const hosts: Record<string, number> = {};
  for (const part of running)
    for (const [host, count] of Object.entries(part.hosts)) hosts[host] = (hosts[host] ?? 0) + count;
  return {
    state: running.length > 0 ? "running" : "stopped",
    coordinator: running.at(0)?.coordinator ?? null,
    progress: null,
    workers: sum(Object.values(hosts)),
    hosts,
    timing: null,
    results: null,
    campaign: await resultsSoFar(folder),
    parts: { started: parts.length, running: running.length },
  };
}

export async function campaignStatus(folder: string): Promise<CampaignStatus> {
  if (holdsParts(folder)) return statusOfParts(folder);
  const campaign = await resultsSoFar(folder);
  return { ...activityOf(folder, !campaign.stopped_early), timing: null, results: null, campaign };
}
