// The evidence Z of a nested sampling run, and of its bootstrap replicas. X is the prior volume that is left.
//
// The arguments that describe the run are the fields of `NodeSequence` in shared/sampling/nested/integrate.ts. Every
// array with one entry for each node is indexed by the node's rank in likelihood. `chosen` has a 1 for each thread
// that a replica includes, for one replica after another.
//
// These sums cannot move to JavaScript without changing results: V8's Math.exp and Math.log round some arguments
// differently from AssemblyScript's. As JavaScript they also make a small fit slower.
import { Bytes, Doubles, doubles, Ints, ints } from "./arrays";

/** Below this, relative to the largest weight, e^x comes close to the denormals, and a weight is taken as 0. */
const MIN_LOG_WEIGHT: f64 = -700;

/** Finds the prior volume that each node stands for. */
class Integrator {
  /** births[rank + 1] is how many nodes become live when the node of that rank is removed. */
  private births: Ints;
  /**
   * For a node that is removed from n live points, with r = 1 if it is replaced and 0 if not: shares[4n + 2r] is
   * ln(ΔX / X), and the next entry is ln(1 - ΔX / X).
   */
  private shares: Doubles;

  constructor(private logL: Doubles, private bornAfter: Ints, private thread: Ints, private threadCount: i32) {
    this.births = ints(logL.length + 1);
    const shares = (this.shares = doubles(4 * (threadCount + 1)));
    // X shrinks by the factor 1 - 1/n for a node that is not replaced, and by e^(-1/n) for one that is.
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
      // Nodes that tie in likelihood count as not replaced.
      // The last live point must leave some volume if more nodes are to come.
      const isReplaced = count == 1 ? remaining > 0 : births[rank + 1] > 0 && isUntied(logL, rank);
      const at = 4 * count + (isReplaced ? 2 : 0);
      count--;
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
    const logRatio = logL[rank] + logWidth[rank] - largest;
    if (!(logRatio > MIN_LOG_WEIGHT)) continue;
    weights[rank] = Math.exp(logRatio);
    total += weights[rank];
  }
  if (total > 0) for (let rank = 0; rank < logL.length; rank++) weights[rank] /= total;
  return largest + Math.log(total);
}

/** The information H = Σ w (ln L - ln Z), in nats, for weights w that sum to 1. */
export function information(logL: Doubles, weights: Doubles, logZ: f64): f64 {
  let sum: f64 = 0;
  // The floor keeps a node with L = 0, and so w = 0, from giving 0 × -Infinity.
  for (let rank = 0; rank < logL.length; rank++) sum += weights[rank] * max(logL[rank] - logZ, -1e300);
  return sum;
}

/**
 * `logZ` gets ln Z as it stood before each node was removed, for the first replica of `chosen`. `deviation` gets the
 * standard deviation of that value over the other replicas, by Welford's running sums.
 */
export function runningEvidence(
  logZ: Doubles, deviation: Doubles, logL: Doubles, bornAfter: Ints, thread: Ints, threadCount: i32, chosen: Bytes,
): void {
  const size = logL.length, replicas = chosen.length / threadCount - 1;
  const integrator = new Integrator(logL, bornAfter, thread, threadCount);
  const logWidth = doubles(size), logVolume = doubles(size), liveCount = ints(size), mean = doubles(size);
  for (let replica = 0; replica <= replicas; replica++) {
    integrator.integrate(logWidth, logVolume, liveCount, chosen, replica);
    let logZSoFar: f64 = -Infinity;
    for (let rank = 0; rank < size; rank++) {
      if (replica == 0) logZ[rank] = logZSoFar;
      else {
        const step = logZSoFar - mean[rank];
        mean[rank] += step / replica;
        deviation[rank] += step * (logZSoFar - mean[rank]);
      }
      const term = logL[rank] + logWidth[rank], gap = abs(logZSoFar - term);
      logZSoFar = max(logZSoFar, term) + (gap < 40 ? Math.log1p(Math.exp(-gap)) : 0);
    }
  }
  for (let rank = 0; rank < size; rank++) deviation[rank] = sqrt(deviation[rank] / (replicas - 1));
}

/**
 * Finds the weights of replicas as `Integrator` would, at a small part of the cost. A replica's X is kept as a ratio to
 * the whole run's, which needs no logarithms.
 */
class Replicator {
  /** The weights of the latest replica, as shares of the whole run's evidence. */
  weights: Doubles;
  /** ΔX / X for a node that is removed from n live points and replaced. For one that is not replaced, it is 1 / n. */
  private replacedShares: Doubles;
  /** L X / Z in the whole run, before each node is removed. */
  private integrand: Doubles;
  /** X before each node is removed, over X after, in the whole run. */
  private volumeRatios: Doubles;
  /** 1 for the usual kind of node: it ties with none below it, and only the next node of its thread replaces it. */
  private isOrdinary: Bytes;
  /**
   * The ranks that are born after each rank, as linked lists that end in -1. `firstBorn[0]` is for the prior's draws.
   */
  private firstBorn: Ints;
  private nextBorn: Ints;
  private threadEnds: Ints;

  constructor(private logL: Doubles, bornAfter: Ints, private thread: Ints, threadCount: i32, logVolume: Doubles, logZ: f64) {
    const size = logL.length;
    this.weights = doubles(size);
    this.replacedShares = doubles(threadCount + 1);
    this.integrand = doubles(size);
    this.volumeRatios = doubles(size);
    this.isOrdinary = new StaticArray<u8>(size);
    this.firstBorn = ints(size + 1).fill(-1);
    this.nextBorn = ints(size);
    this.threadEnds = ints(threadCount);
    for (let n = 0; n <= threadCount; n++) this.replacedShares[n] = -Math.expm1(-1.0 / n);
    for (let rank = 0; rank < size; rank++) {
      const logHeight = logL[rank] + logVolume[rank] - logZ;
      this.integrand[rank] = logHeight > -200 ? Math.exp(logHeight) : 0;
      this.volumeRatios[rank] = Math.exp(logVolume[rank] - logVolume[min(rank + 1, size - 1)]);
      this.nextBorn[rank] = this.firstBorn[bornAfter[rank] + 1];
      this.firstBorn[bornAfter[rank] + 1] = this.threadEnds[thread[rank]] = rank;
    }
    for (let rank = 0; rank < size; rank++) {
      const child = this.firstBorn[rank + 1];
      this.isOrdinary[rank] = <u8>(child >= 0 && this.nextBorn[child] < 0 && thread[child] == thread[rank] && isUntied(logL, rank));
    }
  }

  /** Fills `weights` for one replica, and returns their sum. */
  replicate(chosen: Bytes, replica: i32): f64 {
    const threadCount = this.threadEnds.length, first = replica * threadCount, weights = this.weights;
    let end = -1, count = this.birthsAfter(-1, chosen, first), total: f64 = 0, ratio: f64 = 1;
    for (let thread = 0; thread < threadCount; thread++) if (chosen[first + thread]) end = max(end, this.threadEnds[thread]);
    for (let rank = 0; rank < weights.length; rank++) {
      // This 0 or 1 is used as a factor. A random half of the nodes is included, so a branch would be mispredicted.
      const included = <i32>chosen[first + this.thread[rank]];
      let share = included * this.replacedShares[count];
      if (!this.isOrdinary[rank]) {
        const births = this.birthsAfter(rank, chosen, first);
        const isReplaced = count == 1 ? rank < end : births > 0 && isUntied(this.logL, rank);
        if (included && !isReplaced) share = 1.0 / count;
        count += births - included;
      }
      const weight = this.integrand[rank] * ratio * share;
      weights[rank] = weight;
      total += weight;
      ratio *= (1 - share) * this.volumeRatios[rank];
    }
    return total;
  }

  private birthsAfter(rank: i32, chosen: Bytes, first: i32): i32 {
    let births = 0;
    for (let child = this.firstBorn[rank + 1]; child >= 0; child = this.nextBorn[child]) births += chosen[first + this.thread[child]];
    return births;
  }
}

/**
 * Each replica's ln Z, and the information of as many as `informations` holds. `logVolume` and `logZ` are the whole
 * run's.
 */
export function replicaEvidences(
  logZs: Doubles, informations: Doubles,
  logL: Doubles, bornAfter: Ints, thread: Ints, threadCount: i32, chosen: Bytes, logVolume: Doubles, logZ: f64,
): void {
  const replicator = new Replicator(logL, bornAfter, thread, threadCount, logVolume, logZ), weights = replicator.weights;
  for (let replica = 0; replica < logZs.length; replica++) {
    const total = replicator.replicate(chosen, replica);
    logZs[replica] = logZ + Math.log(total);
    if (replica < informations.length) informations[replica] = information(logL, weights, logZs[replica]) / total;
  }
}

/**
 * `sums` gets each replica's Kullback-Leibler divergence Σ w' ln(w' / w) from the whole run's `weights` w. `terms` gets
 * each node's positive terms of that sum, added over the replicas.
 */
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
