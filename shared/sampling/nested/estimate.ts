import { extent, standardDeviation, sum } from "../../numerics/arrays.js";
import { effectiveSampleSize } from "../../numerics/weighted.js";
import type { WeightedRows } from "../posterior.js";
import { information, type Integral, integrate, type Sequence, sequenceOf } from "./integrate.js";
import { Replicas } from "./replicas.js";
import type { Tree } from "./tree.js";

/** The error of ln Z is then itself good to 7 %. */
const REPLICAS = 100;
/** Enough for the errors that are only plotted or glanced at. */
export const FEW_REPLICAS = 12;

/** Everything that is read off a tree. */
export interface Estimate {
  readonly sequence: Sequence;
  readonly integral: Integral;
  readonly replicas: Replicas;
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
  const { weights } = integral;
  const source = tree.rows;
  const rows = new Float64Array(source.length);
  for (let rank = 0, to = 0, { width } = layout; to < rows.length; rank++)
    for (let from = sequence.nodes[rank] * width, end = to + width; to < end;) rows[to++] = source[from++];

  const replicas = new Replicas(sequence, integral, seed, REPLICAS);
  const { logZs, informations } = replicas.evidences(FEW_REPLICAS);
  // Where the last live points nearly tie, the likelihood is flat there, and they hide that much less.
  const firstUnretired = extent(sequence.bornAfter)[1] + 1;
  const unretiredSpan = sequence.logL.at(-1)! - sequence.logL[firstUnretired];
  const logZErrorTail = Math.log1p(sum(weights.subarray(firstUnretired)) * Math.min(1, unretiredSpan));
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
