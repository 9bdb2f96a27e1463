import { setTimeout } from "node:timers/promises";
import { Dealer } from "zeromq";
import type { CoordinatorMessage, WorkerMessage } from "../shared/jobs/messages.js";
import { decode, encode } from "../shared/protocol/codec.js";
import { type JoinTicket, socketOptions } from "../shared/protocol/ticket.js";

const CONNECT_TIMEOUT_MS = 3000;
/** A handshake that is broken off this soon was refused; a later one may only have met a busy coordinator. */
const REFUSAL_WITHIN_MS = 5000;
/** What was sent just before a connection closed may be read just after that is known. */
const LAST_WORDS_MS = 100;

/** Why a link carries no more tasks. */
export class LinkEnded extends Error {
  constructor(
    readonly how: "bye" | "refusal" | "lost",
    reason = "",
  ) {
    super(reason);
  }
}

/** One connection to a coordinator. Once it is broken it stays so, and a worker opens another. */
export class Link {
  ending?: LinkEnded;
  /** Called as soon as the link has ended, whatever the worker is doing. */
  onEnd: () => void = () => {};
  private readonly inbox: CoordinatorMessage[] = [];
  private wake: () => void = () => {};

  private constructor(private readonly socket: Dealer) {
    socket.events.on("disconnect", () => void setTimeout(LAST_WORDS_MS).then(() => this.end(new LinkEnded("lost"))));
    this.listen().catch(() => this.end(new LinkEnded("lost")));
  }

  /** "rejected" if something answers there, but the keys are not its own. */
  static async open(ticket: JoinTicket, address: string): Promise<Link | "unreachable" | "rejected"> {
    const socket = new Dealer({
      ...socketOptions(ticket.timeoutSeconds),
      curveServerKey: ticket.coordinatorPublicKey,
      curvePublicKey: ticket.workerPublicKey,
      curveSecretKey: ticket.workerSecretKey,
      ipv6: address.includes("["),
      connectTimeout: CONNECT_TIMEOUT_MS,
      // ZeroMQ would connect again by itself, as a stranger to the coordinator.
      reconnectInterval: 1e9,
    });
    const link = new Link(socket);
    const failure = await new Promise<"unreachable" | "rejected" | undefined>((resolve) => {
      let connectedAt = -Infinity;
      const fail = (): void =>
        resolve(performance.now() - connectedAt < REFUSAL_WITHIN_MS ? "rejected" : "unreachable");
      socket.events.on("connect", () => (connectedAt = performance.now()));
      socket.events.on("handshake", () => resolve(undefined));
      for (const event of ["connect:retry", "disconnect"] as const) socket.events.on(event, fail);
      socket.connect(address);
    });
    if (failure) socket.close();
    return failure ?? link;
  }

  /** Never waits. A message on a broken link is dropped. */
  send(message: WorkerMessage): void {
    if (!this.socket.closed) this.socket.send(encode(message)).catch(() => {});
  }

  /** The first message of one of these kinds. Others keep their place. */
  async receive<Kind extends CoordinatorMessage["kind"]>(
    ...kinds: Kind[]
  ): Promise<Extract<CoordinatorMessage, { kind: Kind }>> {
    for (;;) {
      if (this.ending) throw this.ending;
      const at = this.inbox.findIndex(({ kind }) => kinds.includes(kind as Kind));
      if (at >= 0) return this.inbox.splice(at, 1)[0] as Extract<CoordinatorMessage, { kind: Kind }>;
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  /** Tells the coordinator why this worker leaves, and gives that time to arrive. */
  async giveUp(reason: string): Promise<void> {
    this.send({ kind: "failure", reason });
    await setTimeout(LAST_WORDS_MS);
  }

  close(): void {
    this.socket.close();
  }

  private async listen(): Promise<void> {
    for await (const [frame] of this.socket) {
      const message = decode<CoordinatorMessage>(frame);
      if (message.kind === "bye") this.end(new LinkEnded("bye"));
      else if (message.kind === "refusal") this.end(new LinkEnded("refusal", message.reason));
      else if (message.kind !== "ping") this.inbox.push(message);
      this.wake();
    }
  }

  private end(ending: LinkEnded): void {
    if (this.ending && this.ending.how !== "lost") return;
    this.ending = ending;
    this.wake();
    this.onEnd();
  }
}
