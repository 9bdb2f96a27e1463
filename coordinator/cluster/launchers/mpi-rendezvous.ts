import { rmSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { RunError } from "../../../shared/errors.js";
import { writeSecret } from "../../store/atomic.js";
import { EVERY_INTERFACE, LOOPBACK, parseListen } from "../address.js";
import { Endpoint } from "../endpoint.js";
import type { Ranks } from "./ranks.js";

/** A run may end before all ranks have started. Each is awaited until this long after rank 0 did, to be sent home. */
const LATECOMERS_S = 30;
const FAREWELL_MS = 100;

/** Rank 0's side of a launch: a socket that is open from the first moment to the last, whatever becomes of the run. */
export class MpiRendezvous {
  private constructor(
    readonly endpoint: Endpoint,
    readonly ranks: Ranks,
  ) {}

  static async open(ranks: Ranks, listen?: string, timeoutSeconds?: number): Promise<MpiRendezvous> {
    const place = listen ? await parseListen(listen) : { ip: ranks.spansHosts ? EVERY_INTERFACE : LOOPBACK, port: 0 };
    const endpoint = await Endpoint.open(place, timeoutSeconds);
    const written = ranks.ticketFiles.filter((path) => {
      try {
        writeSecret(path, JSON.stringify(endpoint.ticket));
        return true;
      } catch {
        return false;
      }
    });
    if (written.length > 0) return new MpiRendezvous(endpoint, ranks);
    endpoint.close();
    throw new RunError(
      `The other ranks cannot be told where to join: ${ranks.ticketFiles.join(" and ")} cannot be written. Start from a shared folder that you can write to.`,
    );
  }

  get heardCount(): number {
    return [...this.endpoint.heard].filter((id) => id?.startsWith?.("rank-")).length;
  }

  /** A launch that was told to stop waits for nobody. */
  async close(stop: AbortSignal): Promise<void> {
    this.endpoint.sendAway();
    while (this.heardCount < this.ranks.size - 1 && process.uptime() < LATECOMERS_S && !stop.aborted)
      await setTimeout(20);
    await setTimeout(FAREWELL_MS);
    for (const path of this.ranks.ticketFiles) rmSync(path, { force: true });
    this.endpoint.close();
  }
}
