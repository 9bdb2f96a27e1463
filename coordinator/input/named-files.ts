// From the names that users and headers give to the files that they mean.
import { existsSync, readdirSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { basename, dirname, isAbsolute, join } from "node:path";
import { within } from "../../shared/errors.js";
import { type Hdu, readFits } from "../../shared/fits/file.js";
import { MAX_FITS_BYTES } from "../../shared/fits/unpack.js";
import { readInput } from "../../shared/loading/files.js";
import { sha256 } from "../../shared/protocol/codec.js";
import type { Named } from "../../shared/xray/data/observation.js";
import { CHOSEN_BACKGROUND, type DataEntry } from "../../shared/xray/fit-file.js";
import { isRegionText } from "../../shared/xray/images/regions.js";
import type { Choice } from "../../shared/xray/ogip/extensions.js";

const FILE_KEYS = ["file", "rmf", "arf", "background", "psf", "mask", "templates"];

export const isNone = (name: string): boolean => name.toLowerCase() === "none";

/** In the place of a file, "none" stands for no file, and "auto" and "pca" for a background's model. */
export const namesFile = (name: string): boolean => !isNone(name) && !CHOSEN_BACKGROUND.test(name);

/** Splits off XSPEC's "{row}" or CFITSIO's "[extension]", unless the file is really called that. */
export function splitChoice(name: string): { path: string } & Choice {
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
export function findFile(name: string): string | undefined {
  const { path } = splitChoice(name);
  const found = [path, `${path}.gz`, path.replace(/\.gz$/, "")].find((candidate) => existsSync(candidate));
  return found && found + name.slice(path.length);
}

/** Files that have been through Windows or an old archive may differ from their headers' names in letter case. */
export function findInAnyCase(name: string): string | undefined {
  const folder = dirname(name);
  const plain = (own: string): string => own.toLowerCase().replace(/\.gz$/, "");
  const found = isFolder(folder) ? readdirSync(folder).filter((own) => plain(own) === plain(basename(name))) : [];
  return found.length === 1 ? join(folder, found[0]) : undefined;
}

export function isFolder(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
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
      ([key, name]) => FILE_KEYS.includes(key) && name && !isNone(name) && !(key === "mask" && isRegionText(name)),
    );
    return { ...own, ...Object.fromEntries(files.map(([key, name]) => [key, locate(folder, name)])) };
  };
  return { ...located(entry), background_model: entry.background_model && located(entry.background_model) };
}

export function readNamed<Content>(name: string, read: (hdus: Hdu[], choice: Choice) => Content): Named<Content> {
  const file = findFile(name) ?? name;
  const { path, ...choice } = splitChoice(file);
  return within(file, () => {
    const bytes = readInput(path, MAX_FITS_BYTES);
    // Another row or extension of the same file is other data.
    return { file, sha256: sha256(bytes) + file.slice(path.length), ...read(readFits(bytes), choice) };
  });
}

export function isFitFileName(path: string): boolean {
  return /\.(ya?ml|json)$/i.test(path);
}
