// The learned bound: a few ellipsoids that follow the live points' shape, each cut by a quadratic model of ln L.
// Both are set by points that the fit had not seen, with a margin. docs/sampling.md has the method.
import { Cloud } from "../../../kernel/cloud.js";
import { extent } from "../../../numerics/arrays.js";
import type { Rng } from "../../../numerics/random.js";
import type { EllipsoidShape } from "../ellipsoid.js";
import type { LivePoints } from "../region.js";
import { type Group, membersOf, regroup, sight, type Sighting } from "./groups.js";
import { fitQuadratic, termCount } from "./quadratic.js";

/** The cost of a quadratic grows as the fourth power of this. */
export const MAX_LEARNED_DIMENSIONS = 16;
/** An ellipsoid's squared radius is this many times that of its farthest live point. */
const ENLARGEMENT = 1.4;
/** With 1, the highest live points of a round contour would just have room. */
const ROOM = 1.3;
const POINTS_PER_TERM = 1.5;

export interface RatedPoints extends LivePoints {
  readonly logL: Float64Array;
}

/** ln L is taken as `offset` plus a quadratic in the whitened coordinates, good to within `margin`. */
interface Surface {
  readonly offset: number;
  readonly coefficients: Float64Array;
  readonly margin: number;
}

export interface PatchModel extends Group {
  readonly surface?: Surface;
}

/** The points of an ellipsoid at which the quadratic, if there is one, is at least `level`. */
export interface Patch extends EllipsoidShape {
  readonly coefficients?: Float64Array;
  readonly level: number;
}

/** Of points that are uniform in an ellipsoid, this is the squared Mahalanobis distance to its edge. */
const edge2 = (dimensions: number): number => dimensions + 2;

function fitSurface(
  group: Group,
  g: number,
  cloud: Cloud,
  logL: Float64Array,
  liveCount: number,
  sighting: Sighting,
): Surface | undefined {
  const { count, dimensions } = cloud;
  const [owners, squares] = [cloud.view(sighting.owners), cloud.view(cloud.after(sighting.squares, g))];
  const chosen: number[] = [];
  for (let i = 0; i < count; i++) if (owners[i] === g || squares[i] < edge2(dimensions)) chosen.push(i);
  if (chosen.length < POINTS_PER_TERM * termCount(dimensions)) return undefined;
  const isLiveMember = chosen.map((i) => i < liveCount && owners[i] === g);
  const offset = logL[chosen[0]];
  const values = new Float64Array(chosen.length);
  for (let n = 0; n < chosen.length; n++) values[n] = logL[chosen[n]] - offset;
  const { coefficients, fitted, errors } = Cloud.briefly(() => fitQuadratic(cloud.subset(chosen), group, values));
  let total = 0;
  let lowestSeen = Infinity;
  let lowestUnseen = Infinity;
  for (let n = 0; n < chosen.length; n++) {
    total += errors[n] * errors[n];
    if (!isLiveMember[n]) continue;
    lowestSeen = Math.min(lowestSeen, fitted[n]);
    lowestUnseen = Math.min(lowestUnseen, values[n] - errors[n]);
  }
  // The last term is for rounding, which is all the error that a plateau or a Gaussian has.
  const margin = Math.sqrt(total / chosen.length) + Math.max(0, lowestSeen - lowestUnseen) + 1e-9 * Math.abs(offset);
  return Number.isFinite(margin) ? { offset, coefficients, margin } : undefined;
}

/** From `liveCount` live points, followed by some that have just left. Without `mayGrow`, there will be no more groups than before. */
export function learn(
  points: RatedPoints,
  liveCount: number,
  rng: Rng,
  previous: readonly Group[] = [],
  mayGrow = true,
): PatchModel[] {
  const cloud = Cloud.of(points.units, points.dimensions);
  const groups = regroup(cloud, rng, previous, mayGrow);
  const sighting = sight(groups, cloud);
  return groups.map((group, g) => {
    const { weight, centre, factor } = group;
    return { weight, centre, factor, surface: fitSurface(group, g, cloud, points.logL, liveCount, sighting) };
  });
}

let lastRoom = { dimensions: 0, room: new Float64Array(0) };

/**
 * A live point with a share v of the others above it lies 1 - v^(1/d) of the way from a round contour to its middle.
 * It is given room to match, so that the bound reaches out where ln L is still high at its edge, as in a funnel's neck.
 */
function roomByRank(count: number, dimensions: number): Float64Array {
  if (lastRoom.room.length !== count || lastRoom.dimensions !== dimensions) {
    const depth = (rank: number): number => 1 - ((rank + 1) / count) ** (1 / dimensions);
    lastRoom = {
      dimensions,
      room: new Float64Array(count).map((_, rank) => ROOM * Math.sqrt(edge2(dimensions)) * depth(rank)),
    };
  }
  return lastRoom.room;
}

/** The live points are given from the highest down. Each is in a patch, however old the lessons are. */
export function patchesAround(
  lessons: readonly PatchModel[],
  { units, dimensions }: LivePoints,
  threshold: number,
): Patch[] {
  const cloud = Cloud.of(units, dimensions);
  const sighting = sight(lessons, cloud);
  const room = roomByRank(cloud.count, dimensions);
  return membersOf(lessons, cloud, sighting).flatMap((members, g) => {
    if (members.length === 0) return [];
    const { weight, centre, factor, surface } = lessons[g];
    const squares = cloud.view(cloud.after(sighting.squares, g));
    let farthest2 = 0;
    let roomy = 0;
    for (const i of members) {
      farthest2 = Math.max(farthest2, squares[i]);
      roomy = Math.max(roomy, Math.sqrt(squares[i]) + room[i]);
    }
    // Had the farthest point been left out of the covariance, it would lie this far off (Sherman and Morrison).
    const unseen2 = farthest2 / Math.max(1 - (farthest2 + 1) / weight, 0.05);
    const radius = Math.max(roomy, Math.sqrt(ENLARGEMENT * Math.max(unseen2, edge2(dimensions))));
    if (!surface) return { centre, factor, radius, coefficients: undefined, level: 0 };
    const { coefficients, offset, margin } = surface;
    const [lowest] = Cloud.briefly(() => {
      const own = cloud.subset(members);
      return extent(own.view(own.combine(own.quadraticTerms(lessons[g]), coefficients)));
    });
    return { centre, factor, radius, coefficients, level: Math.min(lowest, threshold - offset) - margin };
  });
}
