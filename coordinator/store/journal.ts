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

const HEADER_BYTES = 8;
const BLOCK_BYTES = 2 ** 20;

function frameRecord(entry: unknown): Buffer[] {
  const payload = encode(entry);
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32LE(payload.length, 0);
  header.writeUInt32LE(crc32(payload), 4);
  return [header, payload];
}

/** Reads the records that the file had when it was opened. Reading ends at the first incomplete or damaged record. */
export class JournalReader<Entry> {
  /**
   * The byte offset after the last valid record that was read. Set it to the start of a record to read that one next.
   */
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
    const header = this.bytesAt(this.position, HEADER_BYTES);
    const payload = header && this.bytesAt(this.position + HEADER_BYTES, header.readUInt32LE(0));
    if (!header || !payload?.length || crc32(payload) !== header.readUInt32LE(4)) {
      this.close();
      return undefined;
    }
    this.position += HEADER_BYTES + payload.length;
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

/** Writes a new journal with these records, atomically replacing any old one. Returns its length in bytes. */
export function startJournal(path: string, first: unknown, later: Iterable<unknown> = []): number {
  function* pieces(): Generator<Buffer> {
    yield* frameRecord(first);
    for (const entry of later) yield* frameRecord(entry);
  }
  replaceText(path, pieces());
  return statSync(path).size;
}

/** Appends records. Each stays in memory until the disk has confirmed it, so a failed write can be made again. */
export class JournalWriter<Entry> {
  /** The journal's length in bytes, including the records that are not written yet. */
  length: number;
  private readonly descriptor: number;
  private unflushed: Buffer[] = [];
  /** The blocks after the synced part of the file. The first `writtenBlocks` of them are written but not yet synced. */
  private readonly blocks: Buffer[] = [];
  private writtenBlocks = 0;
  private syncing?: Promise<void>;

  /** The first `confirmedBytes` of the file are valid. Anything after them is an incomplete record, and is cut off. */
  constructor(
    path: string,
    private confirmedBytes: number,
    private readonly onWriteError: (error: unknown) => void,
  ) {
    this.length = confirmedBytes;
    this.descriptor = openSync(path, "r+");
    ftruncateSync(this.descriptor, confirmedBytes);
  }

  append(entry: Entry): void {
    const [header, payload] = frameRecord(entry);
    this.unflushed.push(header, payload);
    this.length += HEADER_BYTES + payload.length;
  }

  /**
   * Once this returns, the records survive a kill. The sync, which guards against a power cut, goes on in the
   * background.
   */
  flush(): void {
    if (!this.write() || this.syncing || this.writtenBlocks === 0) return;
    const count = this.writtenBlocks;
    this.syncing = new Promise((resolve) =>
      fdatasync(this.descriptor, (error) => {
        // After a failed sync the system may have dropped the data, and a second sync would not report that. So all
        // unconfirmed blocks are written again.
        if (error) this.onWriteError(error);
        else for (const block of this.blocks.splice(0, count)) this.confirmedBytes += block.length;
        this.writtenBlocks = error ? 0 : this.writtenBlocks - count;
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
      this.onWriteError(error);
    } finally {
      closeSync(this.descriptor);
    }
  }

  /** Writes the blocks that are not written yet. Returns false if that failed. */
  private write(): boolean {
    if (this.unflushed.length > 0) this.blocks.push(Buffer.concat(this.unflushed));
    this.unflushed = [];
    let position = this.confirmedBytes;
    try {
      for (const [index, block] of this.blocks.entries()) {
        for (let offset = 0; index >= this.writtenBlocks && offset < block.length;)
          offset += writeSync(this.descriptor, block, offset, block.length - offset, position + offset);
        this.writtenBlocks = Math.max(this.writtenBlocks, index + 1);
        position += block.length;
      }
      return true;
    } catch (error) {
      this.onWriteError(error);
      return false;
    }
  }
}
