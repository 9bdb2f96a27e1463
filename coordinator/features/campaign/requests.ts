// Requests for campaigns: checked options and the means to make a plan. A request can be started, or only checked.
import { InputError } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import type { FitSpecification } from "../../input/fit-specification.js";
import { checkOptions } from "../../options/check.js";
import { holdsCampaign } from "../../store/run-files.js";
import {
  CALIBRATE_OPTIONS,
  type CalibrateOptions,
  type CampaignOptions,
  CATALOGUE_OPTIONS,
  type CatalogueOptions,
} from "./options.js";
import { type CalibrationInput, planCalibration } from "./planning/calibration-plan.js";
import type { CampaignPlan } from "./planning/plan.js";
import type { CampaignResult } from "./results.js";
import { checkCampaign, runCampaign } from "./running/run-campaign.js";
import { partFolder } from "./storage/folder.js";
import { hashInputFiles } from "./storage/input-files.js";
import { type CampaignRecord, readCampaign, usesOldRules } from "./storage/record.js";
import { checkSourceFiles } from "./storage/source-hashes.js";
import { withTrials } from "./storage/trial-store.js";

export interface CampaignRequest {
  readonly options: CampaignOptions;
  /** The inputs as the user gave them. */
  readonly inputs: readonly unknown[];
  plan(options: CampaignOptions, notices: Notices): Promise<CampaignPlan>;
}

/** `isDesign` is for `rookery design`, whose default truth is the best fit. */
export function calibrationRequest(
  models: readonly CalibrationInput[],
  options: CalibrateOptions,
  isDesign: boolean,
): CampaignRequest {
  return {
    options: checkOptions(CALIBRATE_OPTIONS, options),
    inputs: models,
    plan: (seededOptions, notices) => planCalibration(models, seededOptions, isDesign, notices),
  };
}

export function catalogueRequest(
  table: string,
  fit: string | Partial<FitSpecification> | undefined,
  options: CatalogueOptions,
): CampaignRequest {
  return {
    options: checkOptions(CATALOGUE_OPTIONS, options),
    inputs: [table, fit],
    async plan(seededOptions, notices) {
      const [{ readSourceTable }, { planCatalogue }] = await Promise.all([
        import("./inputs/source-table.js"),
        import("./planning/catalogue-plan.js"),
      ]);
      return planCatalogue(readSourceTable(table, fit, seededOptions, notices), seededOptions, notices);
    },
  };
}

async function withPlan<Value>(
  { options, inputs, plan: makePlan }: CampaignRequest,
  use: (plan: CampaignPlan, path: string, notices: Notices) => Value | Promise<Value>,
): Promise<Value> {
  if (options.out === "") throw new InputError('a campaign needs "out", its folder.');
  const path = partFolder(options.out, options.part);
  // Without a seed, take that of any campaign in the folder, so that the same command can resume it.
  const earlier = holdsCampaign(path) && !options.overwrite ? readCampaign(path) : undefined;
  const seed = options.seed ?? earlier?.options.seed;
  const rules = earlier && usesOldRules(earlier) ? { rules: 1 } : {};
  const notices = new Notices();
  const plan = await makePlan({ ...options, seed, ...rules }, notices);
  try {
    const inputFiles = plan.record.inputs.kind === "module" ? undefined : hashInputFiles(inputs);
    return await use({ ...plan, record: { ...plan.record, inputFiles } }, path, notices);
  } finally {
    await plan.problem.close?.();
  }
}

export function startCampaign(request: CampaignRequest): Promise<CampaignResult> {
  const askedAt = performance.now();
  return withPlan(request, (plan, path, notices) => runCampaign(plan, path, request.options, notices.all, askedAt));
}

/** Throws for any input that `startCampaign` would refuse, but runs no fit and writes no file. */
export function checkCampaignRequest(request: CampaignRequest): Promise<CampaignRecord> {
  return withPlan(request, async (plan, path) => {
    if (checkCampaign(plan, path, request.options))
      await withTrials(path, plan.record, ({ rows }) => checkSourceFiles(path, plan.record, rows.values()));
    return plan.record;
  });
}
