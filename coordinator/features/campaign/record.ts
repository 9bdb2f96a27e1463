// `info/campaign.json`: all that decides a campaign's table. It is written before the first fit.
import { join } from "node:path";
import type { TableShape } from "../../../shared/campaign/table.js";
import { InputError } from "../../../shared/errors.js";
import { shellWord } from "../../../shared/shell.js";
import type { FitFile } from "../../../shared/xray/fit-file.js";
import { optionLabel } from "../../options/describe.js";
import { changedParts } from "../../run/changes.js";
import { holdsParts, readJson, RUN_FILES } from "../../store/run-files.js";
import type { Part } from "../../store/run-record.js";
import type { CalibrateOptions, CatalogueOptions } from "./options.js";
import type { CampaignResult, GridPoint } from "./results.js";
import type { SourceTable } from "./source-table.js";

/** Of the record, the journal and the HDF5 file. */
export const CAMPAIGN_VERSION = 1;

export type CampaignSettings = Partial<CalibrateOptions & CatalogueOptions> & { readonly seed: number };

export type CampaignInputs =
  /** With every default written out. */
  | { readonly kind: "fits"; readonly files: readonly FitFile[] }
  | { readonly kind: "module"; readonly path: string; readonly python: string }
  | { readonly kind: "object" }
  | { readonly kind: "table"; readonly table: SourceTable };

export interface ModelRecord {
  readonly label: string;
  readonly units: Readonly<Record<string, string>>;
  /** Of the free parameters, where they are known. */
  readonly priors: Readonly<Record<string, string>>;
}

export interface CampaignRecord {
  readonly formatVersion: number;
  readonly rookeryVersion: string;
  readonly kind: CampaignResult["kind"];
  readonly inputs: CampaignInputs;
  /** With the campaign's own defaults written out, and the sampler's options as they were given. */
  readonly options: CampaignSettings;
  readonly parts: Readonly<Record<string, Part>>;
  readonly shape: TableShape;
  readonly models: readonly ModelRecord[];
  /** Numbered from 1. */
  readonly fits: number;
  /** Whether the real data are fitted too, as number 0. */
  readonly hasReal: boolean;
  readonly cells: readonly { readonly grid: GridPoint; readonly isLikeData: boolean }[];
  /** Whether the truths are draws from the priors of the fits. */
  readonly isFromPrior: boolean;
  readonly warnings: readonly string[];
}

export function readCampaign(path: string): CampaignRecord {
  const record = readJson<CampaignRecord>(join(path, RUN_FILES.campaign));
  if (!record?.shape) {
    throw new InputError(
      holdsParts(path)
        ? `${path} holds parts that are not merged yet. "rookery status" shows them. Finish each with "rookery resume ${shellWord(join(path, "parts"))}/K", or its own command.`
        : `${path} is not a campaign. Name the folder that --out made.`,
    );
  }
  if (record.formatVersion > CAMPAIGN_VERSION)
    throw new InputError(
      `${path} was made by Rookery ${record.rookeryVersion}, whose format is newer. Use that version.`,
    );
  return record;
}

/** "2/8" as [2, 8]. */
export function parsePart(part: string | undefined): [index: number, count: number] {
  if (part === undefined) return [1, 1];
  const [, index, count] = /^\s*(\d+)\s*\/\s*(\d+)\s*$/.exec(part)?.map(Number) ?? [];
  if (!(index >= 1 && index <= count))
    throw new InputError(`--part is "${part}", but must be K/N, with K from 1 to N.`);
  return [index, count];
}

/** The simulations or sources of this campaign or part. Parts take turns, so that each gets some of every cell. */
export function fitsOf({ fits, options }: CampaignRecord): number[] {
  const [index, count] = parsePart(options.part);
  return Array.from({ length: Math.max(0, Math.floor((fits - index) / count) + 1) }, (_, i) => index + i * count);
}

export const settingText = (value: unknown): string =>
  typeof value === "object" ? JSON.stringify(value) : String(value);

export function changedInputsError(folder: string, change: string): InputError {
  return new InputError(
    `the inputs of ${folder} are not what they were: ${change}. Undo that, or start a new campaign.`,
  );
}

/** A run's parts leave out what only its luminosities depend on, but each fit of a campaign keeps its own luminosities. */
function allParts({ parts, inputs }: CampaignRecord): Record<string, Part> {
  const files = inputs.kind === "fits" ? inputs.files : [];
  const places = files.flatMap((file, model) =>
    (["redshift", "distance", "cosmology"] as const).map((key) => [
      `the ${key}${files.length > 1 ? ` in the ${model === 0 ? "simple" : "complex"} fit` : ""}`,
      { text: settingText(file[key] ?? "") },
    ]),
  );
  return { ...parts, ...Object.fromEntries(places) };
}

/** In words; undefined if they would give the same table. */
export function differences(
  before: CampaignRecord,
  now: CampaignRecord,
  ignored?: keyof CampaignSettings,
): string | undefined {
  if (before.kind !== now.kind) return `it is a ${before.kind}, and not a ${now.kind}`;
  const names = Object.keys({ ...before.options, ...now.options }) as (keyof CampaignSettings)[];
  const changes = names.flatMap((name) => {
    const [was, is] = [before, now].map(({ options }) => settingText(options[name] ?? "the default"));
    return was === is || name === ignored
      ? []
      : `${optionLabel(name === "truthValues" ? "truth" : name)} was ${was}, and is now ${is}`;
  });
  const columns = JSON.stringify(before.shape) === JSON.stringify(now.shape) ? "" : "its columns would be others";
  return [...changes, changedParts(allParts(before), allParts(now))].filter(Boolean).join("; ") || columns || undefined;
}
