// The worker's program. `rookery worker` runs it in its own process, and main.ts in a child's.
import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { keepHeapSmall } from "../shared/engine.js";
import { InputError, messageOf } from "../shared/errors.js";
import { PROTOCOL_VERSION } from "../shared/protocol/handshake.js";
import type { Work } from "../shared/protocol/ticket.js";
import { type Link, LinkEnded } from "./link.js";
import { ProblemCache } from "./problem-cache.js";
import { findCoordinator } from "./search.js";
import { serve } from "./serve.js";

/** Resolves once the link has ended for good, even while `session` waits for a likelihood. */
function untilDismissed(link: Link, session: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    link.onEnd = () => link.ending!.how === "lost" || resolve();
    session.then(resolve, (error: unknown) => (error instanceof LinkEnded ? resolve() : reject(error)));
  });
}

export const work: Work = async (order, { onUserCode, onReady, onNote = () => {} }) => {
  keepHeapSmall();
  const identity = { id: order.id ?? randomUUID(), host: hostname(), pid: process.pid };
  const problems = new ProblemCache(order);
  try {
    for (let hadJoined = false; ; hadJoined = true) {
      const found = await findCoordinator(order, hadJoined, onNote);
      if (!found) return;
      const { link, address } = found;
      const session = async (): Promise<void> => {
        link.send({ kind: "hello", version: PROTOCOL_VERSION, ...identity });
        const { source } = await link.receive("problem");
        if (source.kind === "module") onUserCode?.();
        const problem = await problems.obtain(link, source);
        onNote(`Joined the run at ${address}.`);
        onReady?.();
        await serve(link, problem);
      };
      try {
        await untilDismissed(link, session());
      } catch (error) {
        await link.giveUp(messageOf(error));
        throw error;
      } finally {
        link.close();
      }
      if (link.ending?.how === "bye") return;
      if (link.ending?.how === "refusal")
        throw new InputError(`the coordinator turned this worker away, as ${link.ending.message}.`);
      onNote(link.ending ? "The connection was lost." : "The likelihood's process has died, and is started again.");
    }
  } finally {
    await problems.close();
  }
};
