import { Context, curveKeyPair, Reply, Router } from "zeromq";
import { decode, encode } from "../../shared/protocol/codec.js";
import {
  type CoordinatorMessage,
  type JoinTicket,
  MAX_MESSAGE_BYTES,
  type WorkerMessage,
} from "../../shared/protocol/messages.js";

/** The address at which libzmq asks whether to admit a peer (ZeroMQ RFC 27). */
const AUTHENTICATION_ADDRESS = "inproc://zeromq.zap.01";
const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

/** A key as text (ZeroMQ RFC 32): each four bytes become five digits in base 85. */
function toZ85(key: Buffer): string {
  let text = "";
  for (let at = 0; at + 4 <= key.length; at += 4) {
    const word = key.readUInt32BE(at);
    for (let power = 4; power >= 0; power--) text += Z85[Math.floor(word / 85 ** power) % 85];
  }
  return text;
}

/**
 * The coordinator's socket. Login nodes are shared, so even on loopback both sides prove themselves with CURVE
 * keys that are made for this run: workers know the coordinator's, and only the ticket's key is admitted.
 */
export class Endpoint {
  private sending = Promise.resolve();

  private constructor(
    private readonly router: Router,
    private readonly gate: Reply,
    readonly ticket: JoinTicket,
  ) {}

  /** `peer` identifies one connection. A frame that cannot be decoded is dropped. */
  static async open(
    onMessage: (peer: string, message: WorkerMessage) => void,
    onError: (error: unknown) => void,
  ): Promise<Endpoint> {
    const [own, worker] = [curveKeyPair(), curveKeyPair()];
    // A context of its own, so that several runs in one process each have their own gate.
    const context = new Context({ blocky: false });
    const gate = new Reply({ context, linger: 0 });
    await gate.bind(AUTHENTICATION_ADDRESS);
    const router = new Router({
      context,
      linger: 0,
      curveServer: true,
      curveSecretKey: own.secretKey,
      maxMessageSize: MAX_MESSAGE_BYTES,
      backlog: 1024,
    });
    await router.bind("tcp://127.0.0.1:*");

    async function admit(): Promise<void> {
      for await (const [version, requestId, , , , mechanism, key] of gate) {
        const isKnown = mechanism.toString() === "CURVE" && toZ85(key) === worker.publicKey;
        await gate.send([version, requestId, isKnown ? "200" : "400", "", "", ""]);
      }
    }
    async function listen(): Promise<void> {
      for await (const [peer, frame] of router) {
        let message: WorkerMessage | undefined;
        try {
          message = decode<WorkerMessage>(frame);
        } catch {
          continue;
        }
        if (message) onMessage(peer.toString("hex"), message);
      }
    }
    for (const loop of [admit(), listen()]) loop.catch((error: unknown) => router.closed || onError(error));

    return new Endpoint(router, gate, {
      address: router.lastEndpoint!,
      coordinatorPublicKey: own.publicKey,
      workerPublicKey: worker.publicKey,
      workerSecretKey: worker.secretKey,
    });
  }

  /** Never waits. A message for a peer that has gone is dropped. */
  send(peer: string, message: CoordinatorMessage): void {
    const frames = [Buffer.from(peer, "hex"), encode(message)];
    // The socket takes one send at a time. A ROUTER's send fails only once it is closed.
    this.sending = this.sending.then(() => this.router.send(frames)).catch(() => {});
  }

  close(): void {
    this.router.close();
    this.gate.close();
  }
}
