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

/** The same replicas, at a tenth of the cost. Their volumes are kept as ratios to the whole run's, which needs no logarithms. */
export class Replicator {
  /** At 4n + 2r, the share of X that a node takes among n; next, the share that it leaves. r = 1 if replaced; n = 0 if left out. */
  private readonly shares: Float64Array;
  /** L X / Z in the whole run before each node leaves; and by what factor X was larger then than after. */
  private readonly heights: Float64Array;
  private readonly falls: Float64Array;
  private readonly isUntied: Uint8Array;
  private readonly births: Int32Array;
  private readonly weights: Float64Array;

  constructor(
    private readonly sequence: Sequence,
    private readonly whole: Integral,
    private readonly seed: number,
  ) {
    const { logL, threadCount } = sequence;
    const size = logL.length;
    const shares = (this.shares = new Float64Array(4 * (threadCount + 1)));
    shares[1] = shares[3] = 1;
    for (let n = 1; n <= threadCount; n++) shares.set([1 / n, 1 - 1 / n, -Math.expm1(-1 / n), Math.exp(-1 / n)], 4 * n);
    [this.heights, this.falls, this.weights] = [size, size, size].map((length) => new Float64Array(length));
    [this.isUntied, this.births] = [new Uint8Array(size), new Int32Array(size + 1)];
    for (let rank = 0; rank < size; rank++) {
      const logHeight = logL[rank] + whole.logVolume[rank] - whole.logZ;
      this.heights[rank] = logHeight > -200 ? Math.exp(logHeight) : 0;
      this.falls[rank] = Math.exp(whole.logVolume[rank] - whole.logVolume[Math.min(rank + 1, size - 1)]);
      this.isUntied[rank] = Number(rank === 0 || logL[rank] !== logL[rank - 1]);
    }
  }

  /** Each overwrites the last. */
  replica(index: number): Replica {
    const { shares, heights, falls, isUntied, births, weights } = this;
    const { bornAfter, thread, threadCount } = this.sequence;
    const chosen = chosenThreads(threadCount, this.seed, index);
    const size = weights.length;
    let remaining = 0;
    let total = 0;
    births.fill(0);
    for (let rank = 0; rank < size; rank++) {
      const counts = chosen[thread[rank]];
      births[bornAfter[rank] + 1] += counts;
      remaining += counts;
    }
    // Half the nodes count, at random, so a branch on that would be mispredicted.
    for (let rank = 0, count = 0, ratio = 1; rank < size; rank++) {
      const counts = chosen[thread[rank]];
      count += births[rank];
      remaining -= counts;
      const isReplaced = count === 1 ? Number(remaining > 0) : ((0 - births[rank + 1]) >>> 31) & isUntied[rank];
      const at = counts * (4 * count + 2 * isReplaced);
      total += weights[rank] = heights[rank] * ratio * shares[at];
      ratio *= shares[at + 1] * falls[rank];
      count -= counts;
    }
    return { logZ: this.whole.logZ + Math.log(total), weights, total };
  }
}
