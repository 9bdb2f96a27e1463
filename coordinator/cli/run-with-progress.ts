// What the commands that run a sampler have in common: ranks, signals, progress and the closing words.
import { StoppedError } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";
import { shellQuote } from "../../shared/shell.js";
import type { MpiRendezvous } from "../cluster/launchers/mpi-rendezvous.js";
import { findRanks, type Ranks } from "../cluster/launchers/ranks.js";
import { CLUSTER_OPTIONS, type ClusterOptions } from "../cluster/options.js";
import { checkOptions } from "../options/check.js";
import type { OptionsOf } from "../options/declaration.js";
import type { ExecutionOptions } from "../run/options.js";
import type { Progress } from "../run/progress.js";
import { MPI_RENDEZVOUS } from "../run/request.js";
import type { Result } from "../run/result.js";
import { toJson } from "../store/run-files.js";
import type { Invocation } from "./command.js";
import { RUN_FLAGS } from "./common.js";
import { ProgressDisplay } from "./progress.js";
import { divertStdout, EXIT, holdNotices, showHeldNotices, showNotice, writeStdout } from "./terminal.js";
import { workHere } from "./work-here.js";

/** Launchers often deliver one signal twice. Only a Ctrl-C that comes this long after the first is a second one. */
const DUPLICATE_SIGNAL_MS = 500;
const WAIT_FOR_RANK_ZERO_MS = 10_000;

/** SIGINT or SIGTERM stops the run cleanly. A second SIGINT ends it at once. */
function stopOnSignals(): AbortSignal {
  const stop = new AbortController();
  let firstAt = Infinity;
  for (const signal of ["SIGINT", "SIGTERM"]) {
    process.on(signal, () => {
      if (signal === "SIGINT" && performance.now() - firstAt > DUPLICATE_SIGNAL_MS) process.exit(EXIT.stopped);
      firstAt = Math.min(firstAt, performance.now());
      stop.abort();
    });
  }
  return stop.signal;
}

/**
 * Makes this rank a worker of rank 0. A signal reaches every rank, and the launcher kills all once one exits, so on a
 * signal this rank waits for rank 0 to save the run.
 */
async function serveRankZero({ rank, ticketFiles }: Ranks): Promise<void> {
  holdNotices([]); // Rank 0 shows them.
  for (const signal of ["SIGINT", "SIGTERM"])
    process.once(signal, () => setTimeout(() => process.exit(), WAIT_FOR_RANK_ZERO_MS));
  await workHere({ ticket: ticketFiles, id: `rank-${rank}`, waitSeconds: 60 });
}

async function openRendezvous(ranks: Ranks, { listen, workerTimeout }: ClusterOptions): Promise<MpiRendezvous> {
  // The ranks meet before the library has checked the run's options, so the two that are used here are checked now.
  checkOptions(CLUSTER_OPTIONS, { listen, workerTimeout });
  const { MpiRendezvous } = await import("../cluster/launchers/mpi-rendezvous.js");
  return MpiRendezvous.open(ranks, listen, workerTimeout);
}

type RunEnding = Pick<Result, "stopped_early" | "folder"> & { readonly warnings: readonly string[] };

/** Shows progress and notices while `run` works, and then its result, or how to continue if it was stopped. */
async function runAndShow<Ended extends RunEnding>(
  json: boolean | undefined,
  run: (options: ExecutionOptions) => Promise<Ended>,
  format: (result: Ended) => string,
): Promise<void> {
  const display = new ProgressDisplay();
  const warned = new Set<string>();
  const onNotice = (notice: Notice): void => {
    display.clear();
    if (!warned.has(notice.text)) showNotice(notice);
    // An urgent warning is shown again after the results, where it comes first.
    if (notice.level === "warning" && !notice.isUrgent) warned.add(notice.text);
  };
  const onProgress = (progress: Progress): void => {
    showHeldNotices();
    display.update(progress);
  };
  let folder: string | undefined;
  try {
    const result = await run({ onNotice, onProgress });
    display.clear();
    writeStdout(json ? toJson(result) : format(result));
    for (const text of result.warnings) onNotice({ level: "warning", text });
    if (!result.stopped_early) return;
    ({ folder } = result);
  } catch (error) {
    display.clear();
    if (!(error instanceof StoppedError)) throw error;
    onNotice({ level: "warning", text: error.message });
    if (json) writeStdout(toJson({ converged: false, stopped_early: true, stop_reason: error.message }));
    ({ folder } = error);
  }
  process.stderr.write(`Stopped. To go on: rookery resume ${shellQuote(folder!)}\n`);
  process.exitCode = EXIT.stopped;
}

/**
 * Calls `run` with the options that connect it to the terminal and to signals, and prints its result with `format`.
 * Under mpiexec or srun, only rank 0 does so, and the other ranks are its workers.
 */
export async function runWithProgress<Ended extends RunEnding>(
  { flags, options }: Pick<Invocation<ClusterOptions, OptionsOf<typeof RUN_FLAGS>>, "flags" | "options">,
  run: (options: ExecutionOptions) => Promise<Ended>,
  format: (result: Ended) => string,
): Promise<void> {
  divertStdout();
  const ranks = flags.mpi === false ? undefined : findRanks();
  if (ranks && ranks.rank > 0) return serveRankZero(ranks);
  const signal = stopOnSignals();
  const rendezvous = ranks && (await openRendezvous(ranks, options));
  try {
    const launch = { signal, [MPI_RENDEZVOUS]: rendezvous ?? false };
    await runAndShow(flags.json, (live) => run({ ...live, ...launch }), format);
  } finally {
    await rendezvous?.close(signal);
  }
}
