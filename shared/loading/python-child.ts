import { type ChildProcess, spawn } from "node:child_process";
import type { Readable, Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { installedFile } from "../installation.js";

const BRIDGE_PATH = fileURLToPath(installedFile("shared/loading/python_bridge.py"));
/** A reply starts with two uint32: the byte lengths of its JSON metadata and of its float64 values. */
const HEADER_BYTES = 8;
/** The child's file descriptors for requests and replies. */
const REQUEST_FD = 3;
const REPLY_FD = 4;
/** How long to wait after Python exits, so that its last reply can still be read. */
const LAST_REPLY_WAIT_MS = 100;

/**
 * Limits Python's numerical libraries to one thread, unless the user has set these variables. Workers already fill the
 * cores, and a threaded sum can round differently each time.
 */
const SINGLE_THREAD_ENV = { OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };

export interface Reply<Metadata> {
  readonly metadata: Metadata;
  readonly values: Float64Array;
}

/**
 * A Python process that runs python_bridge.py, which describes the protocol. Only one request may be open at a time.
 */
export class PythonChild {
  /** Why Python ended, as a sentence for the user. Undefined while Python runs. */
  exitMessage?: string;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private received: Buffer = Buffer.alloc(0);
  private wakeReceiver: () => void = () => {};

  constructor(python: string, script: string) {
    this.child = spawn(python, ["-u", BRIDGE_PATH, script], {
      stdio: ["ignore", 2, 2, "pipe", "pipe"],
      env: { ...SINGLE_THREAD_ENV, ...process.env },
    });
    this.child.stdio[REQUEST_FD]!.on("error", () => {});
    (this.child.stdio[REPLY_FD] as Readable)
      .on("error", () => {})
      .on("data", (bytes: Buffer) => {
        this.received = this.received.length > 0 ? Buffer.concat([this.received, bytes]) : bytes;
        this.wakeReceiver();
      });
    this.ended = new Promise<string>((resolve) => {
      this.child.on("error", (error) =>
        resolve(`Python could not be started as "${python}" (${error.message}). Give its path with --python.`),
      );
      this.child.on("exit", (code, signal) =>
        setTimeout(
          resolve,
          this.child.killed ? 0 : LAST_REPLY_WAIT_MS,
          `Python ended with ${signal ?? `status ${code}`}.`,
        ),
      );
    }).then((exitMessage) => {
      this.exitMessage = exitMessage;
      this.wakeReceiver();
    });
  }

  send(operation: number, count: number, points: Float64Array): void {
    const header = Uint32Array.of(operation, count);
    (this.child.stdio[REQUEST_FD] as Writable).write(
      Buffer.concat([new Uint8Array(header.buffer), new Uint8Array(points.buffer)]),
    );
  }

  /** Rejects if Python has ended. */
  async receive<Metadata>(): Promise<Reply<Metadata>> {
    for (;;) {
      const { received } = this;
      const dataStart = received.length >= HEADER_BYTES ? HEADER_BYTES + received.readUInt32LE(0) : Infinity;
      const end = dataStart < Infinity ? dataStart + received.readUInt32LE(4) : Infinity;
      if (received.length >= end) {
        this.received = received.subarray(end);
        const metadata = JSON.parse(received.toString("utf8", HEADER_BYTES, dataStart)) as Metadata;
        return { metadata, values: new Float64Array(new Uint8Array(received.subarray(dataStart, end)).buffer) };
      }
      if (this.exitMessage !== undefined) throw new Error(this.exitMessage);
      await new Promise<void>((resolve) => (this.wakeReceiver = resolve));
    }
  }

  async close(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.ended;
    for (const pipe of this.child.stdio) pipe?.destroy();
  }
}
