// A worker that is the child of a coordinator, or of `rookery worker`. Its order comes on standard input.
// Descriptor 3 is its lifeline, and carries its reports.
import { writeSync } from "node:fs";
import { text } from "node:stream/consumers";
import { Worker } from "node:worker_threads";
import { tuneEngine } from "../shared/engine.js";
import { InputError, messageOf } from "../shared/errors.js";
import { installedFile } from "../shared/installation.js";
import type { ChildReport, WorkerConfig } from "../shared/protocol/ticket.js";
import { exitWithParent, PARENT_PIPE_FD } from "./parent-watch.js";
import { work } from "./work.js";

function report(message: ChildReport): void {
  writeSync(PARENT_PIPE_FD, `${JSON.stringify(message)}\n`);
}

let watcher: Worker | undefined;

/** A user's code may block this thread for good, so then a second one watches. That costs 10 MB. */
function onUserCode(): void {
  watcher ??= new Worker(installedFile("node-worker/parent-watch-thread.js"), {
    resourceLimits: { maxYoungGenerationSizeMb: 1 },
  });
}

export async function main(): Promise<void> {
  exitWithParent();
  // Ctrl-C reaches the whole process group. The parent decides what it means, and ends its workers itself.
  process.on("SIGINT", () => {});
  tuneEngine();
  try {
    const order = JSON.parse(await text(process.stdin)) as WorkerConfig;
    await work(order, { onReady: () => report({ kind: "ready" }), onUserCode });
    report({ kind: "ending" });
  } catch (error) {
    report({ kind: "ending", error: messageOf(error), isBadInput: error instanceof InputError });
  }
  process.exit();
}
