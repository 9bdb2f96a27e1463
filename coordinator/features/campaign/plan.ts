// What every kind of campaign must say before it can be run, and the settings that all kinds share.
import type { Experiment, FitJob } from "../../../shared/campaign/job.js";
import type { TableShape, Trial } from "../../../shared/campaign/table.js";
import { InputError, within } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { NO_PROBLEM, type Problem } from "../../../shared/sampling/problem.js";
import type { Settings } from "../../../shared/sampling/settings.js";
import { parseNumber } from "../../../shared/text.js";
import { VERSION } from "../../../shared/version.js";
import { findSlot } from "../../../shared/xray/parameters.js";
import type { ProblemPayload } from "../../cluster/worker-registry.js";
import { SEED } from "../../options/common.js";
import { withDefaults } from "../../options/declaration.js";
import { settingOptions, settingsFor } from "../../run/settings.js";
import { CAMPAIGN_OPTIONS, type CampaignOptions } from "./options.js";
import { CAMPAIGN_VERSION, type CampaignRecord, type CampaignSettings, parsePart } from "./record.js";

/** What each source of a catalogue has of its own, as JSON. It is "" where the record says it. */
export interface SourceInputs {
  /** By parameter. */
  readonly priors: string;
  /** Their hashes, by path. */
  readonly files: string;
}

/** A trial as it is kept. */
export type StoredTrial = Trial & SourceInputs;

/** Fits that one job can do, or one that failed before it could be sent. */
export type Batch =
  { readonly job: FitJob; readonly inputs?: SourceInputs } | { readonly fit: number; readonly error: string };

export interface CampaignPlan {
  readonly record: CampaignRecord;
  /** The workers' own problem, which only a module's calibration has. */
  readonly problem: Problem;
  readonly makePayload?: () => ProblemPayload;
  /** Made one by one as they are needed. `real` is the fit to the real data, once there is one. */
  batches(fits: readonly number[], real?: Trial): Iterable<Batch>;
}

export const WITHOUT_PROBLEM: Pick<CampaignPlan, "problem" | "makePayload"> = {
  problem: NO_PROBLEM,
  makePayload: () => ({ source: { kind: "none", sha256: "" } }),
};

export function commonSettings(options: Partial<CampaignOptions>): CampaignSettings {
  const { seed, part, interest, samples, callsPerFit } = withDefaults(CAMPAIGN_OPTIONS, options);
  if (part !== undefined && seed === undefined)
    throw new InputError("--part needs a --seed, the same for all parts, so that they make up one campaign.");
  return {
    ...(settingOptions(options) as Partial<CampaignOptions>),
    seed: seed ?? SEED.default(),
    samples,
    callsPerFit,
    ...(interest?.length && { interest }),
    ...(part !== undefined && { part: parsePart(part).join("/") }),
  };
}

/** The name as one of `lists` has it. */
export function findInAny(written: string, lists: readonly (readonly string[])[]): string {
  const all = [...new Set(lists.flat())];
  return all[findSlot(written, all)];
}

export function shapeOf(models: TableShape["models"], settings: CampaignSettings, hasTruth: boolean): TableShape {
  const interest = (settings.interest ?? []).map((text) =>
    within(`--interest "${text}"`, () => {
      const [, name, ...ends] = /^(.+?)=([^:]*):([^:]*)$/.exec(text) ?? [];
      // An end that is left out is open. JSON has no infinity.
      const [lower = NaN, upper = NaN] = ends.map((end, side) =>
        end.trim() === "" ? (2 * side - 1) * Number.MAX_VALUE : parseNumber(end),
      );
      if (!(lower < upper)) throw new InputError("this is not NAME=LOW:HIGH, with the lower limit first.");
      return {
        name: findInAny(
          name,
          models.map(({ quantities }) => quantities),
        ),
        lower,
        upper,
      };
    }),
  );
  return { models, hasTruth, interest, samples: settings.samples! };
}

export function samplerSettings(settings: CampaignSettings, problem: Problem): Settings {
  return settingsFor(settingOptions(settings), problem);
}

export function campaignRecord(
  own: Omit<CampaignRecord, "formatVersion" | "rookeryVersion" | "warnings">,
  notices: Notices,
): CampaignRecord {
  return { formatVersion: CAMPAIGN_VERSION, rookeryVersion: VERSION, ...own, warnings: notices.warnings };
}

export function fitJob(
  { options, shape }: CampaignRecord,
  fits: readonly number[],
  settings: readonly Settings[],
  experiment: Experiment,
): FitJob {
  return {
    kind: "fit",
    first: 0,
    end: fits.length,
    fits: Int32Array.from(fits),
    seed: options.seed,
    mostCalls: options.callsPerFit!,
    settings,
    shape,
    experiment,
  };
}
