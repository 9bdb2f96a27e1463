import { closeSync, fsyncSync, lstatSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { messageOf, RunError } from "../../shared/errors.js";

export const PARTIAL_SUFFIX = ".partial";

/** Something that is no file of ours may be in the way. It is left there. */
export function discard(path: string): void {
  if (!lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) rmSync(path, { force: true });
}

/** Has `write` make the file under another name, then syncs and renames it: a reader or a crash never meets half of it. */
export function replaceFile(path: string, write: (partialPath: string) => void): void {
  const partial = path + PARTIAL_SUFFIX;
  try {
    write(partial);
    const descriptor = openSync(partial, "r+");
    try {
      fsyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    renameSync(partial, path);
  } catch (error) {
    discard(partial);
    throw new RunError(`${path} could not be written (${messageOf(error)}). What was saved before is intact.`);
  }
}

/** Takes the text in pieces, so that a long table is never in memory whole. */
export function replaceText(path: string, pieces: string | Iterable<string | Uint8Array>): void {
  replaceFile(path, (partial) => {
    const descriptor = openSync(partial, "w");
    try {
      for (const piece of typeof pieces === "string" ? [pieces] : pieces) writeFileSync(descriptor, piece);
    } finally {
      closeSync(descriptor);
    }
  });
}

/** For keys: no other user can read the file at any moment. */
export function writeSecret(path: string, text: string): void {
  replaceFile(path, (partial) => {
    rmSync(partial, { force: true });
    writeFileSync(partial, text, { flag: "wx", mode: 0o600 });
  });
}
