// The evidence of a nested sampling run, and of its replicas. The arguments that describe the run are those of
// `Sequence` in shared/sampling/nested/integrate.ts, and all arrays of that length are indexed by rank.
// `chosen` has a 1 for each thread that counts, for one replica after another.
import { Bytes, Doubles, doubles, Ints, ints } from "./arrays";

class Integrator {
  /** births[rank + 1] enter after that rank. */
  private births: Ints;
  /** At 4n + 2r, ln of the share of X that a node takes among n; next, of the share that it leaves. r = 1 if replaced. */
  private shares: Doubles;

  constructor(private logL: Doubles, private bornAfter: Ints, private thread: Ints, private threadCount: i32) {
    this.births = ints(logL.length + 1);
    const shares = (this.shares = doubles(4 * (threadCount + 1)));
    // A leaf leaves X (1 - 1/n); a node that is replaced, X e^(-1/n).
    for (let n = 1; n <= threadCount; n++) {
      shares[4 * n] = -Math.log(n);
      shares[4 * n + 1] = Math.log1p(-1.0 / n);
      shares[4 * n + 2] = Math.log(-Math.expm1(-1.0 / n));
      shares[4 * n + 3] = -1.0 / n;
    }
  }

  integrate(logWidth: Doubles, logVolume: Doubles, liveCount: Ints, chosen: Bytes, replica: i32): void {
    const logL = this.logL, thread = this.thread, births = this.births, first = replica * this.threadCount;
    let remaining = 0, count = 0, logX: f64 = 0;
    births.fill(0);
    for (let rank = 0; rank < logL.length; rank++) {
      births[this.bornAfter[rank] + 1] += chosen[first + thread[rank]];
      remaining += chosen[first + thread[rank]];
    }
    for (let rank = 0; rank < logL.length; rank++) {
      count += births[rank];
      liveCount[rank] = count;
      logVolume[rank] = logX;
      logWidth[rank] = -Infinity;
      if (!chosen[first + thread[rank]]) continue;
      remaining--;
      // Tied nodes are leaves. The last live point must leave some volume if more nodes are to come.
      const isReplaced = count == 1 ? remaining > 0 : births[rank + 1] > 0 && isUntied(logL, rank);
      const at = 4 * count-- + (isReplaced ? 2 : 0);
      logWidth[rank] = logX + this.shares[at];
      logX += this.shares[at + 1];
    }
  }
}

@inline function isUntied(logL: Doubles, rank: i32): bool {
  return rank == 0 || logL[rank] != logL[rank - 1];
}

/** Returns ln Z. The posterior `weights` sum to 1. */
export function integrate(
  logWidth: Doubles, logVolume: Doubles, liveCount: Ints, weights: Doubles,
  logL: Doubles, bornAfter: Ints, thread: Ints, threadCount: i32, chosen: Bytes,
): f64 {
  new Integrator(logL, bornAfter, thread, threadCount).integrate(logWidth, logVolume, liveCount, chosen, 0);
  let largest: f64 = -Infinity, total: f64 = 0;
  for (let rank = 0; rank < logL.length; rank++) largest = max(largest, logL[rank] + logWidth[rank]);
  for (let rank = 0; rank < logL.length; rank++) {
    const below = logL[rank] + logWidth[rank] - largest;
    if (below > -700) total += weights[rank] = Math.exp(below);
  }
  if (total > 0) for (let rank = 0; rank < logL.length; rank++) weights[rank] /= total;
  return largest + Math.log(total);
}

/** ln Z before each node left in the first of `chosen`, and its standard deviation over the others (Welford's sums). */
export function runningEvidence(
  logZ: Doubles, deviation: Doubles, logL: Doubles, bornAfter: Ints, thread: Ints, threadCount: i32, chosen: Bytes,
): void {
  const size = logL.length, replicas = chosen.length / threadCount - 1;
  const integrator = new Integrator(logL, bornAfter, thread, threadCount);
  const logWidth = doubles(size), logVolume = doubles(size), liveCount = ints(size), mean = doubles(size);
  for (let replica = 0; replica <= replicas; replica++) {
    integrator.integrate(logWidth, logVolume, liveCount, chosen, replica);
    let soFar: f64 = -Infinity;
    for (let rank = 0; rank < size; rank++) {
      if (replica == 0) logZ[rank] = soFar;
      else {
        const step = soFar - mean[rank];
        mean[rank] += step / replica;
        deviation[rank] += step * (soFar - mean[rank]);
      }
      const term = logL[rank] + logWidth[rank], gap = abs(soFar - term);
      soFar = max(soFar, term) + (gap < 40 ? Math.log1p(Math.exp(-gap)) : 0);
    }
  }
  for (let rank = 0; rank < size; rank++) deviation[rank] = sqrt(deviation[rank] / (replicas - 1));
}

/** The same replicas, at a small part of the cost. Their volumes are kept as ratios to the whole run's, which needs no logarithms. */
class Replicator {
  /** Of the last replica, as shares of the whole run's evidence. */
  weights: Doubles;
  /** Among n live points, the share of X that a node takes if it is replaced. If not, it takes 1 / n. */
  private takes: Doubles;
  /** L X / Z in the whole run before each node leaves; and by what factor X was larger then than after. */
  private heights: Doubles;
  private falls: Doubles;
  /** 1 for a node that ties with none below it, and is followed by its own thread's next and no other. Most are. */
  private isPlain: Bytes;
  /** The ranks that are born after each rank, as linked lists that end in -1. `firstBorn[0]` is for the prior's draws. */
  private firstBorn: Ints;
  private nextBorn: Ints;
  private threadEnds: Ints;

  constructor(private logL: Doubles, bornAfter: Ints, private thread: Ints, threadCount: i32, logVolume: Doubles, logZ: f64) {
    const size = logL.length;
    this.weights = doubles(size);
    this.takes = doubles(threadCount + 1);
    this.heights = doubles(size);
    this.falls = doubles(size);
    this.isPlain = new StaticArray<u8>(size);
    this.firstBorn = ints(size + 1).fill(-1);
    this.nextBorn = ints(size);
    this.threadEnds = ints(threadCount);
    for (let n = 0; n <= threadCount; n++) this.takes[n] = -Math.expm1(-1.0 / n);
    for (let rank = 0; rank < size; rank++) {
      const logHeight = logL[rank] + logVolume[rank] - logZ;
      this.heights[rank] = logHeight > -200 ? Math.exp(logHeight) : 0;
      this.falls[rank] = Math.exp(logVolume[rank] - logVolume[min(rank + 1, size - 1)]);
      this.nextBorn[rank] = this.firstBorn[bornAfter[rank] + 1];
      this.firstBorn[bornAfter[rank] + 1] = this.threadEnds[thread[rank]] = rank;
    }
    for (let rank = 0; rank < size; rank++) {
      const child = this.firstBorn[rank + 1];
      this.isPlain[rank] = <u8>(child >= 0 && this.nextBorn[child] < 0 && thread[child] == thread[rank] && isUntied(logL, rank));
    }
  }

  /** Returns the sum of its weights. */
  replicate(chosen: Bytes, replica: i32): f64 {
    const threadCount = this.threadEnds.length, first = replica * threadCount, weights = this.weights;
    let end = -1, count = this.birthsAfter(-1, chosen, first), total: f64 = 0, ratio: f64 = 1;
    for (let own = 0; own < threadCount; own++) if (chosen[first + own]) end = max(end, this.threadEnds[own]);
    for (let rank = 0; rank < weights.length; rank++) {
      // Half the nodes count, at random, so a branch on that would be mispredicted.
      const counts = <i32>chosen[first + this.thread[rank]];
      let share = counts * this.takes[count];
      if (!this.isPlain[rank]) {
        const births = this.birthsAfter(rank, chosen, first);
        const isReplaced = count == 1 ? rank < end : births > 0 && isUntied(this.logL, rank);
        if (counts && !isReplaced) share = 1.0 / count;
        count += births - counts;
      }
      const weight = this.heights[rank] * ratio * share;
      weights[rank] = weight;
      total += weight;
      ratio *= (1 - share) * this.falls[rank];
    }
    return total;
  }

  private birthsAfter(rank: i32, chosen: Bytes, first: i32): i32 {
    let births = 0;
    for (let child = this.firstBorn[rank + 1]; child >= 0; child = this.nextBorn[child]) births += chosen[first + this.thread[child]];
    return births;
  }
}

/** Each replica's ln Z, and for the first few the information H = Σ w (ln L - ln Z). `logVolume` and `logZ` are the whole run's. */
export function replicaEvidences(
  logZs: Doubles, informations: Doubles,
  logL: Doubles, bornAfter: Ints, thread: Ints, threadCount: i32, chosen: Bytes, logVolume: Doubles, logZ: f64,
): void {
  const replicator = new Replicator(logL, bornAfter, thread, threadCount, logVolume, logZ), weights = replicator.weights;
  for (let replica = 0; replica < logZs.length; replica++) {
    const total = replicator.replicate(chosen, replica), own = logZ + Math.log(total);
    logZs[replica] = own;
    if (replica >= informations.length) continue;
    let sum: f64 = 0;
    for (let rank = 0; rank < logL.length; rank++) sum += weights[rank] * max(logL[rank] - own, -1e300);
    informations[replica] = sum / total;
  }
}

/** Each replica's Kullback-Leibler divergence from the whole run's `weights`, and each rank's positive terms, summed over all. */
export function divergences(
  sums: Doubles, terms: Doubles,
  logL: Doubles, bornAfter: Ints, thread: Ints, threadCount: i32, chosen: Bytes, logVolume: Doubles, logZ: f64, weights: Doubles,
): void {
  const replicator = new Replicator(logL, bornAfter, thread, threadCount, logVolume, logZ);
  for (let replica = 0; replica < sums.length; replica++) {
    const total = replicator.replicate(chosen, replica);
    for (let rank = 0; rank < logL.length; rank++) {
      const weight = replicator.weights[rank] / total;
      if (!(weights[rank] > 0 && weight > 1e-7)) continue;
      const term = weight * Math.log(weight / weights[rank]);
      sums[replica] += term;
      terms[rank] += max(0, term);
    }
  }
}
