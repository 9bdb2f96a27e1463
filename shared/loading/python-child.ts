import { type ChildProcess, spawn } from "node:child_process";
import type { Readable, Writable } from "node:stream";
import { fileURLToPath } from "node:url";
import { installedFile } from "../installation.js";

const BRIDGE = fileURLToPath(installedFile("shared/loading/python_bridge.py"));
const HEAD_BYTES = 8;

/** Workers already fill the cores, and a threaded sum can come out differently each time. The user's own values win. */
const ONE_THREAD = { OMP_NUM_THREADS: "1", OPENBLAS_NUM_THREADS: "1", MKL_NUM_THREADS: "1" };

export interface Reply<Note> {
  readonly note: Note;
  readonly values: Float64Array;
}

/** A Python process that runs python_bridge.py, where the exchange is described. One request is open at a time. */
export class PythonChild {
  /** How Python ended, if it has. */
  ending?: string;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;
  private received: Buffer = Buffer.alloc(0);
  private wake: () => void = () => {};

  constructor(python: string, script: string) {
    this.child = spawn(python, ["-u", BRIDGE, script], {
      stdio: ["ignore", 2, 2, "pipe", "pipe"],
      env: { ...ONE_THREAD, ...process.env },
    });
    this.child.stdio[3]!.on("error", () => {});
    (this.child.stdio[4] as Readable)
      .on("error", () => {})
      .on("data", (bytes: Buffer) => {
        this.received = this.received.length > 0 ? Buffer.concat([this.received, bytes]) : bytes;
        this.wake();
      });
    this.ended = new Promise<string>((resolve) => {
      this.child.on("error", (error) =>
        resolve(`Python could not be started as "${python}" (${error.message}). Give its path with --python.`),
      );
      // Let a last reply be read first.
      this.child.on("exit", (code, signal) =>
        setTimeout(resolve, this.child.killed ? 0 : 100, `Python ended with ${signal ?? `status ${code}`}.`),
      );
    }).then((ending) => {
      this.ending = ending;
      this.wake();
    });
  }

  send(operation: number, count: number, points: Float64Array): void {
    const head = Uint32Array.of(operation, count);
    (this.child.stdio[3] as Writable).write(
      Buffer.concat([new Uint8Array(head.buffer), new Uint8Array(points.buffer)]),
    );
  }

  /** Rejects if Python has ended. */
  async receive<Note>(): Promise<Reply<Note>> {
    for (;;) {
      const { received } = this;
      const dataStart = received.length >= HEAD_BYTES ? HEAD_BYTES + received.readUInt32LE(0) : Infinity;
      const end = dataStart < Infinity ? dataStart + received.readUInt32LE(4) : Infinity;
      if (received.length >= end) {
        this.received = received.subarray(end);
        const note = JSON.parse(received.toString("utf8", HEAD_BYTES, dataStart)) as Note;
        return { note, values: new Float64Array(new Uint8Array(received.subarray(dataStart, end)).buffer) };
      }
      if (this.ending !== undefined) throw new Error(this.ending);
      await new Promise<void>((resolve) => (this.wake = resolve));
    }
  }

  async close(): Promise<void> {
    this.child.kill("SIGKILL");
    await this.ended;
    for (const pipe of this.child.stdio) pipe?.destroy();
  }
}
