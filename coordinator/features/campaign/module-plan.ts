// A calibration of a problem module, on data from its own `simulate`.
import { seedOfFit } from "../../../shared/campaign/table.js";
import { simulateModule } from "../../../shared/campaign/trials.js";
import { InputError } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { evaluatePoint, type Problem, RowLayout } from "../../../shared/sampling/problem.js";
import { checkTransform } from "../../../shared/sampling/transform-check.js";
import { FIT_OPTIONS } from "../../input/fit-options.js";
import { optionLabel } from "../../options/describe.js";
import type { RunTarget } from "../../run/target.js";
import { CALIBRATE_OPTIONS, type CalibrateOptions } from "./options.js";
import { type CampaignPlan, campaignRecord, commonSettings, fitJob, samplerSettings, shapeOf } from "./plan.js";

const ONLY_FOR_SPECTRA = [...Object.keys(FIT_OPTIONS), "truthValues", "scale", "exposure", "grid", "falsePositiveRate"];
const PROBES = 4;

/** A likelihood that keeps to its real data would give ranks that look like a fault of the sampler. */
async function checkUsesData(problem: Problem, seed: number): Promise<void> {
  const middle = new Float64Array(problem.paramNames.length).fill(0.5);
  const found = new Set<number>();
  for (let fit = 1; fit <= 8 * PROBES && found.size < 2; fit++) {
    const simulated = await simulateModule(problem, seedOfFit(seed, fit)).catch((error: unknown) => {
      if (fit === PROBES && found.size === 0) throw error;
    });
    const row = simulated && (await evaluatePoint(simulated.problem, middle));
    if (row instanceof Float64Array) found.add(row[0]);
  }
  if (found.size === 1 && Number.isFinite([...found][0]))
    throw new InputError(
      "the likelihood is the same whatever simulate returns. It is given those data as its second argument: use them.",
    );
}

/** Otherwise a seed no longer gives one table, and a fit cannot be run again. */
async function checkRepeats(problem: Problem, seed: number, notices: Notices): Promise<void> {
  const atTruth = (): Promise<number> =>
    simulateModule(problem, seedOfFit(seed, 1)).then(
      ({ truth }) => truth.logL,
      () => NaN,
    );
  if (!Object.is(await atTruth(), await atTruth()))
    notices.warn(
      "simulate gave other data for the same seed, so these fits cannot be repeated. Draw from its second argument.",
    );
}

export async function planModule(
  target: RunTarget,
  options: Partial<CalibrateOptions>,
  notices: Notices,
): Promise<CampaignPlan> {
  const { problem, origin, parts, makePayload } = target;
  if (!problem.simulate)
    throw new InputError(
      "the problem has no simulate function. Add one that returns data for given parameters; see docs/problems.md.",
    );
  const stray = Object.entries(options).find(
    ([name, value]) => ONLY_FOR_SPECTRA.includes(name) && value !== undefined && JSON.stringify(value) !== "{}",
  )?.[0];
  if (stray || (options.truth ?? "prior") !== "prior")
    throw new InputError(
      `${optionLabel(stray && stray !== "truthValues" ? stray : "truth")} is for spectra. A module's truths are draws from its prior.`,
    );
  if (options.method === "optimize")
    throw new InputError("--method optimize gives no posterior to calibrate. Use nested, mcmc or laplace.");
  const settings = {
    ...commonSettings(options),
    runs: options.runs ?? CALIBRATE_OPTIONS.runs.default,
    truth: "prior" as const,
  };
  const own = samplerSettings(settings, problem);
  await checkTransform(problem, settings.seed);
  await checkUsesData(problem, settings.seed);
  await checkRepeats(problem, settings.seed, notices);
  const record = campaignRecord(
    {
      kind: "calibration",
      options: settings,
      parts,
      fits: settings.runs,
      hasReal: false,
      isFromPrior: true,
      inputs: origin.kind === "module" ? origin : { kind: "object" },
      shape: shapeOf([{ prefix: "", quantities: new RowLayout(problem).names }], settings, true),
      models: [{ label: origin.kind === "module" ? origin.path : "the problem", units: {}, priors: {} }],
      cells: [{ grid: {}, isLikeData: false }],
    },
    notices,
  );
  return {
    record,
    problem,
    makePayload,
    batches: (fits) => [{ job: fitJob(record, fits, [own], { kind: "module" }) }],
  };
}
