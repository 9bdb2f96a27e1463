// From a campaign's folder back to its plan, to go on with it or to run one fit again.
import { InputError } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { checkOptions } from "../../options/check.js";
import { optionLabel } from "../../options/describe.js";
import { RESUME_OPTIONS, type ResumeOptions } from "../../run/options.js";
import { CAMPAIGN_EXECUTION_OPTIONS } from "./options.js";
import type { CampaignPlan } from "./plan.js";
import { changedInputsError, differences, readCampaign } from "./record.js";
import { planCalibration } from "./requests.js";
import type { CampaignResult } from "./results.js";
import { runCampaign } from "./run.js";

/** The plan of a campaign that is in a folder, from the inputs that it recorded. They must be what they were. */
export async function withStoredPlan<Value>(
  path: string,
  given: Pick<ResumeOptions, "problem" | "python">,
  use: (plan: CampaignPlan) => Promise<Value>,
): Promise<Value> {
  const record = readCampaign(path);
  const { inputs, options } = record;
  const notices = new Notices();
  let plan: CampaignPlan;
  if (inputs.kind === "table")
    plan = (await import("./catalogue-plan.js")).planCatalogue(inputs.table, options, notices);
  else if (inputs.kind === "fits") plan = await planCalibration(inputs.files, options, false, notices);
  else {
    const problem = given.problem ?? (inputs.kind === "module" ? inputs.path : undefined);
    if (!problem) throw new InputError(`${path} was started from a program. Go on there, and give the problem again.`);
    plan = await planCalibration(
      [problem],
      { ...options, python: given.python ?? ("python" in inputs ? inputs.python : undefined) },
      false,
      notices,
    );
  }
  try {
    const change = differences(record, plan.record);
    if (change) throw changedInputsError(path, change);
    return await use({ ...plan, record });
  } finally {
    await plan.problem.close?.();
  }
}

export function continueCampaign(path: string, resumeOptions: ResumeOptions): Promise<CampaignResult> {
  const { problem, ...options } = checkOptions(RESUME_OPTIONS, resumeOptions);
  const askedAt = performance.now();
  const stray = Object.entries(options).find(
    ([name, value]) => value !== undefined && !(name in CAMPAIGN_EXECUTION_OPTIONS),
  );
  if (stray)
    throw new InputError(
      `${path} is a campaign, and cannot be resumed with ${optionLabel(stray[0])}: all its fits must be alike. Leave that out, or start a new one.`,
    );
  return withStoredPlan(path, { problem, python: options.python }, (plan) =>
    runCampaign(plan, path, { ...options, resume: true }, [], askedAt),
  );
}
