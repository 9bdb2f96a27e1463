// Checks and prepares the paths of files that a command writes outside a run's folder.
import { existsSync, mkdirSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve, sep } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import { isFolder, splitFilePart } from "./named-files.js";

/** Checks that all of `paths` may be written, before any is. */
export function checkOutputFiles(paths: readonly string[], inputs: readonly string[], overwrite = false): void {
  const inputPaths = new Set(
    inputs
      .map((name) => splitFilePart(name).path)
      .filter(existsSync)
      .map((path) => realpathSync(path)),
  );
  for (const path of paths.filter(existsSync)) {
    if (isFolder(path)) throw new InputError(`${path} is a folder. Choose another --out.`);
    if (inputPaths.has(realpathSync(path)))
      throw new InputError(`${path} is one of the inputs, and is never replaced. Choose another --out.`);
    if (!overwrite)
      throw new InputError(`${path} is there already. Choose another --out, or replace it with --overwrite.`);
  }
}

/** Checks that all of `paths` may be written, and creates their folders. */
export function prepareOutputFiles(paths: readonly string[], inputs: readonly string[], overwrite = false): void {
  checkOutputFiles(paths, inputs, overwrite);
  for (const folder of new Set(paths.map(dirname))) {
    try {
      mkdirSync(folder, { recursive: true });
    } catch (error) {
      throw new InputError(`the folder ${folder} cannot be made (${messageOf(error)}). Choose another --out.`);
    }
  }
}

/**
 * The path by which the header of a file in `folder` should name `file`. It is relative if `file` is in that folder
 * too, so that the two can be moved together, and otherwise absolute.
 */
export function pathForHeader(folder: string, file: string): string {
  const relativePath = relative(folder, file);
  return relativePath.startsWith(`..${sep}`) || isAbsolute(relativePath) ? resolve(file) : relativePath;
}
