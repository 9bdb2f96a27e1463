// Reads and writes the PCA templates of backgrounds, in BXA's JSON format.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf, withErrorPrefix } from "../../shared/errors.js";
import { unpack } from "../../shared/fits/unpack.js";
import { readInput } from "../../shared/loading/files.js";
import { sha256 } from "../../shared/protocol/codec.js";
import { decodeText } from "../../shared/text-decoding.js";
import type { TrainedTemplate } from "../../shared/xray/backgrounds/pca.js";
import type { FromFile } from "../../shared/xray/data/observation.js";
import type { PcaTemplate } from "../../shared/xray/data/pca-template.js";
import type { Pha } from "../../shared/xray/ogip/pha.js";
import { findInAnyCase, isFolder } from "./named-files.js";

const MAX_TEMPLATE_BYTES = 2 ** 28;

export const channelCountOf = ({ detectorChannels, channels }: Pha): number => detectorChannels ?? channels.length;

/**
 * The file names that a spectrum's template may have: TELESCOPE_INSTRUMENT_CHANNELS.json, then TELESCOPE_CHANNELS.json.
 * BXA spells RXTE as xrte.
 */
export function templateNames(pha: Pha): string[] {
  const [telescope, instrument] = (["TELESCOP", "INSTRUME"] as const).map((key) =>
    (pha.mission[key] ?? "").toLowerCase().replace(/[^\w-]/g, ""),
  );
  const missions = /^r?xte$/.test(telescope) ? [telescope, "rxte", "xrte"] : [telescope];
  return missions.flatMap((mission) =>
    [`${mission}_${instrument}`, mission].map((stem) => `${stem}_${channelCountOf(pha)}.json`),
  );
}

/** A template as it is stored. It covers the channels from `ilo` up to `ihi`, with a row of `components` for each. */
interface StoredTemplate {
  readonly ilo: number;
  readonly ihi: number;
  readonly mean: number[];
  readonly components: number[][];
}

const isNumberList = (value: unknown, length: number): boolean =>
  Array.isArray(value) && value.length === length && value.every(Number.isFinite);

/** Says what is wrong with a template that has not been checked, if anything is. */
function findTemplateFault({ ilo, ihi, mean, components }: StoredTemplate, channelCount: number): string | undefined {
  if (!(Number.isInteger(ilo) && Number.isInteger(ihi) && ilo >= 0 && ihi > ilo))
    return '"ilo" and "ihi" are not whole numbers with 0 <= ilo < ihi';
  if (ihi > channelCount) return `"ihi" is ${ihi}, but the detector has ${channelCount} channels`;
  const length = ihi - ilo;
  if (!(isNumberList(mean, length) && mean.some((value) => value > 0)))
    return `"mean" is not ${length} numbers, some above 0`;
  const isMatrix =
    Array.isArray(components) &&
    components.length === length &&
    components.every((row) => isNumberList(row, components[0]?.length));
  return isMatrix ? undefined : `"components" is not ${length} rows of numbers`;
}

function parseTemplate(text: string, channelCount: number): PcaTemplate {
  let stored: StoredTemplate;
  try {
    stored = JSON.parse(text) ?? {};
  } catch (error) {
    throw new InputError(`it is not JSON (${messageOf(error)}). Get a fresh copy.`);
  }
  const fault = findTemplateFault(stored, channelCount);
  if (fault)
    throw new InputError(
      `it is not a template for this background: ${fault}. Make one with "rookery background train".`,
    );
  const { ilo, ihi, mean, components } = stored;
  return {
    ilo,
    ihi,
    mean: Float64Array.from(mean),
    components: components[0].map((_, k) => Float64Array.from(components, (row) => row[k])),
  };
}

/**
 * `fileOrFolder` is the template, or a folder that has it under one of `templateNames`. The default is BKGMODELDIR, or
 * else the working folder.
 */
export function readBackgroundTemplate(
  source: FromFile<Pha>,
  fileOrFolder = process.env.BKGMODELDIR || ".",
): FromFile<PcaTemplate> {
  const names = templateNames(source);
  const file = isFolder(fileOrFolder)
    ? names.map((name) => findInAnyCase(join(fileOrFolder, name))).find(Boolean)
    : fileOrFolder;
  if (!file) {
    const present = readdirSync(fileOrFolder).filter((name) => /_\d+\.json$/i.test(name));
    throw new InputError(
      `${source.file}: the folder ${fileOrFolder} has no ${names.slice(0, 2).join(" or ")}${present.length > 0 ? `, only ${present.slice(0, 12).join(", ")}` : ""}. ` +
        'Name the folder or the file with "templates" (--background-templates), make one with "rookery background train", or use the model auto.',
    );
  }
  return withErrorPrefix(file, () => {
    const bytes = readInput(file, MAX_TEMPLATE_BYTES);
    return { file, sha256: sha256(bytes), ...parseTemplate(decodeText(unpack(bytes)), channelCountOf(source)) };
  });
}

export function formatTemplate(
  { ilo, ihi, mean, components, values, scores, lo, hi }: TrainedTemplate,
  { mission }: Pha,
): string {
  const byChannel = Array.from(mean, (_, channel) => components.map((component) => component[channel]));
  const header = { TELESCOPE: mission.TELESCOP ?? "", INSTRUMENT: mission.INSTRUME ?? "" };
  return `${JSON.stringify({ ...header, ilo, ihi, mean: [...mean], components: byChannel, values, U: scores, lo: [...lo], hi: [...hi] })}\n`;
}
