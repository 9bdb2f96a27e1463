import { InputError } from "../errors.js";

const PAGE_BYTES = 65536;
/** The memory grows in steps of this size, since growing is slow and a page costs nothing until it is used. */
const GROWTH_BYTES = 16 * PAGE_BYTES;
const CACHE_LINE_BYTES = 64;

/**
 * A bump allocator for the memory of one kernel instance. Allocations before `seal` are permanent. Later ones are
 * scratch space for one batch of points, and `reset` frees them all.
 */
export class Heap {
  buffer!: ArrayBuffer;
  f32!: Float32Array;
  f64!: Float64Array;
  i32!: Int32Array;
  private bytes = 0;
  private sealedAt: number;

  constructor(
    private readonly memory: WebAssembly.Memory,
    private top: number,
  ) {
    this.sealedAt = top;
    this.growTo(top + 1);
  }

  /**
   * Allocates whole cache lines of uninitialised memory, and returns their byte address. If the memory has to grow,
   * `buffer` and its typed views are replaced, so read them only after allocating.
   */
  allocate(bytes: number): number {
    const address = Math.ceil(this.top / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
    this.top = address + Math.ceil(bytes / CACHE_LINE_BYTES) * CACHE_LINE_BYTES;
    // A primitive may read a little beyond the last bin.
    if (this.top + CACHE_LINE_BYTES > this.bytes) this.growTo(this.top + CACHE_LINE_BYTES);
    return address;
  }

  /** Allocates an array of that type, fills it with `values`, and returns its byte address. */
  copy(values: ArrayLike<number>, type: "f32" | "f64" | "i32"): number {
    const size = type === "f64" ? 8 : 4;
    const address = this.allocate(size * values.length);
    this[type].set(values, address / size);
    return address;
  }

  /** What is allocated from now on can be freed by passing the result to `releaseTo`. */
  mark(): number {
    return this.top;
  }

  releaseTo(mark: number): void {
    this.top = mark;
  }

  seal(): void {
    this.sealedAt = this.top;
  }

  reset(): void {
    this.top = this.sealedAt;
  }

  private growTo(bytes: number): void {
    try {
      const roundedBytes = Math.ceil(bytes / GROWTH_BYTES) * GROWTH_BYTES;
      this.memory.grow(Math.max(0, (roundedBytes - this.memory.buffer.byteLength) / PAGE_BYTES));
    } catch {
      throw new InputError(
        `the fit needs ${Math.round(bytes / 2 ** 20)} MiB in the likelihood kernel, more than it can have ` +
          "(4 GiB at most). Group the spectrum, narrow the energy range, or mask the image.",
      );
    }
    const { buffer } = this.memory;
    this.buffer = buffer;
    this.bytes = buffer.byteLength;
    this.f32 = new Float32Array(buffer);
    this.f64 = new Float64Array(buffer);
    this.i32 = new Int32Array(buffer);
  }
}
