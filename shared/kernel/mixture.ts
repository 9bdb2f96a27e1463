// Weighted sums of a table's rows, which is how table models are interpolated.
import type { Heap } from "./heap.js";
import { LANES, type Primitives } from "./primitives.js";

/** Rows are padded to a multiple of this many bins, which is how many a mixture works on at a time. */
const MIX_BINS = 64;

export const paddedBins = (length: number): number => MIX_BINS * Math.ceil(length / MIX_BINS);

/**
 * `count` float32 rows of one length in the kernel's memory. Each row is computed when its address is first asked for.
 */
export interface RowTable {
  readonly count: number;
  readonly length: number;
  addressOf(row: number): number;
}

/**
 * The vector Σ weight × row, computed only when its address is asked for. Until then no operation can have changed the
 * vector, so a fold may work from the rows and weights instead (folded-rows.ts).
 */
export class RowMixture {
  readonly kind = "vector";
  readonly length: number;
  private formedAt = 0;

  constructor(
    private readonly kernel: { readonly heap: Heap; readonly primitives: Primitives },
    readonly rows: RowTable,
    /** The terms of lane 0, then of lane 1, and so on. Every lane has the same number of terms. */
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
