// A fair sampler puts each new point at a uniformly random rank among the live ones (Fowlie, Handley & Su 2020).
import type { Sequence } from "./integrate.js";

const Z_THRESHOLD = 4;

export interface InsertionOrder {
  /** By the parent's rank: (k + ½) / n for its first child, with k of the other n - 1 live points below it; else NaN. */
  readonly position: Float64Array;
  /** The fewest insertions after which the ranks were 4 sigma from uniform; null if they never were. */
  readonly independentIterations: number | null;
  readonly isUniform: boolean;
}

/** Counts live points by rank (a Fenwick tree). */
class RankCounter {
  private readonly sums: Int32Array;

  constructor(size: number) {
    this.sums = new Int32Array(size + 1);
  }

  add(rank: number, change: number): void {
    for (let i = rank + 1; i < this.sums.length; i += i & -i) this.sums[i] += change;
  }

  below(rank: number): number {
    let total = 0;
    for (let i = rank; i > 0; i -= i & -i) total += this.sums[i];
    return total;
  }
}

/** Buchner's U test: z = (Σ position - m / 2) / √(m / 12) after m insertions; the sum restarts when |z| passes 4. */
export function insertionOrder({ logL, bornAfter, nodes }: Sequence): InsertionOrder {
  const size = logL.length;
  // Ranks by when they were born, and then by their nodes: a counting sort.
  const [rankOf, births, starts] = [new Int32Array(size), new Int32Array(size), new Int32Array(size + 2)];
  for (let rank = 0; rank < size; rank++) {
    rankOf[nodes[rank]] = rank;
    starts[bornAfter[rank] + 2]++;
  }
  for (let at = 1; at < starts.length; at++) starts[at] += starts[at - 1];
  for (let node = 0; node < size; node++) births[starts[bornAfter[rankOf[node]] + 1]++] = rankOf[node];
  const live = new RankCounter(size);
  const position = new Float64Array(size).fill(NaN);
  const runs: number[] = [];
  let next = 0;
  let insertions = 0;
  let excess = 0;
  for (let rank = -1; rank < size; rank++) {
    if (rank >= 0) live.add(rank, -1);
    for (let isFirst = rank >= 0; next < size && bornAfter[births[next]] === rank; next++, isFirst = false) {
      const child = births[next];
      if (isFirst && logL[child] !== logL[child - 1] && logL[child] !== logL[child + 1]) {
        position[rank] = (live.below(child) + 0.5) / (live.below(size) + 1);
        excess += position[rank] - 0.5;
        if (Math.abs(excess) > Z_THRESHOLD * Math.sqrt(++insertions / 12)) {
          runs.push(insertions);
          insertions = excess = 0;
        }
      }
      live.add(child, 1);
    }
  }
  return {
    position,
    independentIterations: runs.length > 0 ? runs.reduce((a, b) => Math.min(a, b)) : null,
    isUniform: runs.length <= Math.ceil(size / 10 ** 5.5),
  };
}
