// Runs many workers in one process. Each reports that its tasks took 10 s, so that the coordinator hands out one item
// at a time, as it would for a slow likelihood.
//
//     stand-ins.js JOIN_FILE COUNT
import { readFileSync } from "node:fs";
import { Connection } from "../../node-worker/connection.js";
import { serve } from "../../node-worker/serve.js";
import { loadModule, type ModuleSource } from "../../shared/loading/problem-module.js";
import { PROTOCOL_VERSION } from "../../shared/protocol/handshake.js";
import { parseTicket } from "../../shared/protocol/ticket.js";

const ticket = parseTicket(readFileSync(process.argv[2], "utf8"));

async function runWorker(id: string): Promise<void> {
  const link = (await Connection.open(ticket, ticket.address)) as Connection;
  const send = link.send.bind(link);
  link.send = (message) =>
    send(message.kind === "result" ? { ...message, outcome: { ...message.outcome, seconds: 10 } } : message);
  link.send({ kind: "hello", version: PROTOCOL_VERSION, id, host: "bench", pid: process.pid });
  await serve(link, await loadModule((await link.receive("problem")).source as ModuleSource));
}

await Promise.allSettled(Array.from({ length: Number(process.argv[3]) }, (_, i) => runWorker(`stand-in-${i}`)));
process.exit();
