// The evidence and the weights of a tree.
import { columnOfRows, pick, sortedOrder } from "../../numerics/arrays.js";
import { ROOT, type Tree } from "./tree.js";

/** A tree's nodes by rising likelihood. All arrays are indexed by that rank. */
export interface Sequence {
  readonly nodes: Int32Array;
  readonly logL: Float64Array;
  /** The rank after which a node is live: that of its parent, or of the last node tied with its parent. */
  readonly bornAfter: Int32Array;
  /** A thread is a line of first children. Each is a run with one live point, independent of the others. */
  readonly thread: Int32Array;
  readonly threadCount: number;
}

export function sequenceOf(tree: Tree): Sequence {
  const { parents, size } = tree;
  const byNode = columnOfRows(tree.rows, tree.layout.width, 0);
  const nodes = sortedOrder(byNode);
  const logL = pick(byNode, nodes);
  const lastTied = new Int32Array(size);
  for (let rank = size - 1; rank >= 0; rank--) {
    lastTied[nodes[rank]] = logL[rank] === logL[rank + 1] ? lastTied[nodes[rank + 1]] : rank;
  }
  const threadOf = new Int32Array(size);
  const hasChild = new Uint8Array(size);
  let threadCount = 0;
  for (let node = 0; node < size; node++) {
    const parent = parents[node];
    threadOf[node] = parent === ROOT || hasChild[parent] ? threadCount++ : threadOf[parent];
    if (parent !== ROOT) hasChild[parent] = 1;
  }
  const [bornAfter, thread] = [new Int32Array(size), new Int32Array(size)];
  for (let rank = 0; rank < size; rank++) {
    const parent = parents[nodes[rank]];
    bornAfter[rank] = parent === ROOT ? -1 : lastTied[parent];
    thread[rank] = threadOf[nodes[rank]];
  }
  return { nodes, logL, bornAfter, thread, threadCount };
}

export interface Integral {
  readonly logZ: number;
  /** ln ΔX of each rank; -Infinity for a node that is left out. */
  readonly logWidth: Float64Array;
  /** ln X before each rank leaves. */
  readonly logVolume: Float64Array;
  /** How many points were live when each one left, itself included. */
  readonly liveCount: Int32Array;
}

/** Integrates one sequence many times over. Each result overwrites the one before. */
export class Integrator {
  private readonly logWidth: Float64Array;
  private readonly logVolumes: Float64Array;
  private readonly liveCount: Int32Array;
  /** births[rank + 1] enter after that rank. */
  private readonly births: Int32Array;
  /** At 4n + 2r, ln of the share of X that a node takes among n; next, of the share that it leaves. r = 1 if replaced. */
  private readonly shares: Float64Array;

  constructor(private readonly sequence: Sequence) {
    const size = sequence.logL.length;
    this.logWidth = new Float64Array(size);
    this.logVolumes = new Float64Array(size);
    this.liveCount = new Int32Array(size);
    this.births = new Int32Array(size + 1);
    this.shares = new Float64Array(4 * (sequence.threadCount + 1));
    // A leaf leaves X (1 - 1/n); a node that is replaced, X e^(-1/n).
    for (let n = 1; n <= sequence.threadCount; n++) {
      this.shares.set([-Math.log(n), Math.log1p(-1 / n), Math.log(-Math.expm1(-1 / n)), -1 / n], 4 * n);
    }
  }

  /** `chosen` is 1 for each thread that counts. */
  integrate(chosen: Uint8Array): Integral {
    const { logWidth, logVolumes, liveCount, births, shares } = this;
    const { logL, bornAfter, thread } = this.sequence;
    const size = logL.length;
    let remaining = 0;
    births.fill(0);
    for (let rank = 0; rank < size; rank++) {
      births[bornAfter[rank] + 1] += chosen[thread[rank]];
      remaining += chosen[thread[rank]];
    }
    logWidth.fill(-Infinity);
    let largest = -Infinity;
    for (let rank = 0, count = 0, logVolume = 0; rank < size; rank++) {
      count += births[rank];
      liveCount[rank] = count;
      logVolumes[rank] = logVolume;
      if (!chosen[thread[rank]]) continue;
      remaining--;
      // Tied nodes are leaves. The last live point must leave some volume if more nodes are to come.
      const isReplaced =
        count === 1 ? remaining > 0 : births[rank + 1] > 0 && (rank === 0 || logL[rank] !== logL[rank - 1]);
      const at = 4 * count-- + (isReplaced ? 2 : 0);
      logWidth[rank] = logVolume + shares[at];
      logVolume += shares[at + 1];
      largest = Math.max(largest, logL[rank] + logWidth[rank]);
    }
    return { logZ: logSum(logL, logWidth, largest), logWidth, logVolume: logVolumes, liveCount };
  }
}

function logSum(logL: Float64Array, logWidth: Float64Array, largest: number): number {
  let total = 0;
  for (let rank = 0; rank < logL.length; rank++) {
    const below = logL[rank] + logWidth[rank] - largest;
    if (below > -40) total += Math.exp(below);
  }
  return largest + Math.log(total);
}

export function integrate(sequence: Sequence): Integral {
  return new Integrator(sequence).integrate(new Uint8Array(sequence.threadCount).fill(1));
}

/** Posterior weights, which sum to 1. */
export function weightsOf({ logL }: Sequence, { logZ, logWidth }: Integral): Float64Array {
  const weights = new Float64Array(logL.length);
  for (let rank = 0; rank < logL.length; rank++) {
    const logWeight = logL[rank] + logWidth[rank] - logZ;
    if (logWeight > -700) weights[rank] = Math.exp(logWeight);
  }
  return weights;
}

/** H = Σ w (ln L - ln Z), in nats. */
export function information({ logL }: Sequence, logZ: number, weights: Float64Array): number {
  let total = 0;
  for (let rank = 0; rank < logL.length; rank++) total += weights[rank] * Math.max(logL[rank] - logZ, -1e300);
  return total;
}
