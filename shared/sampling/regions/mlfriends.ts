import { factorOf, logDeterminant, unwhiten, whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { logUnitBallVolume } from "../../numerics/special.js";
import { bootstrapMasks } from "./bootstrap.js";
import { axisReach, EllipsoidBound, type EllipsoidShape, fitEllipsoid } from "./ellipsoid.js";
import { WhitenedPoints } from "./friends.js";
import type { Layer } from "./layers.js";
import { isInCube, type LivePoints, type Region, type RegionKind, type RegionShape } from "./region.js";

/** A ball around each live point, in the metric of `factor`, all cut to one ellipsoid. */
export interface FriendsShape extends RegionShape {
  readonly live: LivePoints;
  readonly factor: Float64Array;
  readonly radius2: number;
  /** How many live points the radius was found for. It does not hold for fewer. */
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

  // The volume has only shrunk, so the previous ball still serves, unless the live points have thinned out.
  const seen = new WhitenedPoints(live, previous?.factor ?? factorOf(live.units, dimensions));
  const old = previous && count >= 0.95 * previous.radiusCount ? previous : ballIn(seen);
  const { factor, clusters } = layer(seen, old.radius2);
  const candidate = ballIn(new WhitenedPoints(live, factor));
  const {
    radius2,
    radiusCount,
    factor: chosen,
  } = logBallVolume(candidate, dimensions) < logBallVolume(old, dimensions) ? candidate : old;
  return {
    live,
    factor: chosen,
    radius2,
    radiusCount,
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
    const reach = axisReach(factor, dimensions, Math.sqrt(radius2));
    const lower = new Float64Array(dimensions).fill(1);
    const upper = new Float64Array(dimensions);
    for (let at = 0; at < units.length; at++) {
      const k = at % dimensions;
      lower[k] = Math.min(lower[k], units[at] - reach[k]);
      upper[k] = Math.max(upper[k], units[at] + reach[k]);
    }
    this.centres = new WhitenedPoints(live, factor);
    this.bound = new EllipsoidBound(ellipsoid, { lower, upper });
    // Both ways are uniform in the region; the one that spreads its tries over less volume wastes fewer.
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
    // A point under several balls counts only for the first of them, which makes the union uniform.
    return index.search(whitened, 0, this.shape.radius2, 1) > 0 && index.found[0] === rank;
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
