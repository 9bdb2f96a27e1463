// Finding the coordinator: its ticket, and the address at which it answers.
import { statSync } from "node:fs";
import { hostname } from "node:os";
import { setTimeout } from "node:timers/promises";
import { InputError, RunError, within } from "../shared/errors.js";
import { readInput } from "../shared/loading/files.js";
import { type JoinTicket, parseTicket, type WorkOrder } from "../shared/protocol/ticket.js";
import { Link } from "./link.js";

const WAIT_S = 60;
const WAIT_FOR_TICKET_S = 10;
const MAX_REJECTIONS = 3;

function readTicket(order: WorkOrder): JoinTicket | undefined {
  if ("address" in order.ticket) return order.ticket;
  for (const path of order.ticket) {
    const stats = statSync(path, { throwIfNoEntry: false });
    // Where anyone can write, a ticket could be another user's bait: a coordinator names the code that is run.
    if (!stats || (order.ticket.length > 1 && process.getuid && stats.uid !== process.getuid())) continue;
    return within(path, () => parseTicket(readInput(path, 2 ** 20).toString()));
  }
  return undefined;
}

/** The likeliest first: loopback on the coordinator's own host, and under ssh the address that the login came from. */
function addressesOf(ticket: JoinTicket, order: WorkOrder): string[] {
  if (order.address) return [order.address];
  const likely = [process.env.SSH_CONNECTION?.split(" ")[0], ticket.host === hostname() ? "127.0.0.1" : undefined];
  const rank = (address: string): number => likely.findLastIndex((host) => host && address.includes(`//${host}:`));
  return [ticket.address, ...ticket.otherAddresses].sort((a, b) => rank(b) - rank(a));
}

/** Undefined if the ticket's file was there and is gone, which is how a run that has ended leaves it. */
export async function findCoordinator(
  order: WorkOrder,
  hadJoined: boolean,
  onNote: (text: string) => void,
): Promise<{ link: Link; address: string } | undefined> {
  const start = performance.now();
  let tried: string[] = [];
  for (let round = 0, rejections = 0; ; round++) {
    const ticket = readTicket(order);
    if (!ticket && (hadJoined || tried.length > 0)) return undefined;
    let rejecter: string | undefined;
    for (const address of (tried = ticket ? addressesOf(ticket, order) : [])) {
      const link = await Link.open(ticket!, address);
      if (link instanceof Link) return { link, address };
      if (link === "rejected") rejecter = address;
    }
    rejections = rejecter ? rejections + 1 : 0;
    if (rejections >= MAX_REJECTIONS && !hadJoined) {
      throw new InputError(
        `the coordinator at ${rejecter} turned this worker away: the keys are not those of its run. Use that run's join.json.`,
      );
    }
    const seconds = order.waitSeconds ?? (ticket ? WAIT_S : WAIT_FOR_TICKET_S);
    const [file] = "address" in order.ticket ? [] : order.ticket;
    if (performance.now() - start >= 1e3 * seconds) {
      throw ticket
        ? new RunError(`no coordinator answered at ${tried.join(" or ")} within ${seconds} s. Is its run going?`)
        : new InputError(`${file}: no such file. It is there only while a run is going; start that with --listen.`);
    }
    if (round === 3)
      onNote(`Waiting up to ${seconds} s for ${ticket ? `the coordinator at ${ticket.address}` : file}.`);
    await setTimeout(Math.min(50 * 1.5 ** round, 1000));
  }
}
