// Files that a command makes outside a run's folder.
import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import { isFolder, splitChoice } from "./named-files.js";

/** Checks that all of `paths` may be written, before any is. */
export function checkFiles(paths: readonly string[], inputs: readonly string[], overwrite = false): void {
  const kept = new Set(
    inputs
      .map((name) => splitChoice(name).path)
      .filter(existsSync)
      .map((path) => realpathSync(path)),
  );
  for (const path of paths.filter(existsSync)) {
    if (isFolder(path)) throw new InputError(`${path} is a folder. Choose another --out.`);
    if (kept.has(realpathSync(path)))
      throw new InputError(`${path} is one of the inputs, and is never replaced. Choose another --out.`);
    if (!overwrite)
      throw new InputError(`${path} is there already. Choose another --out, or replace it with --overwrite.`);
  }
}

/** The same, and makes their folders. */
export function claimFiles(paths: readonly string[], inputs: readonly string[], overwrite = false): void {
  checkFiles(paths, inputs, overwrite);
  for (const folder of new Set(paths.map(dirname))) {
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new InputError(`the folder ${folder} cannot be made (${messageOf(error)}). Choose another --out.`);
    }
  }
}

/** A file's name for the header of one in `folder`: relative if it lies in there, so that they can move together. */
export function nameFrom(folder: string, file: string): string {
  const inside = relative(folder, file);
  return inside.startsWith(`..${sep}`) || isAbsolute(inside) ? resolve(file) : inside;
}
