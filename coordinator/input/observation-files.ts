// Finds and reads the files of one spectrum.
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { InputError } from "../../shared/errors.js";
import type { Notices } from "../../shared/notices.js";
import { warnOfOtherMission } from "../../shared/xray/data/missions.js";
import type { Named, Observation } from "../../shared/xray/data/observation.js";
import { chosenBackground, type DataEntry } from "../../shared/xray/fit-file.js";
import { readArf } from "../../shared/xray/ogip/arf.js";
import { matching } from "../../shared/xray/ogip/extensions.js";
import { type Pha, readPha } from "../../shared/xray/ogip/pha.js";
import { readRmf } from "../../shared/xray/ogip/rmf.js";
import { blankSpectrum } from "../../shared/xray/simulation/fake-spectrum.js";
import { readBackgroundTemplate } from "./background-templates.js";
import { findFile, findInAnyCase, isNone, locateEntry, readNamed, splitChoice } from "./named-files.js";

export const COMPANIONS = { rmf: "RESPFILE", arf: "ANCRFILE", background: "BACKFILE" } as const;
export type Companion = keyof typeof COMPANIONS;

/** Where the file is that the header of `spectrum` names, if anywhere, and where it was first looked for. */
export function findCompanion(spectrum: string, key: Companion, named: string): { found?: string; expected: string } {
  const { path } = splitChoice(spectrum);
  const folder = dirname(path);
  // HEASARC's "%match%" means the spectrum's own name with the usual ending.
  const stem = path.replace(/\.gz$/, "").replace(/\.[^./]*$/, "");
  const matched = { rmf: [".rsp", ".rmf"], arf: [".arf"], background: [".bkg", ".bck"] }[key].map(
    (ending) => stem + ending,
  );
  const beside = join(folder, basename(named.replaceAll("\\", "/")));
  const candidates =
    named.toLowerCase() === "%match%" ? matched : [isAbsolute(named) ? named : join(folder, named), beside];
  return { found: candidates.map(findFile).find(Boolean) ?? findInAnyCase(beside), expected: candidates[0] };
}

/** The file that the entry gives, else the one that the header names, beside the spectrum. */
function companionPath(entry: DataEntry, source: Named<Pha>, key: Companion): string | undefined {
  const given = entry[key];
  if (given !== undefined) return isNone(given) ? undefined : given;
  const named = source.companions[COMPANIONS[key]];
  if (named === undefined) return undefined;
  const { found, expected } = findCompanion(source.file, key, named);
  if (found) return found;
  throw new InputError(
    `${source.file}: its ${COMPANIONS[key]} keyword names "${named}", but ${expected} does not exist. ` +
      `Put the file there, or give "${key}" (--${key})${key === "rmf" ? "" : ', which may be "none"'}.`,
  );
}

/** The two strips beside a grating spectrum, as one background. */
function backgroundInColumns(source: Named<Pha>, notices: Notices): Named<Pha> {
  const { counts, backscal } = source.ownBackground!;
  if (!backscal.every((scale) => scale > 0))
    throw new InputError(
      `${source.file} has BACKGROUND_UP or BACKGROUND_DOWN, but no scale for it (BACKSCUP, BACKSCDN). Set those, or "background: none".`,
    );
  notices.note(`${source.file}: its background is the sum of its BACKGROUND_UP and BACKGROUND_DOWN columns.`);
  const unknownScales = { AREASCAL: [], BACKSCAL: [] };
  return { ...source, counts, backscal, unknownScales, statErr: undefined, sysErr: counts.map(() => 0), isNet: false };
}

function readBackground(entry: DataEntry, source: Named<Pha>, notices: Notices): Named<Pha> | undefined {
  const path = companionPath(entry, source, "background");
  const isOwnFile =
    path === undefined
      ? entry.background === undefined
      : resolve(splitChoice(path).path) === resolve(splitChoice(source.file).path);
  if (isOwnFile && source.ownBackground) return backgroundInColumns(source, notices);
  if (!path) return undefined;
  const background = readNamed(path, (hdus, choice) => readPha(hdus, { ...choice, role: "background" }));
  if (isOwnFile && background.counts.every((counts, i) => counts === source.counts[i]))
    throw new InputError(
      `${source.file} is given as its own background. Give the background's file, or "background: none".`,
    );
  return background;
}

function readBackgroundResponse({
  rmf,
  arf,
}: NonNullable<DataEntry["background_model"]>): Observation["backgroundResponse"] {
  return {
    ...(rmf && !isNone(rmf) && { rmf: readNamed(rmf, readRmf) }),
    ...(arf && { arf: isNone(arf) ? undefined : readNamed(arf, readArf) }),
  };
}

export function readSource(file: string): Named<Pha> {
  return readNamed(file, (hdus, choice) => readPha(hdus, { ...choice, role: "source" }));
}

export function readObservation(entry: DataEntry, notices: Notices, source = readSource(entry.file)): Observation {
  const [rmfPath, arfPath] = (["rmf", "arf"] as const).map((key) => companionPath(entry, source, key));
  if (!rmfPath)
    throw new InputError(
      `${source.file}: ${entry.rmf ? "it cannot do without a response" : "its header names no response (RESPFILE)"}. Give "rmf" (--rmf).`,
    );
  const background = readBackground(entry, source, notices);
  if (source.companions.CORRFILE)
    notices.warn(`${source.file}: its correction file ${source.companions.CORRFILE} (CORRFILE) is not applied.`);
  const rmf = readNamed(rmfPath, readRmf);
  const arf = arfPath ? readNamed(arfPath, readArf) : undefined;
  if (arf) warnOfOtherMission(source, "effective area", arf, notices);
  if (background) warnOfOtherMission(source, "background", background, notices);
  return {
    source,
    background,
    rmf,
    arf,
    backgroundResponse: entry.background_model && readBackgroundResponse(entry.background_model),
    backgroundTemplate:
      chosenBackground(entry) === "pca" ? readBackgroundTemplate(source, entry.background_model!.templates) : undefined,
  };
}

/** The entry with every file that was used, by its full path. */
export function pinnedEntry(
  entry: DataEntry,
  { source, rmf, arf, background, backgroundTemplate }: Observation,
): DataEntry {
  const pin = (content?: { file: string }): string => (content ? resolve(content.file) : "none");
  const located = locateEntry(entry, process.cwd());
  return {
    ...located,
    ...(backgroundTemplate && {
      background_model: { ...located.background_model!, templates: pin(backgroundTemplate) },
    }),
    file: pin(source),
    rmf: pin(rmf),
    arf: pin(arf),
    background: pin(background),
  };
}

/** In place of a spectrum, an entry may name a response. */
export function readTemplate(entry: DataEntry, notices: Notices): Observation {
  const { isResponse } = readNamed(entry.file, (hdus) => ({
    isResponse: matching(hdus, "spectrum").length === 0 && matching(hdus, "matrix").length > 0,
  }));
  if (!isResponse) return readObservation(entry, notices);
  const rmf = readNamed(entry.rmf ?? entry.file, readRmf);
  return readObservation({ ...entry, rmf: rmf.file }, notices, blankSpectrum(rmf));
}
