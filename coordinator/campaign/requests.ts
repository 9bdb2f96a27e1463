// From what a user asks for, or from a stored record, to a campaign's plan.
import { InputError } from "../../shared/errors.js";
import { Notices } from "../../shared/notices.js";
import type { ProblemDefinition } from "../../shared/sampling/user-problem.js";
import type { AgnOptions } from "../agn-options.js";
import type { CalibrateOptions, CampaignOptions, CampaignResult, CatalogueOptions } from "../campaign-options.js";
import type { FitInput, FitSpecification, ResumeOptions } from "../options.js";
import { checkOptionNames, EXECUTION_OPTIONS, FIT_OPTIONS, SETTING_OPTIONS } from "../option-names.js";
import { label } from "../option-values.js";
import { holdsCampaign } from "../store/run-files.js";
import { problemSubject } from "../subject.js";
import { partFolder } from "./folder.js";
import type { CampaignPlan } from "./plan.js";
import { type CampaignRecord, differences, readCampaign } from "./record.js";
import { checkCampaign, runCampaign } from "./run.js";

const MODULE_NAME = /\.(mjs|cjs|js|mts|ts|py)$/i;
const NOT_HERE = [
  "maxCalls",
  "maxIterations",
  "maxLoops",
  "repeats",
  "deltaStatistic",
  "steppar",
  "psf",
  "mask",
  "coordinates",
];
const COMMON = [
  ...[...EXECUTION_OPTIONS, ...SETTING_OPTIONS, ...FIT_OPTIONS].filter((name) => !NOT_HERE.includes(name)),
  ...["out", "overwrite", "resume", "samples", "callsPerFit", "interest", "part", "png"],
];
const OF_CALIBRATION = ["runs", "truth", "truthValues", "scale", "exposure", "grid", "falsePositiveRate"];

export type Calibrated = FitInput | ProblemDefinition;

export interface CampaignRequest {
  readonly options: CampaignOptions;
  plan(options: CampaignOptions, notices: Notices): Promise<CampaignPlan>;
}

const isModule = (input: Calibrated): input is string | ProblemDefinition =>
  typeof input === "string" ? MODULE_NAME.test(input) : "paramNames" in input;

async function planCalibration(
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
  const subject = await problemSubject(module, options.python);
  try {
    return await (await import("./module-plan.js")).planModule(subject, options, notices);
  } catch (error) {
    await subject.problem.close?.();
    throw error;
  }
}

export function calibrationRequest(
  models: readonly Calibrated[],
  options: CalibrateOptions,
  isDesign: boolean,
): CampaignRequest {
  checkOptionNames(options, [...COMMON, ...OF_CALIBRATION]);
  return { options, plan: (own, notices) => planCalibration(models, own, isDesign, notices) };
}

export function catalogueRequest(
  table: string,
  fit: string | Partial<FitSpecification> | undefined,
  options: CatalogueOptions,
): CampaignRequest {
  checkOptionNames(options, [...COMMON, "keep"]);
  return {
    options,
    async plan(own, notices) {
      const [{ readSourceTable }, { planCatalogue }] = await Promise.all([
        import("../input/source-table.js"),
        import("./catalogue-plan.js"),
      ]);
      return planCatalogue(readSourceTable(table, fit, own, notices), own, notices);
    },
  };
}

export async function surveyRequest(table: string, given: AgnOptions & CatalogueOptions): Promise<CampaignRequest> {
  const [{ AGN_OPTIONS, surveyTable, withEnvironment }, { planCatalogue }] = await Promise.all([
    import("../studies/agn/inputs.js"),
    import("./catalogue-plan.js"),
  ]);
  checkOptionNames(given, [
    ...COMMON.filter((name) => name !== "model" && name !== "distance"),
    "keep",
    ...AGN_OPTIONS,
  ]);
  const options = withEnvironment(given);
  return { options, plan: async (own, notices) => planCatalogue(surveyTable(table, options, notices), own, notices) };
}

async function withPlan<Value>(
  { options, plan }: CampaignRequest,
  use: (plan: CampaignPlan, path: string, notices: Notices) => Value | Promise<Value>,
): Promise<Value> {
  if (typeof options.out !== "string" || options.out === "")
    throw new InputError('a campaign needs "out", its folder.');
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
  return withPlan(request, (plan, path) => {
    checkCampaign(plan, path, request.options);
    return plan.record;
  });
}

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
    if (change)
      throw new InputError(
        `the inputs of ${path} are not what they were: ${change}. Undo that, or start a new campaign.`,
      );
    return await use({ ...plan, record });
  } finally {
    await plan.problem.close?.();
  }
}

export function continueCampaign(path: string, { problem, ...options }: ResumeOptions): Promise<CampaignResult> {
  const askedAt = performance.now();
  const stray = Object.entries(options).find(
    ([name, value]) =>
      value !== undefined && (NOT_HERE.includes(name) || !(EXECUTION_OPTIONS as string[]).includes(name)),
  );
  if (stray)
    throw new InputError(
      `${path} is a campaign, and cannot be resumed with ${label(stray[0])}: all its fits must be alike. Leave that out, or start a new one.`,
    );
  return withStoredPlan(path, { problem, python: options.python }, (plan) =>
    runCampaign(plan, path, { ...options, resume: true }, [], askedAt),
  );
}
