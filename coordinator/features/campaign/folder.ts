// A campaign's folder: claiming it, and appending to its journal.
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../../shared/errors.js";
import { shellWord } from "../../../shared/shell.js";
import { replaceText } from "../../store/atomic.js";
import { JournalWriter, startJournal } from "../../store/journal.js";
import { CAMPAIGN_FILES, checkVacant, RunDirectory } from "../../store/run-directory.js";
import { holdsCampaign, holdsRun, RUN_FILES, toJson } from "../../store/run-files.js";
import type { StoredTrial } from "./plan.js";
import { CAMPAIGN_VERSION, type CampaignRecord, differences, parsePart, readCampaign } from "./record.js";
import type { Trials } from "./trial-store.js";

export interface Claim {
  readonly overwrite?: boolean;
  readonly resume?: boolean;
}

export function partFolder(out: string, part: string | undefined): string {
  return part === undefined ? out : join(out, "parts", String(parsePart(part)[0]));
}

/** Refuses a folder in which this campaign would destroy something. Returns whether it goes on with what is there. */
export function checkFolder(
  path: string,
  record: CampaignRecord,
  { overwrite = false, resume = false }: Claim,
): boolean {
  if (overwrite && resume)
    throw new InputError("--overwrite and --resume contradict each other. Leave one of them out.");
  if (!holdsCampaign(path) || overwrite) {
    if (resume && holdsRun(path))
      throw new InputError(`${path} holds a single run, and no campaign. Choose another --out.`);
    checkVacant(path, overwrite);
    const clash = holdsCampaign(path) ? undefined : CAMPAIGN_FILES.find((name) => existsSync(join(path, name)));
    if (clash) throw new InputError(`${path} has a ${clash} that a campaign would replace. Choose another --out.`);
    return false;
  }
  const change = differences(readCampaign(path), record);
  if (change)
    throw new InputError(
      `${path} holds a campaign with other settings: ${change}. Undo that, choose another --out, or replace it with --overwrite.`,
    );
  if (resume) return true;
  throw new InputError(
    existsSync(join(path, RUN_FILES.journal))
      ? `${path} holds an unfinished campaign. Go on with "rookery resume ${shellWord(path)}", or replace it with --overwrite.`
      : `${path} holds a finished campaign. Choose another --out, or replace it with --overwrite.`,
  );
}

/** Locks the folder. Unless the campaign goes on, it is left with the record and nothing else of ours. */
export async function claimFolder(
  path: string,
  record: CampaignRecord,
  claim: Claim,
  onNote: (text: string) => void,
): Promise<RunDirectory> {
  checkFolder(path, record, claim);
  try {
    mkdirSync(path, { recursive: true });
  } catch (error) {
    throw new InputError(`${path} cannot be used (${messageOf(error)}). Choose another --out.`);
  }
  const directory = await RunDirectory.open(path, onNote);
  try {
    const goesOn = checkFolder(path, record, claim);
    for (const folder of ["info", "plots", "results"]) mkdirSync(join(path, folder), { recursive: true });
    if (!goesOn) {
      directory.clear();
      replaceText(directory.file("campaign"), toJson(record));
    }
    return directory;
  } catch (error) {
    directory.release();
    throw error;
  }
}

/** A journal that holds `trials`: the one that they are in, or a new one. */
export function journalOf(
  directory: RunDirectory,
  trials: readonly Trials[],
  onTrouble: (error: unknown) => void,
): JournalWriter<StoredTrial> {
  const path = directory.file("journal");
  const heading = { campaign: CAMPAIGN_VERSION };
  function* stored(): Generator<StoredTrial> {
    for (const own of trials) for (const fit of own.rows.keys()) yield own.whole(fit);
  }
  const bytes = trials.length === 1 ? trials[0].journalBytes : undefined;
  return new JournalWriter(path, bytes ?? startJournal(path, heading, stored()), onTrouble);
}
