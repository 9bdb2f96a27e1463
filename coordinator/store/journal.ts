// An append-only file of records: [length: uint32][CRC-32: uint32][msgpack], little-endian.
import {
  closeSync,
  fdatasync,
  fdatasyncSync,
  fstatSync,
  ftruncateSync,
  openSync,
  readSync,
  statSync,
  writeSync,
} from "node:fs";
import { crc32 } from "node:zlib";
import { decode, encode } from "../../shared/protocol/codec.js";
import { replaceText } from "./atomic.js";

const HEAD_BYTES = 8;
const BLOCK_BYTES = 2 ** 20;

function framed(entry: unknown): Buffer[] {
  const payload = encode(entry);
  const head = Buffer.allocUnsafe(HEAD_BYTES);
  head.writeUInt32LE(payload.length, 0);
  head.writeUInt32LE(crc32(payload), 4);
  return [head, payload];
}

/** Reads what was there when it was opened, and changes nothing. A torn or damaged record ends the reading. */
export class JournalReader<Entry> {
  /** The length of the part that has been read, and is whole. Set it to the start of a record to read that one next. */
  position = 0;
  private descriptor?: number;
  private readonly size: number;
  private block = Buffer.alloc(0);
  private blockStart = 0;

  /** To read records out of order, make `blockBytes` 0. */
  constructor(
    path: string,
    private readonly blockBytes = BLOCK_BYTES,
  ) {
    this.descriptor = openSync(path, "r");
    this.size = fstatSync(this.descriptor).size;
  }

  read(): Entry | undefined {
    const head = this.bytesAt(this.position, HEAD_BYTES);
    const payload = head && this.bytesAt(this.position + HEAD_BYTES, head.readUInt32LE(0));
    if (!head || !payload?.length || crc32(payload) !== head.readUInt32LE(4)) return void this.close();
    this.position += HEAD_BYTES + payload.length;
    return decode<Entry>(payload);
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private bytesAt(position: number, length: number): Buffer | undefined {
    if (this.descriptor === undefined || position + length > this.size) return undefined;
    if (position < this.blockStart || position + length > this.blockStart + this.block.length) {
      const block = Buffer.allocUnsafe(Math.min(Math.max(length, this.blockBytes), this.size - position));
      this.block = block.subarray(0, readSync(this.descriptor, block, 0, block.length, position));
      this.blockStart = position;
    }
    const bytes = this.block.subarray(position - this.blockStart, position - this.blockStart + length);
    return bytes.length === length ? bytes : undefined;
  }
}

/** Makes a journal in place of any other, in one step. Returns its length. */
export function startJournal(path: string, first: unknown, later: Iterable<unknown> = []): number {
  function* pieces(): Generator<Buffer> {
    yield* framed(first);
    for (const entry of later) yield* framed(entry);
  }
  replaceText(path, pieces());
  return statSync(path).size;
}

/** Appends records. Each stays in memory until the disk has confirmed it, so a failed write can be made again. */
export class JournalWriter<Entry> {
  /** What it will hold once all is written. */
  length: number;
  private readonly descriptor: number;
  private recent: Buffer[] = [];
  /** Blocks that follow the confirmed part of the file; the first `written` have been handed to the system. */
  private readonly blocks: Buffer[] = [];
  private written = 0;
  private syncing?: Promise<void>;

  /** Whatever lies beyond `confirmedBytes` is torn, and is cut off. */
  constructor(
    path: string,
    private confirmedBytes: number,
    private readonly onTrouble: (error: unknown) => void,
  ) {
    this.length = confirmedBytes;
    this.descriptor = openSync(path, "r+");
    ftruncateSync(this.descriptor, confirmedBytes);
  }

  append(entry: Entry): void {
    const [head, payload] = framed(entry);
    this.recent.push(head, payload);
    this.length += HEAD_BYTES + payload.length;
  }

  /** Once this returns, the records survive a kill. The sync, for a machine that dies, goes on in the background. */
  flush(): void {
    if (!this.write() || this.syncing || this.written === 0) return;
    const count = this.written;
    this.syncing = new Promise((resolve) =>
      fdatasync(this.descriptor, (error) => {
        // After a failed sync the system may have dropped the data, and would not say so again.
        if (error) this.onTrouble(error);
        else for (const block of this.blocks.splice(0, count)) this.confirmedBytes += block.length;
        this.written = error ? 0 : this.written - count;
        this.syncing = undefined;
        resolve();
      }),
    );
  }

  async close(shouldFlush: boolean): Promise<void> {
    await this.syncing;
    try {
      if (shouldFlush && this.write()) fdatasyncSync(this.descriptor);
    } catch (error) {
      this.onTrouble(error);
    } finally {
      closeSync(this.descriptor);
    }
  }

  private write(): boolean {
    if (this.recent.length > 0) this.blocks.push(Buffer.concat(this.recent));
    this.recent = [];
    let position = this.confirmedBytes;
    try {
      for (const [index, block] of this.blocks.entries()) {
        for (let at = 0; index >= this.written && at < block.length;)
          at += writeSync(this.descriptor, block, at, block.length - at, position + at);
        this.written = Math.max(this.written, index + 1);
        position += block.length;
      }
      return true;
    } catch (error) {
      this.onTrouble(error);
      return false;
    }
  }
}
