// Many chunks as one array of numbers. A cheap likelihood finishes thousands a second, and to give each a record of
// its own would take a tenth of the run.
import type { Chunk, WalkTally } from "../../shared/sampling/jobs/job.js";

export interface RecordedChunk {
  /** Jobs are numbered as the sampler opens them. */
  readonly job: number;
  /** The job's extent, by which a replay can tell that it is still on the path of the first run. */
  readonly span: readonly [first: number, end: number];
  readonly first: number;
  readonly chunk: Chunk;
}

const TALLY_KEYS = ["walks", "stuck", "far", "logJump", "proposals", "accepted"] as const satisfies (keyof WalkTally)[];
/** The job, its span, the chunk's first item and end, and the lengths of its items, rows, tally and extra. */
const HEAD = 9;

const NOTHING = new Float64Array(0);

export class ChunkPacker {
  private values = new Float64Array(2 ** 16);
  private length = 0;

  /** A fault is not recorded, so that a resumed run tries its point again. */
  add({ job, span, first, chunk: { end, items, rows, calls, tally, extra = NOTHING } }: RecordedChunk): void {
    const tallied = tally ? Float64Array.from(TALLY_KEYS, (key) => tally[key]) : NOTHING;
    const needed = this.length + HEAD + items.length + calls.length + rows.length + tallied.length + extra.length;
    if (needed > this.values.length) {
      const larger = new Float64Array(2 * needed);
      larger.set(this.values.subarray(0, this.length));
      this.values = larger;
    }
    // Value by value, as an MCMC's chunks are so small that a list of the parts would cost more than to copy them.
    const { values } = this;
    values[this.length++] = job;
    values[this.length++] = span[0];
    values[this.length++] = span[1];
    values[this.length++] = first;
    values[this.length++] = end;
    values[this.length++] = items.length;
    values[this.length++] = rows.length;
    values[this.length++] = tallied.length;
    values[this.length++] = extra.length;
    this.append(items);
    this.append(calls);
    this.append(rows);
    this.append(tallied);
    this.append(extra);
  }

  /** What was added since the last call. It must be used before more is added. */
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
  let at = 0;
  const next = (length: number): Float64Array => values.subarray(at, (at += length));
  while (at < values.length) {
    const [job, spanFirst, spanEnd, first, end, itemCount, rowValues, tallyCount, extraCount] = next(HEAD);
    const [items, calls, rows, tallied, extra] = [itemCount, itemCount + 1, rowValues, tallyCount, extraCount].map(
      next,
    );
    const tally = tallyCount
      ? (Object.fromEntries(TALLY_KEYS.map((key, k) => [key, tallied[k]])) as Record<keyof WalkTally, number>)
      : undefined;
    yield { job, span: [spanFirst, spanEnd], first, chunk: { end, items, rows, calls, tally, extra } };
  }
}
