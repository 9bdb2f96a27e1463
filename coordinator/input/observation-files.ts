// Finds and reads the files of one spectrum.
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { InputError } from "../../shared/errors.js";
import type { Notices } from "../../shared/notices.js";
import { warnOfOtherMission } from "../../shared/xray/data/missions.js";
import type { FromFile, Observation } from "../../shared/xray/data/observation.js";
import { automaticBackgroundKind, type DataEntry } from "../../shared/xray/fit-file.js";
import { readArf } from "../../shared/xray/ogip/arf.js";
import { extensionsOfKind } from "../../shared/xray/ogip/extensions.js";
import { type Pha, readPha } from "../../shared/xray/ogip/pha.js";
import { readRmf } from "../../shared/xray/ogip/rmf.js";
import { blankSpectrum } from "../../shared/xray/simulation/simulate-observation.js";
import { readBackgroundTemplate } from "./background-templates.js";
import { findFile, findInAnyCase, isNone, locateEntry, readFitsFile, splitFilePart } from "./named-files.js";

/** The files that accompany a spectrum, with the header keywords that name them. */
export const COMPANIONS = { rmf: "RESPFILE", arf: "ANCRFILE", background: "BACKFILE" } as const;
export type Companion = keyof typeof COMPANIONS;

/**
 * Looks for a file that the header of `spectrum` names. `found` is its path if it exists, and `expected` is the first
 * path that was tried.
 */
export function findCompanion(
  spectrum: string,
  key: Companion,
  nameInHeader: string,
): { found?: string; expected: string } {
  const { path } = splitFilePart(spectrum);
  const folder = dirname(path);
  // HEASARC's "%match%" means the spectrum's own name with the usual extension.
  const stem = path.replace(/\.gz$/, "").replace(/\.[^./]*$/, "");
  const sameStem = { rmf: [".rsp", ".rmf"], arf: [".arf"], background: [".bkg", ".bck"] }[key].map(
    (extension) => stem + extension,
  );
  const beside = join(folder, basename(nameInHeader.replaceAll("\\", "/")));
  const asWritten = isAbsolute(nameInHeader) ? nameInHeader : join(folder, nameInHeader);
  const candidates = nameInHeader.toLowerCase() === "%match%" ? sameStem : [asWritten, beside];
  return { found: candidates.map(findFile).find(Boolean) ?? findInAnyCase(beside), expected: candidates[0] };
}

/** The file that the entry gives, or else the one that the spectrum's header names. */
function companionPath(entry: DataEntry, source: FromFile<Pha>, key: Companion): string | undefined {
  const nameInEntry = entry[key];
  if (nameInEntry !== undefined) return isNone(nameInEntry) ? undefined : nameInEntry;
  const nameInHeader = source.companions[COMPANIONS[key]];
  if (nameInHeader === undefined) return undefined;
  const { found, expected } = findCompanion(source.file, key, nameInHeader);
  if (found) return found;
  throw new InputError(
    `${source.file}: its ${COMPANIONS[key]} keyword names "${nameInHeader}", but ${expected} does not exist. ` +
      `Put the file there, or give "${key}" (--${key})${key === "rmf" ? "" : ', which may be "none"'}.`,
  );
}

/** The background of a grating spectrum: the sum of the two strips beside it, which are columns of the same file. */
function backgroundInColumns(source: FromFile<Pha>, notices: Notices): FromFile<Pha> {
  const { counts, backscal } = source.ownBackground!;
  if (!backscal.every((scale) => scale > 0))
    throw new InputError(
      `${source.file} has BACKGROUND_UP or BACKGROUND_DOWN, but no scale for it (BACKSCUP, BACKSCDN). Set those, or "background: none".`,
    );
  notices.note(`${source.file}: its background is the sum of its BACKGROUND_UP and BACKGROUND_DOWN columns.`);
  const unknownScales = { AREASCAL: [], BACKSCAL: [] };
  return { ...source, counts, backscal, unknownScales, statErr: undefined, sysErr: counts.map(() => 0), isNet: false };
}

function readBackground(entry: DataEntry, source: FromFile<Pha>, notices: Notices): FromFile<Pha> | undefined {
  const path = companionPath(entry, source, "background");
  const isInSourceFile =
    path === undefined
      ? entry.background === undefined
      : resolve(splitFilePart(path).path) === resolve(splitFilePart(source.file).path);
  if (isInSourceFile && source.ownBackground) return backgroundInColumns(source, notices);
  if (!path) return undefined;
  const background = readFitsFile(path, (hdus, choice) => readPha(hdus, { ...choice, role: "background" }));
  if (isInSourceFile && background.counts.every((counts, i) => counts === source.counts[i]))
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
    ...(rmf && !isNone(rmf) && { rmf: readFitsFile(rmf, readRmf) }),
    ...(arf && { arf: isNone(arf) ? undefined : readFitsFile(arf, readArf) }),
  };
}

export function readSource(file: string): FromFile<Pha> {
  return readFitsFile(file, (hdus, choice) => readPha(hdus, { ...choice, role: "source" }));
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
  const rmf = readFitsFile(rmfPath, readRmf);
  const arf = arfPath ? readFitsFile(arfPath, readArf) : undefined;
  if (arf) warnOfOtherMission(source, "effective area", arf, notices);
  if (background) warnOfOtherMission(source, "background", background, notices);
  return {
    source,
    background,
    rmf,
    arf,
    backgroundResponse: entry.background_model && readBackgroundResponse(entry.background_model),
    backgroundTemplate:
      automaticBackgroundKind(entry) === "pca"
        ? readBackgroundTemplate(source, entry.background_model!.templates)
        : undefined,
  };
}

/** The entry with the absolute path of every file that was used. */
export function withAbsolutePaths(
  entry: DataEntry,
  { source, rmf, arf, background, backgroundTemplate }: Observation,
): DataEntry {
  const absolutePath = (content?: { file: string }): string => (content ? resolve(content.file) : "none");
  const located = locateEntry(entry, process.cwd());
  return {
    ...located,
    ...(backgroundTemplate && {
      background_model: { ...located.background_model!, templates: absolutePath(backgroundTemplate) },
    }),
    file: absolutePath(source),
    rmf: absolutePath(rmf),
    arf: absolutePath(arf),
    background: absolutePath(background),
  };
}

/**
 * Reads the observation on which a simulation is based. The entry may name a response in place of a spectrum, and then
 * gets a blank spectrum.
 */
export function readSimulationTemplate(entry: DataEntry, notices: Notices): Observation {
  const { isResponse } = readFitsFile(entry.file, (hdus) => ({
    isResponse: extensionsOfKind(hdus, "spectrum").length === 0 && extensionsOfKind(hdus, "matrix").length > 0,
  }));
  if (!isResponse) return readObservation(entry, notices);
  const rmf = readFitsFile(entry.rmf ?? entry.file, readRmf);
  return readObservation({ ...entry, rmf: rmf.file }, notices, blankSpectrum(rmf));
}
