// Packs many chunks into one array of numbers for the journal. A cheap likelihood finishes thousands of chunks a
// second, and a separate record for each would take a tenth of the run.
import type { Chunk, WalkTally } from "../../shared/sampling/jobs/job.js";

export interface RecordedChunk {
  /** Jobs are numbered as the sampler opens them. */
  readonly job: number;
  /** The job's range of items. A replay compares it, to check that the sampler opens the same jobs as it did before. */
  readonly span: readonly [first: number, end: number];
  readonly first: number;
  readonly chunk: Chunk;
}

const TALLY_KEYS = ["walks", "stuck", "far", "logJump", "proposals", "accepted"] as const satisfies (keyof WalkTally)[];
/**
 * Each chunk starts with 9 numbers: job, span (2), first item, end, and the lengths of items, rows, tally and extra.
 */
const HEADER_LENGTH = 9;

const EMPTY = new Float64Array(0);

export class ChunkPacker {
  private values = new Float64Array(2 ** 16);
  private length = 0;

  /** A fault is not recorded, so that a resumed run tries its point again. */
  add({ job, span, first, chunk: { end, items, rows, calls, tally, extra = EMPTY } }: RecordedChunk): void {
    const tallyValues = tally ? Float64Array.from(TALLY_KEYS, (key) => tally[key]) : EMPTY;
    const needed =
      this.length + HEADER_LENGTH + items.length + calls.length + rows.length + tallyValues.length + extra.length;
    if (needed > this.values.length) {
      const larger = new Float64Array(2 * needed);
      larger.set(this.values.subarray(0, this.length));
      this.values = larger;
    }
    // Written one value at a time: MCMC's chunks are so small that a temporary array would cost more than the copying.
    const { values } = this;
    values[this.length++] = job;
    values[this.length++] = span[0];
    values[this.length++] = span[1];
    values[this.length++] = first;
    values[this.length++] = end;
    values[this.length++] = items.length;
    values[this.length++] = rows.length;
    values[this.length++] = tallyValues.length;
    values[this.length++] = extra.length;
    this.append(items);
    this.append(calls);
    this.append(rows);
    this.append(tallyValues);
    this.append(extra);
  }

  /** Returns what was added since the last call, as a view that the next add() overwrites. */
  take(): Float64Array {
    const { values, length } = this;
    this.length = 0;
    return values.subarray(0, length);
  }

  private append(part: Float64Array): void {
    if (part.length === 0) return;
    this.values.set(part, this.length);
    this.length += part.length;
  }
}

export function* unpackChunks(values: Float64Array): Generator<RecordedChunk> {
  let offset = 0;
  const next = (length: number): Float64Array => values.subarray(offset, (offset += length));
  while (offset < values.length) {
    const [job, spanFirst, spanEnd, first, end, itemCount, rowValueCount, tallyCount, extraCount] = next(HEADER_LENGTH);
    const items = next(itemCount);
    const calls = next(itemCount + 1);
    const rows = next(rowValueCount);
    const tallyValues = next(tallyCount);
    const extra = next(extraCount);
    const tally = tallyCount
      ? (Object.fromEntries(TALLY_KEYS.map((key, k) => [key, tallyValues[k]])) as Record<keyof WalkTally, number>)
      : undefined;
    yield { job, span: [spanFirst, spanEnd], first, chunk: { end, items, rows, calls, tally, extra } };
  }
}
