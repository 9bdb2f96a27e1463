// How a run stands, read from its folder alone: no lock is taken, and no likelihood is called.
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { sum } from "../../shared/numerics/arrays.js";
import type { Results } from "../../shared/sampling/results.js";
import type { CampaignResult } from "../features/campaign/options.js";
import { holderOf, isAlive, SILENCE_MS } from "../store/lock.js";
import {
  holdsCampaign,
  holdsParts,
  holdsRun,
  partFolders,
  readJson,
  readResults,
  RUN_FILES,
} from "../store/run-files.js";
import { isOurs, openJournal, readRecord, replay } from "../store/saved-run.js";
import type { Progress } from "./options.js";
import type { Timing } from "./result.js";

/** `info/status.json`, which a coordinator rewrites every second. */
export interface LiveStatus {
  readonly progress: Progress;
  readonly hosts: Readonly<Record<string, number>>;
  readonly timing: Timing;
}

export interface Status {
  /** "stopped" is by a signal, a limit, a fault or a kill: the run can be resumed. */
  readonly state: "running" | "stopped" | "finished";
  /** While it is running. */
  readonly coordinator: { readonly host: string; readonly pid: number } | null;
  readonly progress: Progress | null;
  readonly workers: number;
  /** How many workers there are on each host. */
  readonly hosts: Readonly<Record<string, number>>;
  /** Of the present leg, or of the last one that ended cleanly. */
  readonly timing: Timing | null;
  /** As in `info/results.json`, from all that is saved so far; null if that is too little. */
  readonly results: Results | null;
  /** For a campaign, in place of `results`: from the fits that have ended. */
  readonly campaign?: CampaignResult;
  /** For a campaign whose parts are not merged yet. */
  readonly parts?: { readonly started: number; readonly running: number };
}

function runningCoordinator(run: string): Status["coordinator"] {
  const path = join(run, RUN_FILES.lock);
  const holder = holderOf(path);
  const age = Date.now() - (statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
  return holder && (isAlive(holder) ?? age < 4 * SILENCE_MS) ? { host: holder.host, pid: holder.pid } : null;
}

function readIfStillThere<Value>(path: string): Value | undefined {
  try {
    return readJson<Value>(path);
  } catch {
    return undefined;
  }
}

/** It is running while any part is, and finished only once they are merged. */
async function statusOfParts(folder: string): Promise<Status> {
  const running = partFolders(folder).filter(runningCoordinator);
  const hosts: Record<string, number> = {};
  for (const part of running)
    for (const [host, count] of Object.entries(readIfStillThere<LiveStatus>(join(part, RUN_FILES.status))?.hosts ?? {}))
      hosts[host] = (hosts[host] ?? 0) + count;
  return {
    state: running.length > 0 ? "running" : "stopped",
    coordinator: running.length > 0 ? runningCoordinator(running[0]) : null,
    progress: null,
    workers: sum(Object.values(hosts)),
    hosts,
    timing: null,
    results: null,
    campaign: await (await import("../features/campaign/inspect.js")).resultsSoFar(folder),
    parts: { started: partFolders(folder).length, running: running.length },
  };
}

/** Works on a run of UltraNest's too, once that has written results. */
export async function status(run: string): Promise<Status> {
  if (holdsParts(run)) return statusOfParts(run);
  if (!holdsRun(run))
    throw new InputError(
      existsSync(join(run, "job.sbatch"))
        ? `${run} has not started. If its job is not in squeue, see the job's log.`
        : `${run} is not a run. Name the folder that --out made.`,
    );
  const campaign = holdsCampaign(run)
    ? await (await import("../features/campaign/inspect.js")).resultsSoFar(run)
    : undefined;
  if (isOurs(run) && !campaign) readRecord(run);
  const coordinator = runningCoordinator(run);
  const live = coordinator && readIfStillThere<LiveStatus>(join(run, RUN_FILES.status));
  const journal = openJournal(run);
  const ending = { stoppedEarly: true, reason: coordinator ? "it is still running" : "it has not finished" };
  const results = journal ? (await replay(journal)).outcome(ending)?.results : campaign ? undefined : readResults(run);
  const isFinished =
    (campaign ?? results) && !(campaign ?? results)!.stopped_early && !existsSync(join(run, RUN_FILES.journal));
  const progress = live && { ...live.progress };
  return {
    state: isFinished ? "finished" : coordinator ? "running" : "stopped",
    coordinator: isFinished ? null : coordinator,
    progress: progress
      ? { ...progress, logZ: progress.logZ ?? NaN, remainingShare: progress.remainingShare ?? NaN }
      : null,
    workers: progress?.workers ?? 0,
    hosts: live?.hosts ?? {},
    timing: campaign ? null : (live?.timing ?? readIfStillThere<Timing>(join(run, RUN_FILES.timing)) ?? null),
    results: results ?? null,
    campaign,
  };
}
