// The MLFriends region (Buchner 2016, 2019): the union of equal balls around the live points in a whitened space,
// intersected with one bounding ellipsoid.
import { covarianceFactor, logDeterminant, unwhiten, whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { logUnitBallVolume } from "../../numerics/special.js";
import { bootstrapMasks } from "./bootstrap.js";
import { boundingHalfWidths, EllipsoidBound, type EllipsoidShape, fitEllipsoid } from "./ellipsoid.js";
import { WhitenedPoints } from "./friends.js";
import type { Layer } from "./layers.js";
import { isInCube, type LivePoints, type Region, type RegionKind, type RegionShape } from "./region.js";

/** The balls have squared radius `radius2` in the metric of `factor`. Shapes are journalled and sent to workers. */
export interface FriendsShape extends RegionShape {
  readonly live: LivePoints;
  readonly factor: Float64Array;
  readonly radius2: number;
  /** The number of live points that the radius was computed for. Fewer points need a larger radius. */
  readonly radiusCount: number;
  readonly ellipsoid: EllipsoidShape;
}

type Ball = Pick<FriendsShape, "factor" | "radius2" | "radiusCount">;

function logBallVolume({ factor, radius2 }: Ball, dimensions: number): number {
  return logUnitBallVolume(dimensions) + 0.5 * dimensions * Math.log(radius2) + logDeterminant(factor, dimensions);
}

function fitFriends(layer: Layer, live: LivePoints, rng: Rng, previous?: FriendsShape): FriendsShape {
  const { count, dimensions } = live;
  const masks = bootstrapMasks(count, rng);
  const ballIn = (points: WhitenedPoints): Ball => ({
    factor: points.factor,
    radius2: points.bootstrapRadius2(masks),
    radiusCount: count,
  });

  // The contour has only shrunk, so the previous ball is still large enough, unless there are now fewer live points.
  // The layer proposes a new metric, and the smaller of the two balls is kept.
  const inOldMetric = new WhitenedPoints(live, previous?.factor ?? covarianceFactor(live.units, dimensions));
  const oldBall = previous && count >= 0.95 * previous.radiusCount ? previous : ballIn(inOldMetric);
  const { factor, clusters } = layer(inOldMetric, oldBall.radius2);
  const candidate = ballIn(new WhitenedPoints(live, factor));
  const ball = logBallVolume(candidate, dimensions) < logBallVolume(oldBall, dimensions) ? candidate : oldBall;
  return {
    live,
    factor: ball.factor,
    radius2: ball.radius2,
    radiusCount: ball.radiusCount,
    ellipsoid: fitEllipsoid(live, masks),
    clusters: clusters.sizes.filter((size) => size > 1).length,
  };
}

class FriendsRegion implements Region {
  readonly logProposalVolume: number;
  private readonly centres: WhitenedPoints;
  private readonly bound: EllipsoidBound;
  private readonly drawsFromBalls: boolean;
  private readonly whitened: Float64Array;

  constructor(private readonly shape: FriendsShape) {
    const { live, factor, radius2, ellipsoid } = shape;
    const { units, count, dimensions } = live;
    const halfWidths = boundingHalfWidths(factor, dimensions, Math.sqrt(radius2));
    const lower = new Float64Array(dimensions).fill(1);
    const upper = new Float64Array(dimensions);
    for (let at = 0; at < units.length; at++) {
      const k = at % dimensions;
      lower[k] = Math.min(lower[k], units[at] - halfWidths[k]);
      upper[k] = Math.max(upper[k], units[at] + halfWidths[k]);
    }
    this.centres = new WhitenedPoints(live, factor);
    this.bound = new EllipsoidBound(ellipsoid, { lower, upper });
    // Proposals can come from the balls or from the ellipsoid. Both are uniform in the region after rejection, and the
    // one with the smaller total volume has fewer rejections.
    this.logProposalVolume = Math.min(Math.log(count) + logBallVolume(shape, dimensions), this.bound.logProposalVolume);
    this.drawsFromBalls = this.logProposalVolume < this.bound.logProposalVolume;
    this.whitened = new Float64Array(dimensions);
  }

  contains(unit: Float64Array): boolean {
    return this.bound.contains(unit) && this.isInAnyBall(unit);
  }

  propose(rng: Rng, out: Float64Array): boolean {
    if (!this.drawsFromBalls) return this.bound.propose(rng, out) && isInCube(out) && this.isInAnyBall(out);
    const { whitened, centres } = this;
    const { index, points, factor, origin } = centres;
    const rank = rng.below(index.order.length);
    rng.inBall(whitened, Math.sqrt(this.shape.radius2));
    for (let k = 0; k < out.length; k++) whitened[k] += points[index.order[rank] * out.length + k];
    unwhiten(factor, origin, whitened, out);
    if (!isInCube(out) || !this.bound.contains(out)) return false;
    // A point inside several balls is accepted only if it was drawn from the first of them, so overlaps are not
    // favoured.
    return index.search(whitened, 0, this.shape.radius2, 1) > 0 && index.foundRanks[0] === rank;
  }

  private isInAnyBall(unit: Float64Array): boolean {
    const { whitened, centres } = this;
    whiten(centres.factor, centres.origin, unit, 0, whitened);
    return centres.index.search(whitened, 0, this.shape.radius2, 1) > 0;
  }
}

export function mlFriends(layer: Layer): RegionKind<FriendsShape> {
  return {
    fit: (live, rng, previous) => fitFriends(layer, live, rng, previous),
    create: (shape) => new FriendsRegion(shape),
  };
}
