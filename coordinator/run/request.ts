// What starting a run and going on with one have in common.
import { InputError } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";
import type { Crew } from "../cluster/crew.js";
import type { Gathering } from "../cluster/launchers/gathering.js";
import { parseHosts } from "../cluster/launchers/hosts.js";
import { findRanks } from "../cluster/launchers/ranks.js";
import { splitWords } from "../cluster/launchers/shell.js";
import type { RunOptions } from "../options.js";
import { checkExecution, storageFor } from "../option-values.js";
import { settingOptions, settingsFor } from "../settings.js";
import { FORMAT_VERSION, type RunRecord } from "../store/run-record.js";
import type { Subject } from "../subject.js";
import { VERSION } from "../version.js";

/** Under mpiexec or srun, the command passes the other ranks among its options by this key; else false. */
export const GATHERING = Symbol("gathering");

export interface Request<Extra extends object = object> {
  readonly subject: Subject<Extra>;
  readonly options: RunOptions & { readonly [GATHERING]?: Gathering | false };
  /** From loading the subject. They are told only once nothing more can be refused. */
  readonly notices: readonly Notice[];
  /** By `performance.now()`. */
  readonly askedAt: number;
}

function wantsWorkers(options: Request["options"]): boolean {
  return Boolean(options.workers || options.hosts || options[GATHERING]) || options.listen !== undefined;
}

export function checkRequest({ options, subject }: Request): void {
  checkCluster(options, subject.ship !== undefined);
}

export function checkCluster(options: Request["options"], canShip: boolean): void {
  checkExecution(options);
  const ranks = GATHERING in options ? undefined : findRanks();
  if (ranks?.rank === 0) {
    process.emitWarning(
      `This program runs in ${ranks.size} ranks, and each makes a run of its own. To share one, launch the rookery command.`,
    );
  }
  if (options.hosts !== undefined && parseHosts(options.hosts).length === 0)
    throw new InputError("--hosts names no host. Write it as in --hosts a:16,b:16.");
  for (const [flag, text] of [
    ["--ssh", options.ssh],
    ["--remote-command", options.remoteCommand],
  ] as const) {
    if (text === undefined) continue;
    if (!options.hosts) throw new InputError(`${flag} has no effect without --hosts. Leave it out.`);
    splitWords(flag, text);
  }
  if (options.listen !== undefined && options.out === undefined)
    throw new InputError('"listen" needs "out": workers join by the join.json in that folder.');
  if (wantsWorkers(options) && !canShip) {
    throw new InputError(
      "Workers load a problem, and any region of your own, from its file. Give the module's path instead of an object.",
    );
  }
}

/** Binds the socket, if workers were asked for. ZeroMQ is loaded only by runs that use it. */
export async function openCrew(request: Pick<Request, "options">, earlierRun?: string): Promise<Crew | undefined> {
  if (!wantsWorkers(request.options)) return undefined;
  const { Crew } = await import("../cluster/crew.js");
  return Crew.open({ ...request.options, gathering: request.options[GATHERING] || undefined }, earlierRun);
}

export function noteTo({ options }: Request): (text: string) => void {
  return (text) => options.onNotice?.({ level: "note", text });
}

export function newRecord({ subject, notices }: Request, options: RunOptions): RunRecord {
  const { problem, origin, fingerprint, parts, files } = subject;
  const { paramNames, derivedNames, wrapped } = problem;
  const settings = settingsFor(options, problem);
  return {
    ...{ formatVersion: FORMAT_VERSION, rookeryVersion: VERSION, origin, fingerprint, parts },
    ...{ paramNames, derivedNames, wrapped },
    options: settingOptions({ ...options, seed: settings.seed }),
    settings,
    storage: storageFor(options),
    warnings: notices.flatMap(({ level, text }) => (level === "warning" ? [text] : [])),
    files,
  };
}
