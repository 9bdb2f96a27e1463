/**
 * Integrals over bins, each a weighted sum over `count` nodes from `first`. The weights of all bins lie one after
 * another.
 */
export interface Quadrature {
  readonly first: Int32Array;
  readonly count: Int32Array;
  readonly weights: Float64Array;
}

export function applyQuadrature({ first, count, weights }: Quadrature, atNodes: Float64Array): Float64Array {
  const sums = new Float64Array(first.length);
  for (let bin = 0, at = 0; bin < sums.length; bin++) {
    for (let node = first[bin]; node < first[bin] + count[bin]; node++) sums[bin] += weights[at++] * atNodes[node];
  }
  return sums;
}
