// The metrics of MLFriends, which UltraNest calls layers. A layer estimates a covariance of the live points, and
// returns its Cholesky factor. Distances between points are measured after whitening by that factor.
import { covarianceFactor } from "../../numerics/linear-algebra.js";
import type { Clusters, WhitenedPoints } from "./friends.js";

/**
 * Estimates a new factor from the live points, whitened by the previous factor and clustered by the previous radius.
 */
export type Layer = (whitened: WhitenedPoints, radius2: number) => { factor: Float64Array; clusters: Clusters };

/** A local mean uses at most this many neighbours. More would hardly change it. */
const MAX_NEIGHBOURS = 24;

/** A diagonal covariance: only the standard deviation along each axis. */
export const scalingLayer: Layer = (whitened, radius2) => ({
  factor: covarianceFactor(whitened.live.units, whitened.live.dimensions, "diagonal"),
  clusters: whitened.clusters(radius2),
});

/**
 * Subtracts from each point its cluster's mean, so that the covariance describes the modes, not the gaps between them.
 */
export const affineLayer: Layer = (whitened, radius2) => {
  const { units, dimensions, count } = whitened.live;
  const clusters = whitened.clusters(radius2);
  const { labels, sizes } = clusters;
  const means = new Float64Array(sizes.length * dimensions);
  for (let i = 0; i < count; i++) {
    for (let k = 0; k < dimensions; k++)
      means[labels[i] * dimensions + k] += units[i * dimensions + k] / sizes[labels[i]];
  }
  const centred = units.slice();
  for (let i = 0; i < count; i++)
    for (let k = 0; k < dimensions; k++) centred[i * dimensions + k] -= means[labels[i] * dimensions + k];
  return { factor: covarianceFactor(centred, dimensions), clusters };
};

/**
 * Subtracts from each point its neighbours' mean, so that the covariance describes the local shape of a curved mode.
 */
export const localAffineLayer: Layer = (whitened, radius2) => {
  const { units, dimensions } = whitened.live;
  const { index } = whitened;
  const centred = units.slice();
  const clusters = whitened.clusters(radius2, (point, neighbourCount) => {
    const stride = Math.ceil(neighbourCount / MAX_NEIGHBOURS);
    const share = 1 / Math.ceil(neighbourCount / stride);
    for (let n = 0; n < neighbourCount; n += stride) {
      const neighbour = index.order[index.foundRanks[n]];
      for (let k = 0; k < dimensions; k++) centred[point * dimensions + k] -= share * units[neighbour * dimensions + k];
    }
  });
  return { factor: covarianceFactor(centred, dimensions), clusters };
};
