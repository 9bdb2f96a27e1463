// An append-only file of records: [length: uint32][CRC-32: uint32][msgpack], little-endian.
import { closeSync, existsSync, fdatasyncSync, fstatSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { messageOf } from "../../shared/errors.js";
import { decode, encode } from "../../shared/protocol/codec.js";

const FLUSH_EVERY_MS = 1000;
const HEAD_BYTES = 8;

/** Read to its end first, then appended to. A torn or damaged tail ends the reading, and is written over. */
export class Journal<Entry> {
  private readonly descriptor: number;
  private readonly timer: NodeJS.Timeout;
  private readableBytes: number;
  /** The length of the part that is known to be whole. */
  private position = 0;
  private pending: Buffer[] = [];
  private isClosed = false;

  /** After a failed write the records wait in memory and are tried again; `onTrouble` is told why. */
  constructor(
    private readonly path: string,
    private readonly onTrouble: (text: string) => void,
  ) {
    this.descriptor = openSync(path, existsSync(path) ? "r+" : "w+");
    this.readableBytes = fstatSync(this.descriptor).size;
    this.timer = setInterval(() => this.flush(), FLUSH_EVERY_MS).unref();
  }

  /** The next record that was there when the journal was opened. */
  read(): Entry | undefined {
    if (this.position >= this.readableBytes) return undefined;
    const head = this.readAt(this.position, HEAD_BYTES);
    const payload = head && this.readAt(this.position + HEAD_BYTES, head.readUInt32LE(0));
    if (head && payload?.length && crc32(payload) === head.readUInt32LE(4)) {
      this.position += HEAD_BYTES + payload.length;
      return decode<Entry>(payload);
    }
    ftruncateSync(this.descriptor, this.position);
    this.readableBytes = 0;
    return undefined;
  }

  append(entry: Entry): void {
    const payload = encode(entry);
    const head = Buffer.allocUnsafe(HEAD_BYTES);
    head.writeUInt32LE(payload.length, 0);
    head.writeUInt32LE(crc32(payload), 4);
    this.pending.push(head, payload);
  }

  /** Writes what is pending, unless the journal is about to be deleted. */
  close(keep: boolean): void {
    if (this.isClosed) return;
    this.isClosed = true;
    clearInterval(this.timer);
    if (keep) this.flush();
    closeSync(this.descriptor);
  }

  private flush(): void {
    if (this.pending.length === 0) return;
    const bytes = Buffer.concat(this.pending);
    this.pending = [bytes];
    try {
      for (let at = 0; at < bytes.length;)
        at += writeSync(this.descriptor, bytes, at, bytes.length - at, this.position + at);
      fdatasyncSync(this.descriptor);
      this.position += bytes.length;
      this.pending = [];
    } catch (error) {
      this.onTrouble(`${this.path} could not be written (${messageOf(error)}). The run goes on, and will try again.`);
    }
  }

  private readAt(position: number, length: number): Buffer | undefined {
    if (position + length > this.readableBytes) return undefined;
    const bytes = Buffer.allocUnsafe(length);
    return readSync(this.descriptor, bytes, 0, length, position) === length ? bytes : undefined;
  }
}
