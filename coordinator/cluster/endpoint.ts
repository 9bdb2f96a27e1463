import { hostname } from "node:os";
import { Context, curveKeyPair, Reply, Router } from "zeromq";
import { InputError, messageOf, RunError } from "../../shared/errors.js";
import type { CoordinatorMessage, WorkerMessage } from "../../shared/jobs/messages.js";
import { encode } from "../../shared/protocol/codec.js";
import { MAX_MESSAGE_BYTES, PROTOCOL_VERSION } from "../../shared/protocol/handshake.js";
import { type JoinTicket, socketOptions } from "../../shared/protocol/ticket.js";
import { advertisedAddresses, LOOPBACK, type Place, tcpAddress } from "./address.js";
import { readMessage } from "./inbound.js";

/** The address at which libzmq asks whether to admit a peer (ZeroMQ RFC 27). */
const AUTHENTICATION_ADDRESS = "inproc://zeromq.zap.01";
const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const TIMEOUT_S = 20;

/** A key as text (ZeroMQ RFC 32): each four bytes become five digits in base 85. */
function toZ85(key: Buffer): string {
  let text = "";
  for (let at = 0; at + 4 <= key.length; at += 4) {
    const word = key.readUInt32BE(at);
    for (let power = 4; power >= 0; power--) text += Z85[Math.floor(word / 85 ** power) % 85];
  }
  return text;
}

/** What lets a resumed run take up its old workers. */
export interface Identity {
  readonly coordinator: { readonly publicKey: string; readonly secretKey: string };
  readonly worker: { readonly publicKey: string; readonly secretKey: string };
  readonly port: number;
}

/** `peer` identifies one connection. */
export interface EndpointListener {
  /** Undefined stands for a frame that is no message. */
  onMessage(peer: string, message: WorkerMessage | undefined): void;
  /** A message could not be sent, as the connection has gone. */
  onGone(peer: string): void;
  /** Some connection has closed. ZeroMQ does not say which. */
  onDisconnect(): void;
  /** A peer failed to prove itself. */
  onStranger(): void;
  onError(error: unknown): void;
}

/** A closed socket's observer ends a little later. Were it or its context collected before that, the process would never exit. */
const watches = new Set<object>();

/**
 * The coordinator's socket. Login nodes are shared, so even on loopback both sides prove themselves with CURVE
 * keys that are made for this run: workers know the coordinator's, and only the ticket's key is admitted.
 */
export class Endpoint {
  /** The id of every worker that has said hello. */
  readonly heard = new Set<string>();
  private listener?: EndpointListener;
  private readonly held: Parameters<EndpointListener["onMessage"]>[] = [];

  private constructor(
    private readonly router: Router,
    private readonly gate: Reply,
    readonly identity: Identity,
    readonly ticket: JoinTicket,
  ) {
    const watch = [router.context, router.events];
    watches.add(watch);
    router.events.on("end", () => watches.delete(watch));
    router.events.on("disconnect", () => this.listener?.onDisconnect());
    for (const event of ["handshake:error:auth", "handshake:error:protocol"] as const)
      router.events.on(event, () => this.listener?.onStranger());
    for (const loop of [this.admit(), this.listen()])
      loop.catch((error: unknown) => router.closed || this.listener?.onError(error));
  }

  /** Without a port of its own, it takes that of `earlier` if it is free. */
  static async open(
    place: Place = { ip: LOOPBACK, port: 0 },
    timeoutSeconds = TIMEOUT_S,
    earlier?: Identity,
  ): Promise<Endpoint> {
    const { coordinator, worker } = earlier ?? { coordinator: curveKeyPair(), worker: curveKeyPair() };
    // A context of its own, so that several runs in one process each have their own gate.
    const context = new Context({ blocky: false });
    const gate = new Reply({ context, linger: 0 });
    await gate.bind(AUTHENTICATION_ADDRESS);
    const router = new Router({
      context,
      ...socketOptions(timeoutSeconds),
      curveServer: true,
      curveSecretKey: coordinator.secretKey,
      mandatory: true,
      backlog: 4096,
      ipv6: place.ip.includes(":"),
    });
    const bind = (port: number): Promise<void> => router.bind(tcpAddress(place.ip, port));
    try {
      await (earlier && !place.port ? bind(earlier.port).catch(() => bind(0)) : bind(place.port));
    } catch (error) {
      for (const socket of [router, gate]) socket.close();
      throw new InputError(
        `${tcpAddress(place.ip, place.port)} cannot be listened on (${messageOf(error)}). Give --listen an address of this machine, with a free port or 0.`,
      );
    }
    const port = Number(router.lastEndpoint!.split(":").at(-1));
    const [address, ...otherAddresses] = advertisedAddresses({ ip: place.ip, port });
    return new Endpoint(
      router,
      gate,
      { coordinator, worker, port },
      {
        protocolVersion: PROTOCOL_VERSION,
        address,
        otherAddresses,
        host: hostname(),
        timeoutSeconds,
        coordinatorPublicKey: coordinator.publicKey,
        workerPublicKey: worker.publicKey,
        workerSecretKey: worker.secretKey,
      },
    );
  }

  /** Messages that came while nobody listened are delivered now. */
  attach(listener: EndpointListener): void {
    this.listener = listener;
    for (const [peer, message] of this.held.splice(0)) listener.onMessage(peer, message);
  }

  /** From now on, any worker that comes is told that the run is over. */
  sendAway(): void {
    const ignore = (): void => {};
    this.attach({
      onMessage: (peer, message) => message?.kind === "hello" && this.send(peer, { kind: "bye" }),
      onGone: ignore,
      onDisconnect: ignore,
      onStranger: ignore,
      onError: ignore,
    });
  }

  /** Never waits. Takes a message that goes to many as its encoded frame. */
  send(peer: string, message: CoordinatorMessage | Buffer): void {
    const frame = Buffer.isBuffer(message) ? message : encode(message);
    if (frame.length > MAX_MESSAGE_BYTES) {
      const text = `A job of ${frame.length} bytes is over the limit of ${MAX_MESSAGE_BYTES}. Use fewer live points.`;
      return this.listener?.onError(new RunError(text));
    }
    if (!this.router.closed)
      this.router.send([Buffer.from(peer, "latin1"), frame]).catch(() => this.listener?.onGone(peer));
  }

  close(): void {
    this.router.close();
    this.gate.close();
  }

  private async admit(): Promise<void> {
    for await (const [version, requestId, , , , mechanism, key] of this.gate) {
      const isKnown = mechanism.toString() === "CURVE" && toZ85(key) === this.identity.worker.publicKey;
      await this.gate.send([version, requestId, isKnown ? "200" : "400", "", "", ""]);
    }
  }

  private async listen(): Promise<void> {
    for await (const [routingId, ...frames] of this.router) {
      const [peer, message] = [routingId.toString("latin1"), readMessage(frames)];
      if (message?.kind === "hello") this.heard.add(message.id);
      if (this.listener) this.listener.onMessage(peer, message);
      else this.held.push([peer, message]);
    }
  }
}
