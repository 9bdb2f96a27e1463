// Many points in the kernel's memory, axis by axis, for the statistics that the sampler takes of them.
import { invertFactor } from "../numerics/linear-algebra.js";
import { Kernel } from "./kernel.js";

let kernel: Kernel | undefined;

/** The map z = factor⁻¹ (x - centre). */
export interface Frame {
  readonly centre: Float64Array;
  readonly factor: Float64Array;
}

/** Columns are known by their addresses. All of them last until the next `Cloud.of`. */
export class Cloud {
  /** The length of a column. Points beyond `count` repeat the first, with no weight. */
  readonly length: number;
  readonly weights: number;
  private readonly columns: number;
  private readonly scratch: number;

  private constructor(
    readonly dimensions: number,
    readonly count: number,
  ) {
    this.length = 4 * Math.ceil(count / 4);
    this.columns = this.allocate(dimensions);
    this.weights = this.allocate();
    this.scratch = this.allocate();
    this.view(this.weights).fill(1, 0, count).fill(0, count);
  }

  /** From one row after another. */
  static of(rows: Float64Array, dimensions: number): Cloud {
    const { heap } = (kernel ??= new Kernel());
    heap.reset();
    const cloud = new Cloud(dimensions, rows.length / dimensions);
    const { count, length } = cloud;
    const { f64 } = heap;
    for (let k = 0, to = cloud.columns / 8; k < dimensions; k++)
      for (let i = 0; i < length; i++) f64[to++] = rows[(i < count ? i : 0) * dimensions + k];
    return cloud;
  }

  subset(chosen: readonly number[]): Cloud {
    const cloud = new Cloud(this.dimensions, chosen.length);
    const { f64 } = kernel!.heap;
    for (let k = 0, from = this.columns / 8, to = cloud.columns / 8; k < this.dimensions; k++, from += this.length)
      for (let i = 0; i < cloud.length; i++) f64[to++] = f64[from + chosen[i < chosen.length ? i : 0]];
    return cloud;
  }

  allocate(columns = 1): number {
    return kernel!.heap.allocate(8 * columns * this.length);
  }

  /** The address of a later column. */
  after(address: number, columns: number): number {
    return address + 8 * columns * this.length;
  }

  /** It is stale after anything that allocates. */
  view(address: number): Float64Array {
    return new Float64Array(kernel!.heap.buffer, address, this.length);
  }

  axis(k: number): Float64Array {
    return this.view(this.after(this.columns, k));
  }

  /** New columns 1, z₀, z₁, … and room for `spare` more. `squares` gets |z|². */
  whitened({ centre, factor }: Frame, squares = this.scratch, spare = 0): number {
    const { heap, primitives } = kernel!;
    const { dimensions, length } = this;
    const out = this.allocate(1 + dimensions + spare);
    const [origin, inverse] = [heap.copy(centre, "f64"), heap.copy(invertFactor(factor, dimensions), "f64")];
    heap.f64.fill(1, out / 8, out / 8 + length);
    primitives.whitenColumns(this.after(out, 1), squares, this.columns, origin, inverse, dimensions, length);
    return out;
  }

  /** New columns 1, z₀, z₁, …, z₀², z₁z₀, z₁², … and room for one more. */
  quadraticTerms(frame: Frame): number {
    const { dimensions } = this;
    const out = this.whitened(frame, this.scratch, (dimensions * (dimensions + 1)) / 2 + 1);
    kernel!.primitives.appendProducts(out, dimensions, this.length);
    return out;
  }

  /** The lower triangle of Σ weight × column a × column b. It is stale after anything that allocates. */
  gram(columns: number, size: number, weights = this.weights): Float64Array {
    const { heap, primitives } = kernel!;
    const out = heap.allocate(8 * size * size);
    primitives.gramOfColumns(out, columns, weights, this.scratch, size, this.length);
    return new Float64Array(heap.buffer, out, size * size);
  }

  /** Σ coefficient × column, in a new column. */
  combine(columns: number, coefficients: Float64Array): number {
    const [out, stored] = [this.allocate(), kernel!.heap.copy(coefficients, "f64")];
    kernel!.primitives.combineColumns(out, columns, stored, coefficients.length, this.length);
    return out;
  }

  /** |factor⁻¹ x|² for each point's x in `size` columns, which are overwritten. */
  squaredLengths(columns: number, factor: Float64Array, size: number): number {
    const { heap, primitives } = kernel!;
    const [out, origin, inverse] = [
      this.allocate(),
      heap.copy(new Float64Array(size), "f64"),
      heap.copy(invertFactor(factor, size), "f64"),
    ];
    primitives.whitenColumns(columns, out, columns, origin, inverse, size, this.length);
    return out;
  }

  /**
   * For a mixture whose g-th density is exp(logScales[g] - squares[g] / 2), a column with each point's likeliest g.
   * `shareOut` then turns `squares` into the points' shares in each, and gives the mixture's ln L.
   */
  mixture(squares: number, logScales: readonly number[]): { owners: number; shareOut(): number } {
    const { heap, primitives } = kernel!;
    const [owners, logDensities, stored] = [this.allocate(), this.allocate(), heap.copy(logScales, "f64")];
    const [groups, scratch] = [logScales.length, heap.allocate(16 * logScales.length)];
    primitives.likeliest(logDensities, owners, squares, stored, groups, this.length);
    return {
      owners,
      shareOut: () => primitives.shareOut(squares, logDensities, stored, this.weights, scratch, groups, this.length),
    };
  }

  /** Takes back what `work` allocates. */
  static briefly<Value>(work: () => Value): Value {
    const { heap } = kernel!;
    const mark = heap.allocate(0);
    const value = work();
    heap.reset(mark);
    return value;
  }
}
