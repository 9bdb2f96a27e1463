// Ends a run or a campaign part-way with a signal, even one that would finish within a fraction of a second.
//
// A coordinator writes its journal and info/status.json only once a second. So the process is allowed to work in short
// slices, and is frozen (SIGSTOP) for over a second between them, after which both files are due. The clock only sets
// the pace: the signal is sent when those files show that enough work has been saved.
import { existsSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { type RunningCommand, startCommand } from "./checkout.js";

const FREEZE_MS = 1050;
const FIRST_SLICE_MS = 4;
/** Each slice is this many times longer than the one before, so that a long run needs few of them. */
const SLICE_GROWTH = 1.4;
/** On a busy machine a slice may last until the run's end. The run is then started again. */
const MAX_ATTEMPTS = 6;

export interface Interruption {
  readonly checkout: string;
  readonly line: string;
  readonly cwd: string;
  readonly env?: NodeJS.ProcessEnv;
  /** The folder of the run or campaign to watch, relative to `cwd`. It is the command's --out, or lies inside that. */
  readonly watched: string;
  readonly signal: "SIGKILL" | "SIGTERM";
  /** The signal is sent once this many likelihood calls have been made. */
  readonly minCalls: number;
}

function callsSoFar(run: string): number {
  const path = join(run, "info/status.json");
  if (!existsSync(path)) return 0;
  return (JSON.parse(readFileSync(path, "utf8")) as { progress: { calls: number } }).progress.calls;
}

function journalBytes(run: string): number {
  return statSync(join(run, "results/journal"), { throwIfNoEntry: false })?.size ?? 0;
}

async function signalWhenJournalGrows({ child }: RunningCommand, interruption: Interruption): Promise<void> {
  const run = join(interruption.cwd, interruption.watched);
  const isAlive = (): boolean => child.exitCode === null && child.signalCode === null;
  while (isAlive() && journalBytes(run) === 0) await setTimeout(2);

  let previousBytes = journalBytes(run);
  for (let sliceMs = FIRST_SLICE_MS; isAlive(); sliceMs *= SLICE_GROWTH) {
    child.kill("SIGSTOP");
    await setTimeout(FREEZE_MS);
    const bytes = journalBytes(run);
    const isDue = bytes > previousBytes && callsSoFar(run) >= interruption.minCalls;
    if (isDue) child.kill(interruption.signal);
    child.kill("SIGCONT");
    if (isDue) return;
    previousBytes = bytes;
    await setTimeout(sliceMs);
  }
}

/** Runs a command until the signal has ended it, and makes sure that the watched run was left unfinished. */
export async function interruptCommand(interruption: Interruption): Promise<void> {
  const { checkout, line, cwd, env, watched, signal } = interruption;
  const run = join(cwd, watched);
  const out = join(cwd, watched.split("/")[0]);
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const command = startCommand(checkout, line, cwd, env);
    try {
      await signalWhenJournalGrows(command, interruption);
    } catch (error) {
      command.child.kill("SIGKILL");
      throw error;
    }
    const exit = await command.exit;
    if (exit.status === 1 || exit.status === 2) throw new Error(`"rookery ${line}" failed:\n${exit.stderr}`);
    const wasKilled = exit.signal === "SIGKILL" && !existsSync(join(run, "info/results.json"));
    const wasStopped = exit.status === 3;
    if (journalBytes(run) > 0 && (signal === "SIGKILL" ? wasKilled : wasStopped)) return;
    rmSync(out, { recursive: true, force: true });
  }
  throw new Error(`"rookery ${line}" finished before it could be interrupted, ${MAX_ATTEMPTS} times. Make it longer.`);
}
