import { LikelihoodError } from "../../errors.js";
import { type Chunk, type DrawJob, emptyChunk, type JobReader, type WalkJob, type WalkTally } from "../jobs/job.js";
import type { SamplerContext } from "../sampler.js";
import { addTally, emptyTally } from "../steps/walker.js";

/** A job, and how many items up to its end may be left unread when the one after it is planned. */
export interface Epoch {
  readonly job: DrawJob | WalkJob;
  readonly lookahead: number;
}

/** What came of an epoch. */
export interface EpochYield {
  readonly job: Epoch["job"];
  /** New live points. */
  accepted: number;
  calls: number;
  readonly tally: WalkTally;
}

/** How many items of each kind are planned, and will be read before a new epoch. */
export type Ahead = Readonly<Record<Epoch["job"]["kind"], number>>;

export interface EpochPlanner {
  plan(first: number, ahead: Ahead): Epoch;
  /** Told of each epoch once it has been read to its end. */
  learn(result: Readonly<EpochYield>): void;
}

export interface NewPoint {
  readonly row: Float64Array;
  /** How many steps led to it; 0 for a draw. */
  readonly steps: number;
  /** The threshold that its chain or bound was aimed at, or -Infinity. */
  readonly floor: number;
}

/**
 * One numbered stream of candidate points, read strictly in order. It is cut into epochs, in each of which the way
 * to propose is frozen. The next epoch is planned at a fixed item number before the present one ends, so that workers
 * have something to go on with. That lag depends on item numbers alone, never on how the farm cut or timed the work.
 *
 * A point made under an older threshold is uniform above the present one if it beats it, so it is used.
 */
export class PointSource {
  private planner!: EpochPlanner;
  private threshold: number | null = null;
  private readonly epochs: (EpochYield & { reader: JobReader })[] = [];
  private chunk = emptyChunk(0);
  private cursor = 0;
  private callsSpentOfChunk = 0;
  private nextPlanAt = 0;

  /** No item from `plannedEnd` on has been planned. */
  constructor(
    private readonly context: SamplerContext,
    private readonly rowWidth: number,
    public plannedEnd = 0,
  ) {}

  /** Drops what is planned, and goes on with a new planner from the next unused item number. */
  restart(planner: EpochPlanner): void {
    this.close();
    this.planner = planner;
    this.nextPlanAt = this.plannedEnd;
    this.take(emptyChunk(this.plannedEnd));
  }

  /** The next point above `threshold`, or the next point at all for null. */
  async next(threshold: number | null): Promise<NewPoint> {
    this.threshold = threshold;
    for (;;) {
      const { items, rows, calls, end, fault, tally } = this.chunk;
      const [epoch] = this.epochs;
      while (this.cursor < items.length) {
        const row = this.cursor++;
        const floor = epoch.job.threshold ?? -Infinity;
        if (threshold !== null && !(rows[row * this.rowWidth] > Math.max(threshold, floor))) continue;
        this.spendTo(calls[row]);
        this.planThrough(items[row]);
        epoch.accepted++;
        return {
          row: rows.subarray(row * this.rowWidth, (row + 1) * this.rowWidth),
          steps: epoch.job.kind === "walk" ? epoch.job.steps : 0,
          floor,
        };
      }
      this.spendTo(calls[items.length]);
      if (fault !== undefined) throw new LikelihoodError(fault);
      this.planThrough(end - 1);
      if (epoch) epoch.calls += calls[items.length];
      if (tally) addTally(epoch.tally, tally);
      if (epoch?.job.end === end) {
        this.epochs.shift()!.reader.close();
        this.planner.learn(epoch);
      }
      this.planThrough(end);
      this.context.tick();
      this.take(await this.epochs[0].reader.next());
    }
  }

  close(): void {
    for (const { reader } of this.epochs.splice(0)) reader.close();
  }

  private take(chunk: Chunk): void {
    this.chunk = chunk;
    this.cursor = this.callsSpentOfChunk = 0;
  }

  private spendTo(calls: number): void {
    this.context.budget.spend(calls - this.callsSpentOfChunk);
    this.callsSpentOfChunk = calls;
  }

  private planThrough(item: number): void {
    while (item >= this.nextPlanAt) {
      const ahead = { draw: 0, walk: 0 };
      for (const { job } of this.epochs) ahead[job.kind] += Math.max(0, job.end - Math.max(job.first, this.nextPlanAt));
      const { job, lookahead } = this.planner.plan(this.plannedEnd, ahead);
      this.epochs.push({
        job,
        reader: this.context.executor.open(job, () => this.threshold),
        accepted: 0,
        calls: 0,
        tally: emptyTally(),
      });
      this.plannedEnd = job.end;
      this.nextPlanAt = Math.max(this.nextPlanAt, job.end - lookahead);
    }
  }
}
