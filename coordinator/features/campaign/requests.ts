// From what a user asks for to a campaign's plan.
import { InputError } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import type { ProblemDefinition } from "../../../shared/sampling/user-problem.js";
import type { FitInput, FitSpecification } from "../../input/fit-specification.js";
import { checkOptions } from "../../options/check.js";
import { holdsCampaign } from "../../store/run-files.js";
import { problemTarget } from "../sample/target.js";
import { partFolder } from "./folder.js";
import {
  CALIBRATE_OPTIONS,
  type CalibrateOptions,
  type CampaignOptions,
  CATALOGUE_OPTIONS,
  type CatalogueOptions,
} from "./options.js";
import type { CampaignPlan } from "./plan.js";
import { type CampaignRecord, readCampaign } from "./record.js";
import type { CampaignResult } from "./results.js";
import { checkCampaign, runCampaign } from "./run.js";
import { checkSourceFiles } from "./source-files.js";
import { withTrials } from "./trial-store.js";

const MODULE_NAME = /\.(mjs|cjs|js|mts|ts|py)$/i;

export type Calibrated = FitInput | ProblemDefinition;

export interface CampaignRequest {
  readonly options: CampaignOptions;
  plan(options: CampaignOptions, notices: Notices): Promise<CampaignPlan>;
}

const isModule = (input: Calibrated): input is string | ProblemDefinition =>
  typeof input === "string" ? MODULE_NAME.test(input) : "paramNames" in input;

export async function planCalibration(
  models: readonly Calibrated[],
  options: Partial<CalibrateOptions>,
  isDesign: boolean,
  notices: Notices,
): Promise<CampaignPlan> {
  if (models.length < 1 || models.length > 2)
    throw new InputError(
      `there are ${models.length} fits. Give one, or two: the simple model and then the complex one.`,
    );
  const module = models.find(isModule);
  if (module === undefined)
    return (await import("./simulation-plan.js")).planSimulations(models as FitInput[], options, isDesign, notices);
  if (models.length > 1)
    throw new InputError("a problem module is calibrated alone. Give one module, or two fit files.");
  const target = await problemTarget(module, options.python);
  try {
    return await (await import("./module-plan.js")).planModule(target, options, notices);
  } catch (error) {
    await target.problem.close?.();
    throw error;
  }
}

export function calibrationRequest(
  models: readonly Calibrated[],
  options: CalibrateOptions,
  isDesign: boolean,
): CampaignRequest {
  return {
    options: checkOptions(CALIBRATE_OPTIONS, options),
    plan: (own, notices) => planCalibration(models, own, isDesign, notices),
  };
}

export function catalogueRequest(
  table: string,
  fit: string | Partial<FitSpecification> | undefined,
  options: CatalogueOptions,
): CampaignRequest {
  return {
    options: checkOptions(CATALOGUE_OPTIONS, options),
    async plan(own, notices) {
      const [{ readSourceTable }, { planCatalogue }] = await Promise.all([
        import("./source-table.js"),
        import("./catalogue-plan.js"),
      ]);
      return planCatalogue(readSourceTable(table, fit, own, notices), own, notices);
    },
  };
}

async function withPlan<Value>(
  { options, plan }: CampaignRequest,
  use: (plan: CampaignPlan, path: string, notices: Notices) => Value | Promise<Value>,
): Promise<Value> {
  if (options.out === "") throw new InputError('a campaign needs "out", its folder.');
  const path = partFolder(options.out, options.part);
  // A command without a seed means the campaign that is there, if there is one.
  const seed =
    options.seed ?? (holdsCampaign(path) && !options.overwrite ? readCampaign(path).options.seed : undefined);
  const notices = new Notices();
  const made = await plan({ ...options, seed }, notices);
  try {
    return await use(made, path, notices);
  } finally {
    await made.problem.close?.();
  }
}

export function startCampaign(request: CampaignRequest): Promise<CampaignResult> {
  const askedAt = performance.now();
  return withPlan(request, (plan, path, notices) => runCampaign(plan, path, request.options, notices.all, askedAt));
}

/** Refuses what `startCampaign` would, and does nothing. */
export function checkCampaignRequest(request: CampaignRequest): Promise<CampaignRecord> {
  return withPlan(request, async (plan, path) => {
    if (checkCampaign(plan, path, request.options))
      await withTrials(path, plan.record, ({ rows }) => checkSourceFiles(path, plan.record, rows.values()));
    return plan.record;
  });
}
