import { extent, standardDeviation, sum } from "../../numerics/arrays.js";
import { effectiveSampleSize } from "../../numerics/weighted.js";
import type { WeightedRows } from "../posterior.js";
import { information, type Integral, integrate, type NodeSequence, sequenceOf } from "./integrate.js";
import { Replicas } from "./replicas.js";
import type { Tree } from "./tree.js";

/** With this many bootstrap replicas, the error of ln Z is itself good to 7 %. */
const REPLICAS = 100;
/** The number of replicas for errors that need only be rough: those of H, and of ln Z in the trace plot. */
export const ROUGH_ERROR_REPLICAS = 12;

/** The results that are computed from a run's tree of points. */
export interface Estimate {
  readonly sequence: NodeSequence;
  readonly integral: Integral;
  readonly replicas: Replicas;
  /** The weighted posterior points, by rising likelihood. */
  readonly points: WeightedRows;
  readonly logZReplicaMean: number;
  readonly logZErrorBootstrap: number;
  /** ln(1 + w min(1, Δ)), for the weight w and the range Δ in ln L of the points that were still live at the end. */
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
  const { weights } = integral;
  const source = tree.rows;
  const rows = new Float64Array(source.length);
  const { width } = layout;
  for (let rank = 0; rank < sequence.nodes.length; rank++) {
    const from = sequence.nodes[rank] * width;
    for (let column = 0; column < width; column++) rows[rank * width + column] = source[from + column];
  }

  const replicas = new Replicas(sequence, integral, seed, REPLICAS);
  const { logZs, informations } = replicas.evidences(ROUGH_ERROR_REPLICAS);
  // The final live points may hide a higher peak. If their ln L spans less than 1, the likelihood is nearly flat
  // among them, and the error is scaled down by that span.
  const firstLiveRank = extent(sequence.bornAfter)[1] + 1;
  const liveLogLSpan = sequence.logL.at(-1)! - sequence.logL[firstLiveRank];
  const logZErrorTail = Math.log1p(sum(weights.subarray(firstLiveRank)) * Math.min(1, liveLogLSpan));
  const logZErrorBootstrap = standardDeviation(logZs);
  return {
    sequence,
    integral,
    replicas,
    points: { layout, rows, weights },
    logZReplicaMean: sum(logZs) / logZs.length,
    logZErrorBootstrap,
    logZErrorTail,
    logZError: Math.hypot(logZErrorBootstrap, logZErrorTail),
    information: Math.max(0, information(sequence, integral)),
    informationError: standardDeviation(informations),
    effectiveSampleSize: effectiveSampleSize(weights),
  };
}
