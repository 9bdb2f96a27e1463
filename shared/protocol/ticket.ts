// What a worker needs to join a run, and what it is told to do.
import { InputError } from "../errors.js";
import { MAX_MESSAGE_BYTES, PROTOCOL_VERSION } from "./handshake.js";

/** The content of `join.json`. The keys are CURVE keys in Z85, and are never put on a command line. */
export interface JoinTicket {
  readonly protocolVersion: number;
  readonly address: string;
  /** Tried in turn if `address` cannot be reached. A coordinator cannot know by which of its names it is seen. */
  readonly otherAddresses: readonly string[];
  /** The coordinator's host name. */
  readonly host: string;
  /** A connection that is silent for this long counts as lost. */
  readonly timeoutSeconds: number;
  readonly coordinatorPublicKey: string;
  readonly workerPublicKey: string;
  readonly workerSecretKey: string;
}

export interface WorkOrder {
  /** The ticket, or files to look for it in. They are read anew for each try, as a resumed run may have moved. */
  readonly ticket: JoinTicket | readonly string[];
  /** Default: a random one. */
  readonly id?: string;
  /** How long to go on trying when there is no coordinator. Default: 60 s, or 10 s for a ticket that never appears. */
  readonly waitSeconds?: number;
  /** These replace what the coordinator says. */
  readonly address?: string;
  readonly problem?: string;
  readonly python?: string;
}

/** The worker's program. It resolves when the run is over, and rejects if the worker cannot take part. */
export type Work = (
  order: WorkOrder,
  events: { onUserCode?(): void; onReady?(): void; onNote?(text: string): void },
) => Promise<void>;

/** What a worker that was started as a child writes to its parent, one to a line. A crash writes no ending. */
export type ChildReport =
  { readonly kind: "ready" } | { readonly kind: "ending"; readonly error?: string; readonly isBadInput?: boolean };

const KEY = /^[\w.\-:+=^!/*?&<>()[\]{}@%$#]{40}$/;
const ADDRESS = /^tcp:\/\/([\w.-]+|\[[\da-f:.]+\]):\d{1,5}$/i;

export function checkAddress(address: unknown): string {
  if (typeof address === "string" && ADDRESS.test(address)) return address;
  throw new InputError(`the address ${JSON.stringify(address)} is not of the form tcp://HOST:PORT.`);
}

export function parseTicket(text: string): JoinTicket {
  const wayOut = "Give the join.json in the folder of a running fit, or a whole copy of it.";
  let ticket: Partial<JoinTicket>;
  try {
    ticket = { ...(JSON.parse(text.replace(/^\ufeff/, "")) as object) };
  } catch {
    throw new InputError(`it is not JSON. ${wayOut}`);
  }
  for (const name of ["coordinatorPublicKey", "workerPublicKey", "workerSecretKey"] as const) {
    const key = ticket[name];
    if (typeof key !== "string" || !KEY.test(key) || key.includes("_"))
      throw new InputError(`its ${name} is missing or is no key. ${wayOut}`);
  }
  if (ticket.protocolVersion !== PROTOCOL_VERSION) {
    throw new InputError(
      `it is for protocol version ${ticket.protocolVersion}, and this Rookery speaks ${PROTOCOL_VERSION}. Use the same version on every machine.`,
    );
  }
  if (!(ticket.timeoutSeconds! > 0)) throw new InputError(`its timeoutSeconds is not a number above 0. ${wayOut}`);
  const [address, ...otherAddresses] = [ticket.address, ticket.otherAddresses ?? []].flat().map(checkAddress);
  return { ...(ticket as JoinTicket), address, otherAddresses };
}

/**
 * For the sockets of both sides. ZeroMQ's own thread sends and answers the heartbeats, so they go on while a
 * likelihood blocks, and stop when the process is frozen or cut off. Queues have no limit, since a full one would
 * hold up the heartbeats; the protocol keeps them short.
 */
export function socketOptions(timeoutSeconds: number): Record<string, number> {
  const quarterMs = Math.ceil(250 * timeoutSeconds);
  return {
    heartbeatInterval: quarterMs,
    heartbeatTimeout: 3 * quarterMs,
    maxMessageSize: MAX_MESSAGE_BYTES,
    sendHighWaterMark: 0,
    receiveHighWaterMark: 0,
    sendTimeout: 0,
    linger: 0,
  };
}
