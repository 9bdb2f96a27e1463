// Chooses the planner of a calibration by its input: fit files, or a problem module.
import { InputError } from "../../../../shared/errors.js";
import type { Notices } from "../../../../shared/notices.js";
import type { ProblemDefinition } from "../../../../shared/sampling/user-problem.js";
import type { FitInput } from "../../../input/fit-specification.js";
import { problemTarget } from "../../sample/target.js";
import type { CalibrateOptions } from "../options.js";
import type { CampaignPlan } from "./plan.js";

const MODULE_NAME = /\.(mjs|cjs|js|mts|ts|py)$/i;

export type CalibrationInput = FitInput | ProblemDefinition;

const isModule = (input: CalibrationInput): input is string | ProblemDefinition =>
  typeof input === "string" ? MODULE_NAME.test(input) : "paramNames" in input;

export async function planCalibration(
  models: readonly CalibrationInput[],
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
  const target = await problemTarget(module, options.python, notices);
  try {
    return await (await import("./module-plan.js")).planModule(target, options, notices);
  } catch (error) {
    await target.problem.close?.();
    throw error;
  }
}
