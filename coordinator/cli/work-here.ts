import { installedFile } from "../../shared/installation.js";
import { importModule } from "../../shared/loading/import-module.js";
import type { WorkerProgram, WorkerConfig } from "../../shared/protocol/ticket.js";

/** Runs the worker's program, which is built apart from the coordinator's, in this process. */
export async function workHere(order: WorkerConfig, onNote?: (text: string) => void): Promise<void> {
  const { work } = await importModule<{ work: WorkerProgram }>(installedFile("bin/work.mjs").href);
  await work(order, { onNote });
}
