// A layer learns the metric in which live points are compared: the Cholesky factor of a covariance.
import { factorOf } from "../../numerics/linear-algebra.js";
import type { Clusters, WhitenedPoints } from "./friends.js";

/** Learns a new factor from the points as the previous metric and radius see them. */
export type Layer = (seen: WhitenedPoints, radius2: number) => { factor: Float64Array; clusters: Clusters };

/** A mean of this many neighbours is as good as one of all. */
const MAX_NEIGHBOURS = 24;

/** Only the spread along each axis. */
export const scalingLayer: Layer = (seen, radius2) => ({
  factor: factorOf(seen.live.units, seen.live.dimensions, "diagonal"),
  clusters: seen.clusters(radius2),
});

/** Centres each point on its cluster, to learn the shape of the modes and not the gaps between them. */
export const affineLayer: Layer = (seen, radius2) => {
  const { units, dimensions, count } = seen.live;
  const clusters = seen.clusters(radius2);
  const { labels, sizes } = clusters;
  const means = new Float64Array(sizes.length * dimensions);
  for (let i = 0; i < count; i++) {
    for (let k = 0; k < dimensions; k++)
      means[labels[i] * dimensions + k] += units[i * dimensions + k] / sizes[labels[i]];
  }
  const centred = units.slice();
  for (let i = 0; i < count; i++)
    for (let k = 0; k < dimensions; k++) centred[i * dimensions + k] -= means[labels[i] * dimensions + k];
  return { factor: factorOf(centred, dimensions), clusters };
};

/** Centres each point on its neighbours, to learn the local shape of a curved mode too. */
export const localAffineLayer: Layer = (seen, radius2) => {
  const { units, dimensions } = seen.live;
  const { index } = seen;
  const centred = units.slice();
  const clusters = seen.clusters(radius2, (point, found) => {
    const stride = Math.ceil(found / MAX_NEIGHBOURS);
    const share = 1 / Math.ceil(found / stride);
    for (let n = 0; n < found; n += stride) {
      const neighbour = index.order[index.found[n]];
      for (let k = 0; k < dimensions; k++) centred[point * dimensions + k] -= share * units[neighbour * dimensions + k];
    }
  });
  return { factor: factorOf(centred, dimensions), clusters };
};
