// A worker started by a coordinator on this machine. Its ticket comes on standard input; descriptor 3 is its lifeline.
import { text } from "node:stream/consumers";
import { Worker } from "node:worker_threads";
import { tuneEngine } from "../shared/engine.js";
import { installedFile } from "../shared/installation.js";
import type { JoinTicket } from "../shared/protocol/messages.js";
import { serve } from "./serve.js";

new Worker(installedFile("node-worker/lifeline.js"), {
  workerData: 3,
  resourceLimits: { maxYoungGenerationSizeMb: 1 },
});
// Ctrl-C reaches the whole process group. The coordinator decides what it means, and ends its workers itself.
process.on("SIGINT", () => {});
tuneEngine();
await serve(JSON.parse(await text(process.stdin)) as JoinTicket, process.argv[2]);
process.exit(1);
