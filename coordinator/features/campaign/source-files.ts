// The files that each source of a catalogue was fitted from. They are too many for the campaign's record, and are read
// only as their turns come, so each fit keeps the hashes of its own.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { within } from "../../../shared/errors.js";
import { MAX_FITS_BYTES } from "../../../shared/fits/unpack.js";
import { readInput } from "../../../shared/loading/files.js";
import { sha256 } from "../../../shared/protocol/codec.js";
import { filesOfObservation } from "../../input/fit-parts.js";
import type { LoadedFit } from "../../input/load-fit.js";
import { splitChoice } from "../../input/named-files.js";
import { type CampaignRecord, changedInputsError } from "./record.js";
import type { TrialRow } from "./trial-store.js";

const HASH_LENGTH = 64;
const MAX_LISTED_CHANGES = 8;

/** As JSON: the SHA-256 of each file, by its whole path. */
export function hashesOf({ observations, modelFiles }: LoadedFit): string {
  const files = observations.flatMap((observation) => Object.values(filesOfObservation(observation)));
  // Any row or extension follows the hash, as it does the name.
  const hashes = [...files, ...modelFiles].flatMap((own) =>
    own ? [[resolve(splitChoice(own.file).path), own.sha256.slice(0, HASH_LENGTH)]] : [],
  );
  return JSON.stringify(Object.fromEntries(hashes));
}

/**
 * Refuses fits whose files are no longer what they were. A file that is gone, as where parts were copied to be merged,
 * must only be the same for all fits that used it.
 */
export function checkSourceFiles(folder: string, { inputs }: CampaignRecord, fits: Iterable<TrialRow>): void {
  if (inputs.kind !== "table") return;
  const present = new Map<string, string>();
  const changed = new Map<string, string>();
  for (const { fit, error, files } of fits) {
    if (error || !files) continue;
    for (const [file, hash] of Object.entries(JSON.parse(files) as Record<string, string>)) {
      if (!present.has(file))
        present.set(file, existsSync(file) ? sha256(within(file, () => readInput(file, MAX_FITS_BYTES))) : hash);
      if (present.get(file) !== hash && !changed.has(file)) changed.set(file, inputs.table.rows[fit - 1].name);
    }
  }
  if (changed.size === 0) return;
  const changes = [...changed]
    .slice(0, MAX_LISTED_CHANGES)
    .map(([file, name]) => `${file} has changed since "${name}" was fitted`);
  if (changed.size > MAX_LISTED_CHANGES) changes.push(`${changed.size - MAX_LISTED_CHANGES} more differ`);
  throw changedInputsError(folder, changes.join("; "));
}
