// Bootstrap replicas, each of a random half of the threads. A half has twice the variance of the whole and
// contains it, so replicas scatter about the whole run just as whole runs scatter about the truth. (Keeping the
// distinct threads of a resample, 63 % of them, would give only 0.76 of that scatter.)
import { Purpose, Rng } from "../../numerics/random.js";
import { routine } from "../../numerics/routines.js";
import { type Integral, type Sequence, type ThreadArguments, threadArguments } from "./integrate.js";

type Outputs = [Float64Array, Float64Array];
type Whole = [logVolume: Float64Array, logZ: number];
const routines = {
  evidences: routine<[...Outputs, ...ThreadArguments, ...Whole]>("replicaEvidences", 2),
  divergences: routine<[...Outputs, ...ThreadArguments, ...Whole, weights: Float64Array]>("divergences", 2),
  running: routine<[...Outputs, ...ThreadArguments]>("runningEvidence", 2),
};

/** For each replica in turn, a 1 for each thread that it has. */
export function chosenThreads(threadCount: number, seed: number, replicas: number): Uint8Array {
  const chosen = new Uint8Array(threadCount * replicas);
  for (let replica = 0, at = 0; replica < replicas; replica++) {
    const rng = new Rng(seed, Purpose.bootstrapEvidence, replica);
    for (let thread = 0, bits = 0; thread < threadCount; thread++, bits >>>= 1)
      chosen[at++] = (thread % 32 ? bits : (bits = rng.bits())) & 1;
  }
  return chosen;
}

export class Replicas {
  private readonly chosen: Uint8Array;

  constructor(
    private readonly sequence: Sequence,
    private readonly whole: Integral,
    seed: number,
    private readonly count: number,
  ) {
    this.chosen = chosenThreads(sequence.threadCount, seed, count);
  }

  /** ln Z of each, and the information H of the first `few`. A replica with no weight at all is left out. */
  evidences(few: number): { logZs: Float64Array; informations: Float64Array } {
    const [logZs, informations] = [new Float64Array(this.count), new Float64Array(few)];
    const { logVolume, logZ } = this.whole;
    routines.evidences(logZs, informations, ...threadArguments(this.sequence, this.chosen), logVolume, logZ);
    const hasWeight = (_: number, replica: number): boolean => logZs[replica] > -Infinity;
    return { logZs: logZs.filter(hasWeight), informations: informations.filter(hasWeight) };
  }

  /** The Kullback-Leibler divergences of the first `few` from the whole run, and how much each rank adds to them. */
  divergences(few: number): { divergences: Float64Array; terms: Float64Array } {
    const { logVolume, logZ, weights } = this.whole;
    const [divergences, terms] = [new Float64Array(few), new Float64Array(weights.length)];
    routines.divergences(divergences, terms, ...threadArguments(this.sequence, this.chosen), logVolume, logZ, weights);
    return { divergences, terms };
  }

  /** The whole run's ln Z as it stood before each node left, and its error from the first `few` replicas. */
  runningEvidence(few: number): { logZ: Float64Array; logZError: Float64Array } {
    const { logL, threadCount } = this.sequence;
    const [logZ, logZError] = [new Float64Array(logL.length), new Float64Array(logL.length)];
    const chosen = new Uint8Array((1 + few) * threadCount).fill(1);
    chosen.set(this.chosen.subarray(0, few * threadCount), threadCount);
    routines.running(logZ, logZError, ...threadArguments(this.sequence, chosen));
    return { logZ, logZError };
  }
}
