import type { Heap } from "./heap.js";
import { LANES, type Primitives } from "./primitives.js";

/** Rows are padded to a multiple of this many bins, which is how many a mixture works on at a time. */
const MIX_BINS = 64;

export const paddedBins = (length: number): number => MIX_BINS * Math.ceil(length / MIX_BINS);

/** Many grids of one length, each filled in when it is first used. */
export interface Rows {
  readonly count: number;
  readonly length: number;
  addressOf(row: number): number;
}

/**
 * The vector Σ weight × row. It is formed only when its address is asked for. Until then nothing can have changed it,
 * so a fold may work from its terms instead (folded-rows.ts).
 */
export class Mixture {
  readonly kind = "vector";
  readonly length: number;
  private formedAt = 0;

  constructor(
    private readonly kernel: { readonly heap: Heap; readonly primitives: Primitives },
    readonly rows: Rows,
    /** Lane after lane, each with as many terms. */
    readonly rowNumbers: readonly number[],
    readonly weights: readonly number[],
  ) {
    this.length = rows.length;
  }

  get isFormed(): boolean {
    return this.formedAt > 0;
  }

  get address(): number {
    if (this.isFormed) return this.formedAt;
    const { rows, rowNumbers } = this;
    const { heap, primitives } = this.kernel;
    const addresses = heap.allocate(4 * rowNumbers.length);
    for (let term = 0; term < rowNumbers.length; term++) {
      // Filling a row may grow the heap, and so replace its views.
      const row = rows.addressOf(rowNumbers[term]);
      heap.i32[addresses / 4 + term] = row;
    }
    const bins = paddedBins(this.length);
    this.formedAt = heap.allocate(4 * LANES * bins);
    primitives.mixRows(this.formedAt, addresses, heap.copy(this.weights, "f32"), rowNumbers.length / LANES, bins);
    return this.formedAt;
  }
}
