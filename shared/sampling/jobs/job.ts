// How samplers ask for likelihood calls. A job is a stretch of numbered items, each a pure function of the job and
// its number. A farm may cut a job into tasks of any size and run them anywhere, in any order, even twice; the
// sampler reads the outcomes in order, so it sees the same thing whatever the farm did.
import type { RegionChoice } from "../regions/catalogue.js";
import type { Patch } from "../regions/learned/patches.js";
import type { ParameterEllipsoid } from "../regions/parameter-ellipsoid.js";
import type { LivePoints, RegionShape } from "../regions/region.js";
import type { StepSamplerName } from "../steps/catalogue.js";
import type { DirectionName } from "../steps/directions.js";

interface Items {
  readonly first: number;
  readonly end: number;
}

export interface FrozenRegion extends RegionChoice {
  /** In coordinates whose periodic axes are turned to put `cuts` at 0. */
  readonly shape: RegionShape;
  readonly cuts: Float64Array;
}

/** Each item is one point drawn from a region, with its likelihood. */
export interface DrawJob extends Items {
  readonly kind: "draw";
  readonly seed: number;
  /** Without one or `learned`, draws fill the whole cube. */
  readonly region?: FrozenRegion;
  /** With a region too, draws lie in both, and the cuts are the same. */
  readonly learned?: { readonly patches: readonly Patch[]; readonly cuts: Float64Array };
  readonly screen?: ParameterEllipsoid;
  /** The bound holds only what is above this. */
  readonly threshold?: number;
}

/** Each item is a chain of steps above `threshold`, from a random live point. Its end is the new point. */
export interface WalkJob extends Items {
  readonly kind: "walk";
  readonly seed: number;
  readonly threshold: number;
  readonly sampler: StepSamplerName;
  readonly direction: DirectionName;
  readonly steps: number;
  /** The size of a move, in standard deviations of the live points. */
  readonly scale: number;
  /** Turned by `cuts`, as is everything below. */
  readonly live: LivePoints;
  readonly cuts: Float64Array;
  /** The Cholesky factor of the covariance within clusters, and the principal axes to step along. */
  readonly factor: Float64Array;
  readonly axes: Float64Array;
  /** The length of a step along each axis on which the live points reach an end of the prior; else 0. */
  readonly walls: Float64Array;
  /** A chain that ends this far from its start, in the metric of `factor`, has lost sight of it. */
  readonly referenceJump: number;
  /** Points outside it are rejected without a call. */
  readonly filter?: FrozenRegion;
}

/** Each item is one given point of the unit cube. `first` is 0. */
export interface EvaluateJob extends Items {
  readonly kind: "evaluate";
  readonly units: Float64Array;
}

export interface DescentStart {
  readonly unit: Float64Array;
  /** Axes that do not move; with `values`, they are first put where their parameters have those. */
  readonly held?: readonly number[];
  readonly values?: readonly number[];
}

/** Each item is a descent to a minimum of the statistic. `first` is 0. */
export interface DescentJob extends Items {
  readonly kind: "descent";
  readonly starts: readonly DescentStart[];
  readonly isPrecise: boolean;
  /** Each item then adds its Hessian in the cube to the chunk's `extra`. */
  readonly wantsHessian: boolean;
}

export type SamplerJob = DrawJob | WalkJob | EvaluateJob | DescentJob;

/** Counts over walks. All are whole numbers, so that their sums do not depend on how the walks were split up. */
export interface WalkTally {
  walks: number;
  /** Walks that never moved. They give no point. */
  stuck: number;
  /** Walks that ended beyond the reference jump. */
  far: number;
  /** Σ 1024 ln(jump / reference), over the walks that moved. */
  logJump: number;
  proposals: number;
  accepted: number;
}

/** A stretch of one job's items. Points that do not beat `threshold` need not be returned; null keeps all. */
export interface Task extends Items {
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
  readonly tally?: WalkTally;
  /** What else the kind of job returns. */
  readonly extra?: Float64Array;
  /** Item `end` could not be evaluated, for this reason. It matters only if the sampler gets that far. */
  readonly fault?: string;
}

export function emptyChunk(end: number): Chunk {
  return { end, items: new Float64Array(0), rows: new Float64Array(0), calls: new Float64Array(1) };
}

export interface JobReader {
  /** The next chunk. Not to be called again before it settles, or after the job's last. */
  next(): Promise<Chunk>;
  /** Drops the rest of the job. */
  close(): void;
}

export interface JobExecutor {
  /** Queues a job. `threshold` is asked anew for each task, and never falls. */
  open(job: SamplerJob, threshold: () => number | null): JobReader;
}

/** The run was told to stop, or reached a limit; the message says which. What the sampler has so far is still valid. */
export class Interrupted extends Error {}
