import type { Quadrature } from "../numerics/quadrature.js";
import { Heap } from "./heap.js";
import { instantiatePrimitives } from "./primitives.js";

/** How many parameter points are evaluated at once. */
export const LANES = 8;
export const BIN_BYTES = 4 * LANES;

/** One number per parameter point of a batch. */
export type Lanes = Float64Array;

interface Stored<Kind extends string> {
  readonly kind: Kind;
  readonly address: number;
  readonly length: number;
}

/** One float32 per bin, the same for all points. Made while a fit is prepared. */
export type Grid = Stored<"grid">;
export type PreciseGrid = Stored<"precise">;
export type StoredQuadrature = Readonly<{ first: Stored<"index">; count: Stored<"index">; weights: Grid }>;
/** One float32 per bin and point. It lasts for one batch. */
export type Vector = Stored<"vector">;

export const UNIT_LANES: Lanes = new Float64Array(LANES).fill(1);

/**
 * Arithmetic on batches, in which models are written. Grids are stored first; after the heap is sealed, each batch
 * starts by resetting it. An operation overwrites its first vector and returns it, unless `into` says where else to write.
 */
export class Kernel {
  readonly primitives = instantiatePrimitives();
  readonly heap = new Heap(this.primitives.memory, this.primitives.heapBase());

  grid(values: ArrayLike<number>): Grid {
    return { kind: "grid", address: this.heap.copy(values, "f32"), length: values.length };
  }

  preciseGrid(values: ArrayLike<number>): PreciseGrid {
    return { kind: "precise", address: this.heap.copy(values, "f64"), length: values.length };
  }

  quadrature({ first, count, weights }: Quadrature): StoredQuadrature {
    const store = (values: Int32Array): Stored<"index"> => ({
      kind: "index",
      address: this.heap.copy(values, "i32"),
      length: values.length,
    });
    return { first: store(first), count: store(count), weights: this.grid(weights) };
  }

  /** An uninitialised vector. */
  vector(length: number): Vector {
    return { kind: "vector", address: this.heap.allocate(length * BIN_BYTES), length };
  }

  /** A vector from one array per lane, for what cannot be formed from grids. */
  fromLanes(length: number, valuesOf: (lane: number) => ArrayLike<number>): Vector {
    const out = this.vector(length);
    for (let lane = 0; lane < LANES; lane++) {
      const values = valuesOf(lane);
      const { f32 } = this.heap;
      for (let bin = 0, at = out.address / 4 + lane; bin < length; bin++, at += LANES) f32[at] = values[bin];
    }
    return out;
  }

  read(x: Vector, bin: number, lane: number): number {
    return this.heap.f32[x.address / 4 + bin * LANES + lane];
  }

  /** grid × factor */
  outer(grid: Grid, factor: Lanes): Vector {
    const out = this.vector(grid.length);
    this.primitives.outer(out.address, grid.address, this.lanes(factor), out.length);
    return out;
  }

  /** exp(grid × slope) */
  expOuter(grid: Grid, slope: Lanes): Vector {
    const out = this.vector(grid.length);
    this.primitives.expOuter(out.address, grid.address, this.lanes(slope), out.length);
    return out;
  }

  /** (exp(x) - 1) / x with x = grid × slope */
  exprelOuter(grid: Grid, slope: Lanes): Vector {
    const out = this.vector(grid.length);
    this.primitives.exprelOuter(out.address, grid.address, this.lanes(slope), out.length);
    return out;
  }

  exp(x: Vector): Vector {
    this.primitives.exp(x.address, x.address, x.length);
    return x;
  }

  add(a: Vector, b: Vector, into = a): Vector {
    this.primitives.add(into.address, a.address, b.address, a.length);
    return into;
  }

  multiply(a: Vector, b: Vector, into = a): Vector {
    this.primitives.multiply(into.address, a.address, b.address, a.length);
    return into;
  }

  /** x × grid × factor */
  scale(x: Vector, grid: Grid, factor: Lanes, into = x): Vector {
    this.primitives.scale(into.address, x.address, grid.address, this.lanes(factor), x.length);
    return into;
  }

  /** grid / x */
  divideGrid(grid: Grid, x: Vector): Vector {
    this.primitives.divideGrid(x.address, grid.address, x.address, x.length);
    return x;
  }

  /** factor × each bin's weighted sum of the values at its nodes, of which it has two or more. */
  integrate({ first, count, weights }: StoredQuadrature, atNodes: Vector, factor: Lanes): Vector {
    const out = this.vector(first.length);
    const lanes = this.lanes(factor);
    this.primitives.integrate(
      out.address,
      atNodes.address,
      first.address,
      count.address,
      weights.address,
      lanes,
      out.length,
    );
    return out;
  }

  /** factor × the share of a normal distribution that falls in each bin. */
  normalBins(lo: PreciseGrid, hi: PreciseGrid, centre: Lanes, inverseSigma: Lanes, factor: Lanes): Vector {
    const out = this.vector(lo.length);
    const lanes = [this.heap.copy(centre, "f64"), this.lanes(inverseSigma), this.lanes(factor)] as const;
    this.primitives.normalBins(out.address, lo.address, hi.address, ...lanes, out.length);
    return out;
  }

  /** Σ D(counts, model), and the least model value, of the first `counts.length` bins. */
  poissonDeviance(model: Vector, counts: Grid): { sums: Lanes; least: Lanes } {
    const least = this.vector(1);
    const sums = this.sums((out) =>
      this.primitives.poissonDeviance(out, least.address, model.address, counts.address, counts.length),
    );
    return { sums, least: UNIT_LANES.map((_, lane) => this.read(least, 0, lane)) };
  }

  /** Half the W statistic; `data` has five values per bin, listed in assembly/statistics.ts. */
  profiledDeviance(model: Vector, data: Grid): Lanes {
    const scratch = this.vector(model.length).address;
    return this.sums((out) =>
      this.primitives.profiledDeviance(out, scratch, model.address, data.address, data.length / 5),
    );
  }

  /** Σ (model - values)² */
  squaredDistance(model: Vector, values: Grid): Lanes {
    return this.sums((out) => this.primitives.squaredDistance(out, model.address, values.address, values.length));
  }

  private lanes(values: Lanes): number {
    return this.heap.copy(values, "f32");
  }

  private sums(compute: (address: number) => void): Lanes {
    const address = this.heap.allocate(8 * LANES);
    compute(address);
    return this.heap.f64.slice(address / 8, address / 8 + LANES);
  }
}
