import { LikelihoodError } from "../../errors.js";
import type { Chunk, Farm, Job, JobReader } from "../jobs/job.js";

/** The next job, and how many of its items may be left unread when the one after it is planned. */
export interface Epoch {
  readonly job: Job;
  readonly lookahead: number;
}

export interface EpochPlanner {
  /** Plans the items from `first` on. Since the last plan, `read` items gave `accepted` new live points. */
  plan(first: number, since: { read: number; accepted: number }): Epoch;
}

const NO_CHUNK: Chunk = { end: 0, items: new Float64Array(0), rows: new Float64Array(0), calls: new Float64Array(1) };

/**
 * One numbered stream of candidate points, read strictly in order. It is cut into epochs, each with a frozen
 * region. The next epoch is planned at a fixed item number before the present one ends, so that workers have
 * something to go on with. That lag depends on item numbers alone, never on how the farm cut or timed the work.
 */
export class PointSource {
  /** Likelihood calls behind the items that have been read. Work run ahead and never read is not counted. */
  calls = 0;
  private threshold: number | null = null;
  private readonly epochs: { reader: JobReader; end: number }[] = [];
  private chunk = NO_CHUNK;
  private cursor = 0;
  private callsBeforeChunk = 0;
  private plannedEnd = 0;
  private nextPlanAt = 0;
  private lastPlanAt = 0;
  private acceptedSincePlan = 0;

  /** `onChunk` is for showing progress: when it is called depends on the farm. */
  constructor(
    private readonly farm: Farm,
    private readonly planner: EpochPlanner,
    private readonly rowWidth: number,
    private readonly onChunk: () => void,
  ) {}

  /** The row of the next point above `threshold`, or of the next point at all for null. */
  async next(threshold: number | null): Promise<Float64Array> {
    this.threshold = threshold;
    for (;;) {
      const { items, rows, calls, end, fault } = this.chunk;
      while (this.cursor < items.length) {
        const row = this.cursor++;
        if (threshold !== null && !(rows[row * this.rowWidth] > threshold)) continue;
        this.planThrough(items[row]);
        this.acceptedSincePlan++;
        this.calls = this.callsBeforeChunk + calls[row];
        return rows.subarray(row * this.rowWidth, (row + 1) * this.rowWidth);
      }
      this.calls = this.callsBeforeChunk + calls[items.length];
      if (fault !== undefined) throw new LikelihoodError(fault);
      this.planThrough(end);
      if (this.epochs[0].end === end) this.epochs.shift()!.reader.close();
      this.onChunk();
      this.chunk = await this.epochs[0].reader.next();
      this.callsBeforeChunk = this.calls;
      this.cursor = 0;
    }
  }

  close(): void {
    for (const { reader } of this.epochs.splice(0)) reader.close();
  }

  private planThrough(item: number): void {
    while (item >= this.nextPlanAt) {
      const since = { read: this.nextPlanAt - this.lastPlanAt, accepted: this.acceptedSincePlan };
      const { job, lookahead } = this.planner.plan(this.plannedEnd, since);
      this.epochs.push({ reader: this.farm.open(job, () => this.threshold), end: job.end });
      this.lastPlanAt = this.nextPlanAt;
      this.acceptedSincePlan = 0;
      this.plannedEnd = job.end;
      this.nextPlanAt = job.end - lookahead;
    }
  }
}
