// Integrates a nested sampling run, given as its tree of points: the evidence Z, the posterior weights and the
// information. X is the prior volume that is left. The sums are in shared/numerics/assembly/evidence.ts.
import { columnOfRows, pick, sortedOrder } from "../../numerics/arrays.js";
import { routine } from "../../numerics/routines.js";
import { ROOT, type Tree } from "./tree.js";

/** A tree's nodes by rising likelihood. All arrays are indexed by that rank. */
export interface NodeSequence {
  /** The node's index in the tree. */
  readonly nodes: Int32Array;
  readonly logL: Float64Array;
  /** The rank after which a node is live: that of its parent, or of the last node tied with its parent. */
  readonly bornAfter: Int32Array;
  /**
   * The node's thread: a chain in which each node is the first child of the one before. A thread is a run with one live
   * point, independent of the other threads.
   */
  readonly thread: Int32Array;
  readonly threadCount: number;
}

export function sequenceOf(tree: Tree): NodeSequence {
  const { parents, size } = tree;
  const logLByNode = columnOfRows(tree.rows, tree.layout.width, 0);
  const nodes = sortedOrder(logLByNode);
  const logL = pick(logLByNode, nodes);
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
  const bornAfter = new Int32Array(size);
  const thread = new Int32Array(size);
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
  /** ln X before each node is removed. */
  readonly logVolume: Float64Array;
  /** How many points were live when each node was removed, itself included. */
  readonly liveCount: Int32Array;
  /** Posterior weights, which sum to 1. */
  readonly weights: Float64Array;
}

/** The arguments by which the WebAssembly routines take a sequence, and the threads that are included. */
export type ThreadArguments = [
  logL: Float64Array,
  bornAfter: Int32Array,
  thread: Int32Array,
  threadCount: number,
  chosen: Uint8Array,
];

export function threadArguments(
  { logL, bornAfter, thread, threadCount }: NodeSequence,
  chosen: Uint8Array,
): ThreadArguments {
  return [logL, bornAfter, thread, threadCount, chosen];
}

const integrateThreads = routine<[Float64Array, Float64Array, Int32Array, Float64Array, ...ThreadArguments]>(
  "integrate",
  4,
);

/** `chosen` is 1 for each thread to include. By default all are included. */
export function integrate(
  sequence: NodeSequence,
  chosen: Uint8Array = new Uint8Array(sequence.threadCount).fill(1),
): Integral {
  const size = sequence.logL.length;
  const logWidth = new Float64Array(size);
  const logVolume = new Float64Array(size);
  const weights = new Float64Array(size);
  const liveCount = new Int32Array(size);
  const logZ = integrateThreads(logWidth, logVolume, liveCount, weights, ...threadArguments(sequence, chosen));
  return { logZ, logWidth, logVolume, liveCount, weights };
}

const sumInformation = routine<[logL: Float64Array, weights: Float64Array, logZ: number]>("information", 0);

/** The information H = Σ w (ln L - ln Z), in nats. */
export function information({ logL }: NodeSequence, { logZ, weights }: Integral): number {
  return sumInformation(logL, weights, logZ);
}
