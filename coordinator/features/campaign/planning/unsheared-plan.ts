// A campaign that began before the samplers could straighten a ridge goes on as it began, so that its fits are alike.
import type { Notice } from "../../../../shared/notices.js";
import type { Settings } from "../../../../shared/sampling/settings.js";
import { UNSHEARED_WARNING } from "../../../run/settings.js";
import type { CampaignPlan } from "./plan.js";

const isSheared = (settings: Settings): boolean => "isSheared" in settings;

export function withoutShear(plan: CampaignPlan, onNotice?: (notice: Notice) => void): CampaignPlan {
  let hasWarned = false;
  return {
    ...plan,
    *batches(fits, realDataFit) {
      for (const batch of plan.batches(fits, realDataFit)) {
        if (!("job" in batch) || !batch.job.settings.some(isSheared)) {
          yield batch;
          continue;
        }
        if (!hasWarned) onNotice?.({ level: "warning", text: UNSHEARED_WARNING });
        hasWarned = true;
        const settings = batch.job.settings.map((sampler) => ({ ...sampler, isSheared: undefined }));
        yield { ...batch, job: { ...batch.job, settings } };
      }
    },
  };
}
