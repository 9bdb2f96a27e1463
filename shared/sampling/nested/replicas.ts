// Bootstrap replicas, each of a random half of the threads. A half has twice the variance of the whole and
// contains it, so replicas scatter about the whole run just as whole runs scatter about the truth. (Keeping the
// distinct threads of a resample, 63 % of them, would give only 0.76 of that scatter.)
import { Purpose, Rng } from "../../numerics/random.js";
import { type Integral, Integrator, type Sequence } from "./integrate.js";

function chosenThreads(count: number, seed: number, replica: number): Uint8Array {
  const rng = new Rng(seed, Purpose.bootstrapEvidence, replica);
  const chosen = new Uint8Array(count);
  for (let thread = 0; thread < count; thread++) chosen[thread] = rng.bits() >>> 31;
  return chosen;
}

/** Each overwrites the last. */
export function* replicaIntegrals(sequence: Sequence, seed: number, count: number): Generator<Integral> {
  const integrator = new Integrator(sequence);
  for (let replica = 0; replica < count; replica++)
    yield integrator.integrate(chosenThreads(sequence.threadCount, seed, replica));
}

export interface Replica {
  readonly logZ: number;
  /** They sum to `total`. */
  readonly weights: Float64Array;
  readonly total: number;
}

/** The same replicas, at a small part of the cost. Their volumes are kept as ratios to the whole run's, which needs no logarithms. */
export class Replicator {
  /** Among n live points, the share of X that a node takes if it is replaced. If not, it takes 1 / n. */
  private readonly takes: Float64Array;
  /** L X / Z in the whole run before each node leaves; and by what factor X was larger then than after. */
  private readonly heights: Float64Array;
  private readonly falls: Float64Array;
  /** 1 for a node that ties with none below it, and is followed by its own thread's next and no other. Most are. */
  private readonly isPlain: Uint8Array;
  /** The ranks that are born after each rank, as linked lists that end in -1. `firstBorn[0]` is for the prior's draws. */
  private readonly firstBorn: Int32Array;
  private readonly nextBorn: Int32Array;
  private readonly threadEnds: Int32Array;
  private readonly weights: Float64Array;

  constructor(
    private readonly sequence: Sequence,
    private readonly whole: Integral,
    private readonly seed: number,
  ) {
    const { logL, bornAfter, thread, threadCount } = sequence;
    const size = logL.length;
    this.takes = new Float64Array(threadCount + 1).map((_, n) => -Math.expm1(-1 / n));
    [this.heights, this.falls, this.weights] = [size, size, size].map((length) => new Float64Array(length));
    [this.firstBorn, this.nextBorn, this.threadEnds] = [size + 1, size, threadCount].map((length) =>
      new Int32Array(length).fill(-1),
    );
    this.isPlain = new Uint8Array(size);
    for (let rank = 0; rank < size; rank++) {
      const logHeight = logL[rank] + whole.logVolume[rank] - whole.logZ;
      this.heights[rank] = logHeight > -200 ? Math.exp(logHeight) : 0;
      this.falls[rank] = Math.exp(whole.logVolume[rank] - whole.logVolume[Math.min(rank + 1, size - 1)]);
      this.nextBorn[rank] = this.firstBorn[bornAfter[rank] + 1];
      this.firstBorn[bornAfter[rank] + 1] = this.threadEnds[thread[rank]] = rank;
    }
    for (let rank = 0; rank < size; rank++) {
      const child = this.firstBorn[rank + 1];
      this.isPlain[rank] = Number(
        child >= 0 && this.nextBorn[child] < 0 && thread[child] === thread[rank] && this.isUntied(rank),
      );
    }
  }

  /** Each overwrites the last. */
  replica(index: number): Replica {
    const { takes, heights, falls, isPlain, threadEnds, weights } = this;
    const { thread, threadCount } = this.sequence;
    const chosen = chosenThreads(threadCount, this.seed, index);
    let end = -1;
    for (let own = 0; own < threadCount; own++) end = Math.max(end, chosen[own] * (threadEnds[own] + 1) - 1);
    let count = this.birthsAfter(-1, chosen);
    let total = 0;
    for (let rank = 0, ratio = 1; rank < weights.length; rank++) {
      // Half the nodes count, at random, so a branch on that would be mispredicted.
      const counts = chosen[thread[rank]];
      let share = counts * takes[count];
      if (!isPlain[rank]) {
        const births = this.birthsAfter(rank, chosen);
        const isReplaced = count === 1 ? rank < end : births > 0 && this.isUntied(rank);
        if (counts && !isReplaced) share = 1 / count;
        count += births - counts;
      }
      total += weights[rank] = heights[rank] * ratio * share;
      ratio *= (1 - share) * falls[rank];
    }
    return { logZ: this.whole.logZ + Math.log(total), weights, total };
  }

  private isUntied(rank: number): boolean {
    return rank === 0 || this.sequence.logL[rank] !== this.sequence.logL[rank - 1];
  }

  private birthsAfter(rank: number, chosen: Uint8Array): number {
    let births = 0;
    for (let child = this.firstBorn[rank + 1]; child >= 0; child = this.nextBorn[child])
      births += chosen[this.sequence.thread[child]];
    return births;
  }
}
