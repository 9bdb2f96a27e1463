// How samplers ask for likelihood calls. A job is a stretch of numbered items, each a pure function of the job and
// its number. A farm may cut a job into tasks of any size and run them anywhere, in any order, even twice; the
// sampler reads the outcomes in order, so it sees the same thing whatever the farm did.
import type { RegionShape } from "../regions/region.js";

/** Each item is one point drawn from a region, with its likelihood. */
export interface DrawJob {
  readonly kind: "draw";
  readonly seed: number;
  readonly first: number;
  readonly end: number;
  /** Without one, draws fill the whole cube. */
  readonly region?: { readonly shape: RegionShape; readonly cuts: Float64Array };
}

export type Job = DrawJob;

/** A stretch of one job's items. Points that do not beat `threshold` need not be returned; null keeps all. */
export interface Task {
  readonly first: number;
  readonly end: number;
  readonly threshold: number | null;
}

/** The outcome of the items from where the last chunk ended up to `end`. */
export interface Chunk {
  readonly end: number;
  /** The number of the item behind each row, rising. */
  readonly items: Float64Array;
  readonly rows: Float64Array;
  /** Likelihood calls made in this chunk up to and including each row's item; last, those of the whole chunk. */
  readonly calls: Float64Array;
  /** Item `end` could not be evaluated, for this reason. It matters only if the sampler gets that far. */
  readonly fault?: string;
}

export interface JobReader {
  /** The next chunk. Not to be called again before it settles, or after the job's last. */
  next(): Promise<Chunk>;
  /** Drops the rest of the job. */
  close(): void;
}

export interface Farm {
  /** Queues a job from item `from` (default: its first). `threshold` is asked anew for each task, and never falls. */
  open(job: Job, threshold: () => number | null, from?: number): JobReader;
}

/** Thrown by a reader when the run has been told to stop. What the sampler has so far is still valid. */
export class Interrupted extends Error {}
