// Hashes of the files that each source of a catalogue was fitted from. A source's files are read only when its turn
// comes, after the campaign's record is written, so their hashes are stored with that source's fit.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { withErrorPrefix } from "../../../../shared/errors.js";
import { MAX_FITS_BYTES } from "../../../../shared/fits/unpack.js";
import { readInput } from "../../../../shared/loading/files.js";
import { sha256 } from "../../../../shared/protocol/codec.js";
import { filesOfObservation } from "../../../input/fit-parts.js";
import type { LoadedFit } from "../../../input/load-fit.js";
import { splitFilePart } from "../../../input/named-files.js";
import { type CampaignRecord, changedInputsError } from "./record.js";
import type { TrialRow } from "./trial-store.js";

const HASH_LENGTH = 64;
const MAX_LISTED_CHANGES = 8;

/** As JSON: the SHA-256 of each file, by its absolute path. */
export function hashSourceFiles({ observations, modelFiles }: LoadedFit): string {
  const files = observations.flatMap((observation) => Object.values(filesOfObservation(observation)));
  // A choice of row or extension is appended to both the name and the hash. Drop it, to refer to the whole file.
  const hashes = [...files, ...modelFiles].flatMap((input) =>
    input ? [[resolve(splitFilePart(input.file).path), input.sha256.slice(0, HASH_LENGTH)]] : [],
  );
  return JSON.stringify(Object.fromEntries(hashes));
}

/**
 * Throws if a file has changed since one of `fits` used it. A file may be missing, as when parts were copied to another
 * machine to be merged. All fits that used a missing file must then have the same hash for it.
 */
export function checkSourceFiles(folder: string, { inputs }: CampaignRecord, fits: Iterable<TrialRow>): void {
  if (inputs.kind !== "table") return;
  const currentHashes = new Map<string, string>();
  // For each changed file, the name of the first source that used it.
  const changed = new Map<string, string>();
  for (const { fit, error, files } of fits) {
    if (error || !files) continue;
    for (const [file, hash] of Object.entries(JSON.parse(files) as Record<string, string>)) {
      if (!currentHashes.has(file))
        currentHashes.set(
          file,
          existsSync(file) ? sha256(withErrorPrefix(file, () => readInput(file, MAX_FITS_BYTES))) : hash,
        );
      if (currentHashes.get(file) !== hash && !changed.has(file)) changed.set(file, inputs.table.rows[fit - 1].name);
    }
  }
  if (changed.size === 0) return;
  const changes = [...changed]
    .slice(0, MAX_LISTED_CHANGES)
    .map(([file, name]) => `${file} has changed since "${name}" was fitted`);
  if (changed.size > MAX_LISTED_CHANGES) changes.push(`${changed.size - MAX_LISTED_CHANGES} more differ`);
  throw changedInputsError(folder, changes.join("; "));
}
