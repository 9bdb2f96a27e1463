// Finds and reads the files of one data entry.
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { InputError, within } from "../../shared/errors.js";
import { type Hdu, MAX_FITS_BYTES, readFits } from "../../shared/fits/file.js";
import { readInput } from "../../shared/loading/files.js";
import type { Notices } from "../../shared/notices.js";
import { sha256 } from "../../shared/protocol/codec.js";
import type { Named, Observation } from "../../shared/xray/data/observation.js";
import type { DataEntry } from "../../shared/xray/fit-file.js";
import { readArf } from "../../shared/xray/ogip/arf.js";
import { type Pha, type PhaChoice, readPha } from "../../shared/xray/ogip/pha.js";
import { readRmf } from "../../shared/xray/ogip/rmf.js";

const COMPANIONS = { rmf: "RESPFILE", arf: "ANCRFILE", background: "BACKFILE" } as const;
type Companion = keyof typeof COMPANIONS;

const isNone = (name: string): boolean => name.toLowerCase() === "none";

/** Splits off XSPEC's "{row}" or CFITSIO's "[extension]", unless the file is really called that. */
function splitChoice(name: string): { path: string } & Omit<PhaChoice, "role"> {
  const match = existsSync(name) ? null : /^(.+?)(?:\[(\w+)\])?(?:\{(\d+)\})?$/.exec(name);
  if (!match) return { path: name };
  const [, path, extension, row] = match;
  return {
    path,
    extension: /^\d+$/.test(extension) ? Number(extension) : extension?.toUpperCase(),
    row: row ? Number(row) : undefined,
  };
}

/** Archives compress files without changing the names that point to them, and users unpack them. */
function findFile(name: string): string | undefined {
  const { path } = splitChoice(name);
  const found = [path, `${path}.gz`, path.replace(/\.gz$/, "")].find((candidate) => existsSync(candidate));
  return found && found + name.slice(path.length);
}

export function locate(folder: string, name: string): string {
  if (/^~[/\\]/.test(name)) return join(homedir(), name.slice(2));
  if (isAbsolute(name)) return name;
  // A fit file from Windows may separate folders with backslashes.
  return findFile(join(folder, name)) ? join(folder, name) : join(folder, name.replaceAll("\\", "/"));
}

/** The entry with its files named from the working folder instead of from `folder`. */
export function locateEntry(entry: DataEntry, folder: string): DataEntry {
  const located = <Own extends object>(own: Own): Own => {
    const files = Object.entries(own).filter(
      ([key, name]) => ["file", "rmf", "arf", "background"].includes(key) && name && !isNone(name),
    );
    return { ...own, ...Object.fromEntries(files.map(([key, name]) => [key, locate(folder, name)])) };
  };
  return { ...located(entry), background_model: entry.background_model && located(entry.background_model) };
}

export function readNamed<Content>(
  name: string,
  read: (hdus: Hdu[], choice: Omit<PhaChoice, "role">) => Content,
): Named<Content> {
  const file = findFile(name) ?? name;
  const { path, ...choice } = splitChoice(file);
  return within(file, () => {
    const bytes = readInput(path, MAX_FITS_BYTES);
    // Another row or extension of the same file is other data.
    return { file, sha256: sha256(bytes) + file.slice(path.length), ...read(readFits(bytes), choice) };
  });
}

/** The file that the entry gives, else the one that the header names, beside the spectrum. */
function companionPath(entry: DataEntry, source: Named<Pha>, key: Companion): string | undefined {
  const given = entry[key];
  if (given !== undefined) return isNone(given) ? undefined : given;
  const named = source.companions[COMPANIONS[key]];
  if (named === undefined) return undefined;
  const { path } = splitChoice(source.file);
  const folder = dirname(path);
  // HEASARC's "%match%" means the spectrum's own name with the usual ending.
  const stem = path.replace(/\.gz$/, "").replace(/\.[^./]*$/, "");
  const matched = { rmf: [".rsp", ".rmf"], arf: [".arf"], background: [".bkg", ".bck"] }[key].map(
    (ending) => stem + ending,
  );
  const candidates =
    named.toLowerCase() === "%match%"
      ? matched
      : [isAbsolute(named) ? named : join(folder, named), join(folder, basename(named))];
  const found = candidates.map(findFile).find(Boolean);
  if (found) return found;
  throw new InputError(
    `${source.file}: its ${COMPANIONS[key]} keyword names "${named}", but ${candidates[0]} does not exist. ` +
      `Put the file there, or give "${key}" (--${key})${key === "rmf" ? "" : ', which may be "none"'}.`,
  );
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

export function readObservation(entry: DataEntry, notices: Notices): Observation {
  const source = readNamed(entry.file, (hdus, choice) => readPha(hdus, { ...choice, role: "source" }));
  const [rmfPath, arfPath, backgroundPath] = (["rmf", "arf", "background"] as const).map((key) =>
    companionPath(entry, source, key),
  );
  if (!rmfPath) throw new InputError(`${source.file}: its header names no response (RESPFILE). Give "rmf" (--rmf).`);
  const background = backgroundPath
    ? readNamed(backgroundPath, (hdus, choice) => readPha(hdus, { ...choice, role: "background" }))
    : undefined;
  if (
    background &&
    resolve(background.file) === resolve(source.file) &&
    background.counts.every((counts, i) => counts === source.counts[i])
  ) {
    throw new InputError(
      `${source.file} is given as its own background. Give the background's file, or "background: none".`,
    );
  }
  if (source.companions.CORRFILE)
    notices.warn(`${source.file}: its correction file ${source.companions.CORRFILE} (CORRFILE) is not applied.`);
  if (source.hasBackgroundColumns && !background)
    notices.warn(`${source.file}: its BACKGROUND_UP and BACKGROUND_DOWN columns are not used.`);
  return {
    source,
    background,
    rmf: readNamed(rmfPath, readRmf),
    arf: arfPath ? readNamed(arfPath, readArf) : undefined,
    backgroundResponse: entry.background_model && readBackgroundResponse(entry.background_model),
  };
}

/** The entry with every file that was used, by its full path. */
export function pinnedEntry(entry: DataEntry, { source, rmf, arf, background }: Observation): DataEntry {
  const pin = (content?: { file: string }): string => (content ? resolve(content.file) : "none");
  return {
    ...locateEntry(entry, process.cwd()),
    file: pin(source),
    rmf: pin(rmf),
    arf: pin(arf),
    background: pin(background),
  };
}
