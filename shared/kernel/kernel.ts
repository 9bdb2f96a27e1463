// The likelihood kernel: float32 arithmetic on a batch of 8 parameter points at once, one in each SIMD lane.
import { concatenate } from "../numerics/arrays.js";
import type { Quadrature } from "../numerics/quadrature.js";
import { kernelName, nativePrimitives } from "./choice.js";
import type { Heap } from "./heap.js";
import { RowMixture, paddedBins, type RowTable } from "./mixture.js";
import { instantiatePrimitives, LANES, type Primitives } from "./primitives.js";

export { LANES, type RowTable };
export const BIN_BYTES = 4 * LANES;

/** One number per parameter point of a batch. */
export type Lanes = Float64Array;

/** An array in the kernel's memory. `length` counts bins. */
interface Stored<Kind extends string> {
  readonly kind: Kind;
  readonly address: number;
  readonly length: number;
}

/** One float32 per bin, the same for all points. Grids are stored while a fit is prepared. */
export type Grid = Stored<"grid">;
/** A grid in float64. */
export type PreciseGrid = Stored<"precise">;
export type StoredQuadrature = Readonly<{ first: Stored<"index">; count: Stored<"index">; weights: Grid }>;
/** One float32 per bin and point. A vector lasts for one batch. */
export type Vector = Stored<"vector">;

export const UNIT_LANES: Lanes = new Float64Array(LANES).fill(1);
const ZERO_LANES: Lanes = new Float64Array(LANES);
/** Smaller values are dropped from a table, so that no product with one is a denormal. */
const MIN_ROW_VALUE = 1e-30;
/** Smaller values are written as 0, since float32 denormals, which start at 1.2e-38, are slow. */
const MIN_WRITTEN_VALUE = 2e-38;
/** How many pixels a blur works on at a time. */
const BLUR_PLACES = 8;

/** Sums over the bins of a vector. */
export interface SumsWithMinimum {
  readonly sums: Lanes;
  /** The smallest value of the vector. */
  readonly minimum: Lanes;
}

/**
 * The operations in which models and statistics are written. A fit first stores its grids and seals the heap, and then
 * resets the heap before each batch. An operation overwrites its first vector and returns it, unless `into` says where
 * else to write.
 */
export class Kernel {
  readonly primitives: Primitives;
  readonly heap: Heap;

  constructor(name = kernelName()) {
    const { primitives, heap } = instantiatePrimitives(nativePrimitives(name));
    this.primitives = primitives;
    this.heap = heap;
  }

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

  /** Reserves a table of `count` rows. `valuesOf` is called for a row when it is first used. */
  rows(count: number, length: number, valuesOf: (row: number) => ArrayLike<number>): RowTable {
    const rowBytes = 4 * paddedBins(length);
    const first = this.heap.allocate(count * rowBytes);
    const isFilled = new Uint8Array(count);
    const addressOf = (row: number): number => {
      const address = first + row * rowBytes;
      if (isFilled[row]) return address;
      const values = valuesOf(row);
      const { f32 } = this.heap;
      for (let bin = 0; bin < values.length; bin++)
        f32[address / 4 + bin] = Math.abs(values[bin]) < MIN_ROW_VALUE ? 0 : values[bin];
      isFilled[row] = 1;
      return address;
    };
    return { count, length, addressOf };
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

  // The methods that read and write take `address` before they take `heap.f32`. Asking a `RowMixture` for its address
  // computes the mixture, which may grow the heap and replace `heap.f32`.

  read({ address }: Vector, bin: number, lane: number): number {
    return this.heap.f32[address / 4 + bin * LANES + lane];
  }

  readBin(x: Vector, bin: number): Lanes {
    const out = new Float64Array(LANES);
    for (let lane = 0; lane < LANES; lane++) out[lane] = this.read(x, bin, lane);
    return out;
  }

  /** Copies one lane's first values to `out`, and returns their sum. */
  readLane({ address }: Vector, lane: number, out: Float64Array): number {
    const { f32 } = this.heap;
    let total = 0;
    for (let bin = 0, at = address / 4 + lane; bin < out.length; bin++, at += LANES) {
      out[bin] = f32[at];
      total += f32[at];
    }
    return total;
  }

  write({ address }: Vector, bin: number, lane: number, value: number): void {
    this.heap.f32[address / 4 + bin * LANES + lane] = Math.abs(value) < MIN_WRITTEN_VALUE ? 0 : value;
  }

  filled(length: number, value: number): Vector {
    const out = this.vector(length);
    this.heap.f32.fill(value, out.address / 4, out.address / 4 + length * LANES);
    return out;
  }

  /** x × factor + offset */
  affine(x: Vector, factor: Lanes, offset = ZERO_LANES): Vector {
    this.primitives.affine(x.address, x.address, this.lanes(factor), this.lanes(offset), x.length);
    return x;
  }

  /** `below` where grid < limit, and `above` elsewhere. */
  choose(grid: Grid, limit: Lanes, below: Vector, above: Vector): Vector {
    this.primitives.choose(below.address, grid.address, this.lanes(limit), below.address, above.address, grid.length);
    return below;
  }

  /** Each lane's table at the positions grid + shift, counted in its nodes. */
  interpolate(grid: Grid, shift: Lanes, table: Vector): Vector {
    const out = this.vector(grid.length);
    this.primitives.interpolate(out.address, grid.address, this.lanes(shift), table.address, table.length, out.length);
    return out;
  }

  /** Σ weight × row, from a list of terms for each lane. The lists must have one length. */
  mix(rows: RowTable, termsByLane: readonly (readonly (readonly [row: number, weight: number])[])[]): Vector {
    const rowNumbers: number[] = [];
    const weights: number[] = [];
    for (const terms of termsByLane) {
      for (const term of terms) {
        rowNumbers.push(term[0]);
        weights.push(term[1]);
      }
    }
    return new RowMixture(this, rows, rowNumbers, weights);
  }

  /** A Lorentzian line: factor × [atan((hi - centre) / halfWidth) - atan((lo - centre) / halfWidth)]. */
  lorentzBins(lo: PreciseGrid, hi: PreciseGrid, centre: Lanes, halfWidth: Lanes, factor: Lanes): Vector {
    const out = this.vector(lo.length);
    const lanes = [this.heap.copy(centre, "f64"), this.heap.copy(halfWidth, "f64"), this.lanes(factor)] as const;
    this.primitives.lorentzBins(out.address, lo.address, hi.address, ...lanes, out.length);
    return out;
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

  /** norm × ∫ E^(slope - 1) dE over each bin, from ln lo and ln(hi / lo). */
  powerLawBins(logLo: Grid, logRatio: Grid, slope: Lanes, norm: Lanes): Vector {
    const out = this.vector(logLo.length);
    this.primitives.powerLawBins(
      out.address,
      logLo.address,
      logRatio.address,
      this.lanes(slope),
      this.lanes(norm),
      out.length,
    );
    return out;
  }

  /** grid × x / (exp(x) - 1) with x = grid × slope */
  planck(grid: Grid, slope: Lanes): Vector {
    const out = this.vector(grid.length);
    this.primitives.planck(out.address, grid.address, this.lanes(slope), out.length);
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

  /**
   * (a dx + b dy)² + (c dx + d dy)² in each pixel, for its offset from a centre that is given as a column and a row.
   */
  squaredRadii(
    { width, height }: { width: number; height: number },
    column: Lanes,
    row: Lanes,
    abcd: readonly Lanes[],
  ): Vector {
    const out = this.vector(width * height);
    const centre = [column, row].flatMap((position) => [
      position.map(Math.round),
      position.map((at) => at - Math.round(at)),
    ]);
    this.primitives.squaredRadii(out.address, this.lanes(concatenate([...centre, ...abcd])), width, height);
    return out;
  }

  /** ln(1 + x) for x ≥ 0 */
  logOnePlus(x: Vector): Vector {
    this.primitives.logOnePlus(x.address, x.length);
    return x;
  }

  /**
   * Σ x × grid, the minimum of x and 0, and as `total` Σ |x|. Values of x that would give denormals in a blur are set
   * to 0.
   */
  weightedSum(x: Vector, grid: Grid): SumsWithMinimum & { total: Lanes } {
    const summary = this.vector(2);
    const sums = this.sums((out) =>
      this.primitives.weightedSum(out, summary.address, x.address, grid.address, x.length),
    );
    return { sums, minimum: this.readBin(summary, 0), total: this.readBin(summary, 1) };
  }

  /**
   * Stores a blur, and returns the function that applies it: out[i] = Σ weights[k] × x[places[i] + offsets[k]]. The
   * result has a spare bin at its end.
   */
  prepareBlur(places: Int32Array, offsets: Int32Array, weights: Float64Array): (x: Vector) => Vector {
    const padded = new Int32Array(BLUR_PLACES * Math.ceil(places.length / BLUR_PLACES)).fill(places[0]);
    padded.set(places);
    const lists = [this.heap.copy(padded, "i32"), this.heap.copy(offsets, "i32"), this.grid(weights).address] as const;
    return (x) => {
      const out = this.vector(padded.length + 1);
      this.primitives.blur(out.address, x.address, ...lists, offsets.length, padded.length);
      return out;
    };
  }

  /**
   * Σ [model - counts + counts ln(counts / model)], and the smallest model value, over the first `counts.length` bins.
   */
  poissonDeviance(model: Vector, counts: Grid): SumsWithMinimum {
    const minModel = this.vector(1);
    const sums = this.sums((out) =>
      this.primitives.poissonDeviance(out, minModel.address, model.address, counts.address, counts.length),
    );
    return { sums, minimum: this.readBin(minModel, 0) };
  }

  /** Σ (model - values)² */
  squaredDistance(model: Vector, values: Grid): Lanes {
    return this.sums((out) => this.primitives.squaredDistance(out, model.address, values.address, values.length));
  }

  /** The float64 lanes that `compute` writes to the address it is given. */
  sums(compute: (address: number) => void): Lanes {
    const address = this.heap.allocate(8 * LANES);
    compute(address);
    const out = new Float64Array(LANES);
    for (let lane = 0; lane < LANES; lane++) out[lane] = this.heap.f64[address / 8 + lane];
    return out;
  }

  /** Copies values to the heap as float32, and returns their address. */
  private lanes(values: Lanes): number {
    const address = this.heap.allocate(4 * values.length);
    const { f32 } = this.heap;
    for (let k = 0; k < values.length; k++) f32[address / 4 + k] = values[k];
    return address;
  }
}
