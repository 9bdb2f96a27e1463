// Templates of backgrounds, in BXA's JSON files.
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf, within } from "../../shared/errors.js";
import { unpack } from "../../shared/fits/unpack.js";
import { readInput } from "../../shared/loading/files.js";
import { sha256 } from "../../shared/protocol/codec.js";
import { decodeText } from "../../shared/text-decoding.js";
import type { PcaTemplate, TrainedTemplate } from "../../shared/xray/backgrounds/pca.js";
import type { Named } from "../../shared/xray/data/observation.js";
import type { Pha } from "../../shared/xray/ogip/pha.js";
import { findInAnyCase, isFolder } from "./named-files.js";

const MAX_BYTES = 2 ** 28;

export const channelCountOf = ({ detectorChannels, channels }: Pha): number => detectorChannels ?? channels.length;

/** The more exact first. BXA spells RXTE as xrte. */
export function templateNames(pha: Pha): string[] {
  const [telescope, instrument] = (["TELESCOP", "INSTRUME"] as const).map((key) =>
    (pha.mission[key] ?? "").toLowerCase().replace(/[^\w-]/g, ""),
  );
  const missions = /^r?xte$/.test(telescope) ? [telescope, "rxte", "xrte"] : [telescope];
  return missions.flatMap((own) => [`${own}_${instrument}`, own].map((stem) => `${stem}_${channelCountOf(pha)}.json`));
}

function parseTemplate(text: string, channelCount: number): PcaTemplate {
  let value: Record<string, unknown>;
  try {
    value = JSON.parse(text) ?? {};
  } catch (error) {
    throw new InputError(`it is not JSON (${messageOf(error)}). Get a fresh copy.`);
  }
  const { ilo, ihi, mean, components } = value as { ilo: number; ihi: number; mean: number[]; components: number[][] };
  const isNumbers = (own: unknown, length: number): boolean =>
    Array.isArray(own) && own.length === length && own.every(Number.isFinite);
  const fault =
    (!(Number.isInteger(ilo) && Number.isInteger(ihi) && ilo >= 0 && ihi > ilo) &&
      '"ilo" and "ihi" are not two rising positions') ||
    (ihi > channelCount && `"ihi" is ${ihi}, but the detector has ${channelCount} channels`) ||
    (!(isNumbers(mean, ihi - ilo) && mean.some((own) => own > 0)) &&
      `"mean" is not ${ihi - ilo} numbers, some above 0`) ||
    (!(
      Array.isArray(components) &&
      components.length === ihi - ilo &&
      components.every((row) => isNumbers(row, components[0]?.length))
    ) &&
      `"components" is not ${ihi - ilo} rows of numbers`);
  if (fault)
    throw new InputError(`it is no template of this background: ${fault}. Make one with "rookery background train".`);
  return {
    ilo,
    ihi,
    mean: Float64Array.from(mean),
    components: components[0].map((_, k) => Float64Array.from(components, (row) => row[k])),
  };
}

/** `place` is a file, or a folder in which it is found by the mission's name. Default: BKGMODELDIR, or the working folder. */
export function readBackgroundTemplate(source: Named<Pha>, place = process.env.BKGMODELDIR || "."): Named<PcaTemplate> {
  const names = templateNames(source);
  const file = isFolder(place) ? names.map((name) => findInAnyCase(join(place, name))).find(Boolean) : place;
  if (!file) {
    const present = readdirSync(place).filter((name) => /_\d+\.json$/i.test(name));
    throw new InputError(
      `${source.file}: the folder ${place} has no ${names.slice(0, 2).join(" or ")}${present.length > 0 ? `, only ${present.slice(0, 12).join(", ")}` : ""}. ` +
        'Name the folder or the file with "templates" (--background-templates), make one with "rookery background train", or use the model auto.',
    );
  }
  return within(file, () => {
    const bytes = readInput(file, MAX_BYTES);
    return { file, sha256: sha256(bytes), ...parseTemplate(decodeText(unpack(bytes)), channelCountOf(source)) };
  });
}

export function formatTemplate(
  { ilo, ihi, mean, components, values, scores, lo, hi }: TrainedTemplate,
  { mission }: Pha,
): string {
  const byChannel = Array.from(mean, (_, c) => components.map((own) => own[c]));
  const named = { TELESCOPE: mission.TELESCOP ?? "", INSTRUMENT: mission.INSTRUME ?? "" };
  return `${JSON.stringify({ ...named, ilo, ihi, mean: [...mean], components: byChannel, values, U: scores, lo: [...lo], hi: [...hi] })}\n`;
}
