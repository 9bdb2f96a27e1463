import { rmSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { RunError } from "../../../shared/errors.js";
import { writeSecret } from "../../store/atomic.js";
import { EVERY_INTERFACE, LOOPBACK, parseListen } from "../transport/address.js";
import { Endpoint } from "../transport/endpoint.js";
import type { Ranks } from "./ranks.js";

/** A run may end before all ranks have started. Rank 0 stays up to this uptime, to tell late ranks that it is over. */
const LATE_RANK_DEADLINE_S = 30;
const POLL_MS = 20;
/** Time for the last messages to leave before the socket closes. */
const CLOSE_DELAY_MS = 100;

/**
 * How the other ranks of mpiexec or srun find rank 0: it opens a socket, and writes the join ticket to files that they
 * know. The socket outlasts the run, so that the ranks are told to exit even if the run fails before it starts.
 */
export class MpiRendezvous {
  private constructor(
    readonly endpoint: Endpoint,
    readonly ranks: Ranks,
  ) {}

  static async open(ranks: Ranks, listen?: string, timeoutSeconds?: number): Promise<MpiRendezvous> {
    const address = listen ? await parseListen(listen) : { ip: ranks.spansHosts ? EVERY_INTERFACE : LOOPBACK, port: 0 };
    const endpoint = await Endpoint.open(address, timeoutSeconds);
    const writtenFiles = ranks.ticketFiles.filter((path) => {
      try {
        writeSecret(path, JSON.stringify(endpoint.ticket));
        return true;
      } catch {
        return false;
      }
    });
    if (writtenFiles.length > 0) return new MpiRendezvous(endpoint, ranks);
    endpoint.close();
    throw new RunError(
      `The other ranks cannot be told where to join: ${ranks.ticketFiles.join(" and ")} cannot be written. Start from a shared folder that you can write to.`,
    );
  }

  get seenRankCount(): number {
    return [...this.endpoint.seenWorkerIds].filter((id) => id?.startsWith?.("rank-")).length;
  }

  /** Waits for the ranks that have not connected yet, unless `stop` is aborted, and then closes the socket. */
  async close(stop: AbortSignal): Promise<void> {
    this.endpoint.dismissNewWorkers();
    while (this.seenRankCount < this.ranks.size - 1 && process.uptime() < LATE_RANK_DEADLINE_S && !stop.aborted)
      await setTimeout(POLL_MS);
    await setTimeout(CLOSE_DELAY_MS);
    for (const path of this.ranks.ticketFiles) rmSync(path, { force: true });
    this.endpoint.close();
  }
}
