import { installedFile } from "../../shared/installation.js";
import { importModule } from "../../shared/loading/import-module.js";
import type { Work, WorkOrder } from "../../shared/protocol/ticket.js";

/** Runs the worker's program, which is built apart from the coordinator's, in this process. */
export async function workHere(order: WorkOrder, onNote?: (text: string) => void): Promise<void> {
  const { work } = await importModule<{ work: Work }>(installedFile("bin/work.mjs").href);
  await work(order, { onNote });
}
