import { extent, standardDeviation, sum } from "../../numerics/arrays.js";
import { logAddExp } from "../../numerics/special.js";
import { effectiveSampleSize } from "../../numerics/weighted.js";
import type { WeightedRows } from "../posterior.js";
import { information, type Integral, integrate, type Sequence, sequenceOf, weightsOf } from "./integrate.js";
import { replicaIntegrals, Replicator } from "./replicas.js";
import type { Tree } from "./tree.js";

/** The error of ln Z is then itself good to 7 %. */
const REPLICAS = 100;
/** Enough for the errors that are only plotted or glanced at. */
const FEW_REPLICAS = 12;

/** Everything that is read off a tree. */
export interface Estimate {
  readonly sequence: Sequence;
  readonly integral: Integral;
  readonly replicator: Replicator;
  /** By rising likelihood. */
  readonly points: WeightedRows;
  readonly logZReplicaMean: number;
  readonly logZErrorBootstrap: number;
  /** ln(1 + the weight of the points that were still live at the end). */
  readonly logZErrorTail: number;
  readonly logZError: number;
  readonly information: number;
  readonly informationError: number;
  readonly effectiveSampleSize: number;
}

export function estimate(tree: Tree, seed: number): Estimate {
  const { layout } = tree;
  const sequence = sequenceOf(tree);
  const integral = integrate(sequence);
  const weights = weightsOf(sequence, integral);
  const source = tree.rows;
  const rows = new Float64Array(source.length);
  for (let rank = 0, to = 0, { width } = layout; to < rows.length; rank++)
    for (let from = sequence.nodes[rank] * width, end = to + width; to < end;) rows[to++] = source[from++];

  const logZs: number[] = [];
  const informations: number[] = [];
  const replicator = new Replicator(sequence, integral, seed);
  for (let index = 0; index < REPLICAS; index++) {
    const replica = replicator.replica(index);
    if (replica.logZ === -Infinity) continue;
    logZs.push(replica.logZ);
    if (informations.length < FEW_REPLICAS)
      informations.push(information(sequence, replica.logZ, replica.weights) / replica.total);
  }
  // Where the last live points nearly tie, the likelihood is flat there, and they hide that much less.
  const firstUnretired = extent(sequence.bornAfter)[1] + 1;
  const unretiredSpan = sequence.logL.at(-1)! - sequence.logL[firstUnretired];
  const logZErrorTail = Math.log1p(sum(weights.subarray(firstUnretired)) * Math.min(1, unretiredSpan));
  const logZErrorBootstrap = standardDeviation(logZs);
  return {
    sequence,
    integral,
    replicator,
    points: { layout, rows, weights },
    logZReplicaMean: sum(logZs) / logZs.length,
    logZErrorBootstrap,
    logZErrorTail,
    logZError: Math.hypot(logZErrorBootstrap, logZErrorTail),
    information: Math.max(0, information(sequence, integral.logZ, weights)),
    informationError: standardDeviation(informations),
    effectiveSampleSize: effectiveSampleSize(weights),
  };
}

/** ln Z, its error and ln X as they stood before each node left. */
export function runningEvidence(
  { sequence, integral }: Estimate,
  seed: number,
): { logZ: Float64Array; logZError: Float64Array; logVolume: Float64Array } {
  const { logL } = sequence;
  const running = ({ logWidth }: Integral): Float64Array => {
    const logZ = new Float64Array(logL.length).fill(-Infinity);
    for (let rank = 1; rank < logL.length; rank++)
      logZ[rank] = logAddExp(logZ[rank - 1], logL[rank - 1] + logWidth[rank - 1]);
    return logZ;
  };
  const replicas = Array.from(replicaIntegrals(sequence, seed, FEW_REPLICAS), running);
  const across = new Float64Array(FEW_REPLICAS);
  const logZError = logL.map((_, rank) => {
    for (let replica = 0; replica < FEW_REPLICAS; replica++) across[replica] = replicas[replica][rank];
    return standardDeviation(across);
  });
  return { logZ: running(integral), logZError, logVolume: integral.logVolume };
}
