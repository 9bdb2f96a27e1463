// A campaign is resumed from its own copy of the user's fit files and table. Their hashes tell of an edit to the originals.
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { sha256 } from "../../../../shared/protocol/codec.js";
import type { CampaignRecord } from "./record.js";

const isFile = (input: unknown): input is string =>
  typeof input === "string" && (statSync(input, { throwIfNoEntry: false })?.isFile() ?? false);

/** Inputs that are objects, folders or lists of spectra are passed over. */
export function hashInputFiles(inputs: readonly unknown[]): Record<string, string> {
  return Object.fromEntries(inputs.filter(isFile).map((path) => [resolve(path), sha256(readFileSync(path))]));
}

export function editedInputFiles({ inputFiles = {} }: CampaignRecord): string[] {
  const current = hashInputFiles(Object.keys(inputFiles));
  return Object.keys(current).filter((path) => current[path] !== inputFiles[path]);
}
