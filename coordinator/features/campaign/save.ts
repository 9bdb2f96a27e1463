// What is written whenever a campaign stops or ends.
import { formatKernels } from "../../report/summary.js";
import { storedTiming } from "../../run/result.js";
import type { RunDirectory } from "../../store/run-directory.js";
import { RUN_FILES } from "../../store/run-files.js";
import { conclude } from "./conclude.js";
import type { CampaignOptions } from "./options.js";
import type { CampaignRecord } from "./record.js";
import type { CampaignResult } from "./results.js";
import { withTrials, writeTrials } from "./trial-store.js";

type Options = Partial<CampaignOptions>;

export const noteTo = (options: Options) => (text: string) => options.onNotice?.({ level: "note", text });

/** Brings the HDF5 file and the results up to the journal, which is then needed only if fits are missing. */
export function save(
  directory: RunDirectory,
  record: CampaignRecord,
  options: Options,
  stopReason?: string,
): Promise<CampaignResult> {
  return withTrials(directory.path, record, async (trials) => {
    if (trials.journalBytes) await writeTrials(directory.path, record, trials);
    formatKernels(storedTiming(directory.path)).forEach(noteTo(options));
    // After a signal, or at a queue's time limit, a kill may be seconds away.
    const report = stopReason === undefined && record.options.part === undefined ? options.report : false;
    const result = await conclude(directory.path, record, trials, { ...options, report }, stopReason);
    directory.remove([RUN_FILES.status, ...(result.stopped_early ? [] : [RUN_FILES.journal])]);
    return result;
  });
}
