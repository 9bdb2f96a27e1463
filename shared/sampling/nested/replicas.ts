// The errors of a run come from bootstrap replicas, each of which keeps a random half of the run's threads.
//
// If ln Z of a whole run has the variance σ², that of a half has 2σ², and the covariance of the two is σ². Their
// difference then has the variance 2σ² + σ² - 2σ² = σ², so the standard deviation of the replicas is the run's error.
// (Keeping the distinct threads of a resample with replacement, 63 % of them, would give only 0.76 σ.)
import { Purpose, Rng } from "../../numerics/random.js";
import { routine } from "../../numerics/routines.js";
import { type Integral, type NodeSequence, type ThreadArguments, threadArguments } from "./integrate.js";

type Outputs = [Float64Array, Float64Array];
type WholeRunArguments = [logVolume: Float64Array, logZ: number];
const routines = {
  evidences: routine<[...Outputs, ...ThreadArguments, ...WholeRunArguments]>("replicaEvidences", 2),
  divergences: routine<[...Outputs, ...ThreadArguments, ...WholeRunArguments, weights: Float64Array]>("divergences", 2),
  running: routine<[...Outputs, ...ThreadArguments]>("runningEvidence", 2),
};

/** For each replica in turn, a 1 for each thread that the replica includes and a 0 for each other. */
export function drawReplicaThreads(threadCount: number, seed: number, replicas: number): Uint8Array {
  const chosen = new Uint8Array(threadCount * replicas);
  for (let replica = 0, at = 0; replica < replicas; replica++) {
    const rng = new Rng(seed, Purpose.bootstrapEvidence, replica);
    for (let thread = 0, bits = 0; thread < threadCount; thread++) {
      if (thread % 32 === 0) bits = rng.bits();
      chosen[at++] = bits & 1;
      bits >>>= 1;
    }
  }
  return chosen;
}

export class Replicas {
  private readonly chosen: Uint8Array;

  constructor(
    private readonly sequence: NodeSequence,
    private readonly wholeRun: Integral,
    seed: number,
    private readonly count: number,
  ) {
    this.chosen = drawReplicaThreads(sequence.threadCount, seed, count);
  }

  /** ln Z of each replica, and the information H of the first `replicaCount`. A replica with no weight is left out. */
  evidences(replicaCount: number): { logZs: Float64Array; informations: Float64Array } {
    const logZs = new Float64Array(this.count);
    const informations = new Float64Array(replicaCount);
    const { logVolume, logZ } = this.wholeRun;
    routines.evidences(logZs, informations, ...threadArguments(this.sequence, this.chosen), logVolume, logZ);
    const hasWeight = (_: number, replica: number): boolean => logZs[replica] > -Infinity;
    return { logZs: logZs.filter(hasWeight), informations: informations.filter(hasWeight) };
  }

  /**
   * The Kullback-Leibler divergences of the first `replicaCount` replicas from the whole run, and as `terms` how much
   * each rank adds to them.
   */
  divergences(replicaCount: number): { divergences: Float64Array; terms: Float64Array } {
    const { logVolume, logZ, weights } = this.wholeRun;
    const divergences = new Float64Array(replicaCount);
    const terms = new Float64Array(weights.length);
    routines.divergences(divergences, terms, ...threadArguments(this.sequence, this.chosen), logVolume, logZ, weights);
    return { divergences, terms };
  }

  /**
   * The whole run's ln Z as it stood before each node was removed, and its error from the first `replicaCount`
   * replicas.
   */
  runningEvidence(replicaCount: number): { logZ: Float64Array; logZError: Float64Array } {
    const { logL, threadCount } = this.sequence;
    const logZ = new Float64Array(logL.length);
    const logZError = new Float64Array(logL.length);
    // The whole run, with every thread, comes before the replicas.
    const chosen = new Uint8Array((1 + replicaCount) * threadCount).fill(1);
    chosen.set(this.chosen.subarray(0, replicaCount * threadCount), threadCount);
    routines.running(logZ, logZError, ...threadArguments(this.sequence, chosen));
    return { logZ, logZError };
  }
}
