// The learned bound is a union of patches. A patch is an ellipsoid around one group of live points (groups.ts), less
// the part in which a quadratic model of ln L (quadratic.ts) predicts a value safely below the threshold. The
// ellipsoid's radius and the quadratic's margin both rest on leave-one-out estimates. docs/sampling.md describes the
// method.
//
// Patch models are journalled and patches are sent to workers, so the keys of both must not be renamed.
import { PointCloud } from "../../../kernel/point-cloud.js";
import { extent } from "../../../numerics/arrays.js";
import type { Rng } from "../../../numerics/random.js";
import type { EllipsoidShape } from "../ellipsoid.js";
import type { LivePoints } from "../region.js";
import { type Group, membersOf, fitGroups, assignToGroups, type GroupAssignment } from "./groups.js";
import { fitQuadratic, termCount } from "./quadratic.js";

/** A quadratic has about d²/2 terms, and the cost of fitting it grows as d⁴, which limits the dimensions. */
export const MAX_LEARNED_DIMENSIONS = 16;
/** An ellipsoid's squared radius is at least this many times the squared distance of its farthest live point. */
const ENLARGEMENT = 1.4;
/** The safety factor on `clearanceByRank`. At 1, the clearances would reach exactly to an ellipsoidal contour. */
const CLEARANCE_FACTOR = 1.3;
/** A group gets a quadratic only if there are at least this many points for each coefficient. */
const MIN_POINTS_PER_TERM = 1.5;

export interface PointsWithLogL extends LivePoints {
  readonly logL: Float64Array;
}

/** ln L ≈ `offset` + a quadratic in the group's whitened coordinates, to within `margin`. */
interface QuadraticModel {
  readonly offset: number;
  readonly coefficients: Float64Array;
  readonly margin: number;
}

/** What is fitted for one patch: a Gaussian group, and a quadratic model of ln L if the group has enough points. */
export interface PatchModel extends Group {
  readonly surface?: QuadraticModel;
}

/** The points of an ellipsoid at which the quadratic, if there is one, is at least `level`. */
export interface Patch extends EllipsoidShape {
  readonly coefficients?: Float64Array;
  readonly level: number;
}

/** For points uniform in an ellipsoid, the squared Mahalanobis distance of the ellipsoid's surface is d + 2. */
const uniformRadius2 = (dimensions: number): number => dimensions + 2;

/** The points that belong to the group, or whose squared distance from it is under `radius2`. */
function pointsNearGroup(
  groupIndex: number,
  owners: Float64Array,
  distances2: Float64Array,
  radius2: number,
): number[] {
  const near: number[] = [];
  for (let i = 0; i < owners.length; i++) if (owners[i] === groupIndex || distances2[i] < radius2) near.push(i);
  return near;
}

/**
 * The rms leave-one-out error, plus the amount by which the lowest prediction at the group's live points falls when
 * each point is left out of the fit.
 */
function leaveOneOutMargin(
  values: Float64Array,
  fitted: Float64Array,
  errors: Float64Array,
  isLiveMember: readonly boolean[],
): number {
  let squaredErrorSum = 0;
  let lowestFitted = Infinity;
  let lowestLeftOut = Infinity;
  for (let n = 0; n < values.length; n++) {
    squaredErrorSum += errors[n] * errors[n];
    if (!isLiveMember[n]) continue;
    lowestFitted = Math.min(lowestFitted, fitted[n]);
    lowestLeftOut = Math.min(lowestLeftOut, values[n] - errors[n]);
  }
  return Math.sqrt(squaredErrorSum / values.length) + Math.max(0, lowestFitted - lowestLeftOut);
}

/** Fits a quadratic to the points that belong to the group or lie inside its ellipsoid. */
function fitQuadraticModel(
  group: Group,
  groupIndex: number,
  cloud: PointCloud,
  logL: Float64Array,
  liveCount: number,
  assignment: GroupAssignment,
): QuadraticModel | undefined {
  const { count, dimensions } = cloud;
  const owners = cloud.view(assignment.owners).subarray(0, count);
  const distances2 = cloud.view(cloud.columnAfter(assignment.distances2, groupIndex));
  const fitIndices = pointsNearGroup(groupIndex, owners, distances2, uniformRadius2(dimensions));
  if (fitIndices.length < MIN_POINTS_PER_TERM * termCount(dimensions)) return undefined;
  const isLiveMember = fitIndices.map((i) => i < liveCount && owners[i] === groupIndex);
  const offset = logL[fitIndices[0]];
  const values = new Float64Array(fitIndices.map((i) => logL[i] - offset));
  const { coefficients, fitted, errors } = PointCloud.withScratch(() =>
    fitQuadratic(cloud.subset(fitIndices), group, values),
  );
  // The last term allows for rounding, which is the only error where ln L is constant or exactly quadratic.
  const margin = leaveOneOutMargin(values, fitted, errors, isLiveMember) + 1e-9 * Math.abs(offset);
  return Number.isFinite(margin) ? { offset, coefficients, margin } : undefined;
}

/**
 * Fits the groups and their quadratics. `points` are `liveCount` live points followed by recent dead points. Unless
 * `maySplit`, there will be no more groups than in `previous`.
 */
export function fitPatchModels(
  points: PointsWithLogL,
  liveCount: number,
  rng: Rng,
  previous: readonly Group[] = [],
  maySplit = true,
): PatchModel[] {
  const cloud = PointCloud.fromRows(points.units, points.dimensions);
  const groups = fitGroups(cloud, rng, previous, maySplit);
  const assignment = assignToGroups(groups, cloud);
  return groups.map((group, groupIndex) => {
    const { weight, centre, factor } = group;
    return {
      weight,
      centre,
      factor,
      surface: fitQuadraticModel(group, groupIndex, cloud, points.logL, liveCount, assignment),
    };
  });
}

let clearanceCache = { dimensions: 0, clearances: new Float64Array(0) };

/**
 * For each rank, how far the ellipsoid must extend beyond the live point of that rank, in whitened units.
 *
 * In a spherical contour, a point with a fraction v of the live points above it lies at v^(1/d) of the radius, and so
 * 1 - v^(1/d) of the radius inside the contour. Requiring that clearance around every point extends the bound wherever
 * ln L is still high near its edge, as in the neck of a funnel.
 */
function clearanceByRank(count: number, dimensions: number): Float64Array {
  if (clearanceCache.clearances.length !== count || clearanceCache.dimensions !== dimensions) {
    const depth = (rank: number): number => 1 - ((rank + 1) / count) ** (1 / dimensions);
    clearanceCache = {
      dimensions,
      clearances: new Float64Array(count).map(
        (_, rank) => CLEARANCE_FACTOR * Math.sqrt(uniformRadius2(dimensions)) * depth(rank),
      ),
    };
  }
  return clearanceCache.clearances;
}

/** The radius of a group's ellipsoid, from its members' squared distances. `weight` is the group's number of points. */
function patchRadius(
  members: readonly number[],
  distances2: Float64Array,
  clearances: Float64Array,
  weight: number,
  dimensions: number,
): number {
  let farthest2 = 0;
  let clearanceRadius = 0;
  for (const i of members) {
    farthest2 = Math.max(farthest2, distances2[i]);
    clearanceRadius = Math.max(clearanceRadius, Math.sqrt(distances2[i]) + clearances[i]);
  }
  // The squared distance that the farthest point would have if it were left out of the covariance (Sherman-Morrison).
  const leftOut2 = farthest2 / Math.max(1 - (farthest2 + 1) / weight, 0.05);
  return Math.max(clearanceRadius, Math.sqrt(ENLARGEMENT * Math.max(leftOut2, uniformRadius2(dimensions))));
}

/**
 * Sizes a patch for each model that has live points, given in order of falling likelihood. Every live point lies in a
 * patch, however long ago the models were fitted.
 */
export function patchesAround(
  models: readonly PatchModel[],
  { units, dimensions }: LivePoints,
  threshold: number,
): Patch[] {
  const cloud = PointCloud.fromRows(units, dimensions);
  const assignment = assignToGroups(models, cloud);
  const clearances = clearanceByRank(cloud.count, dimensions);
  return membersOf(models, cloud, assignment).flatMap((members, groupIndex) => {
    if (members.length === 0) return [];
    const { weight, centre, factor, surface } = models[groupIndex];
    const distances2 = cloud.view(cloud.columnAfter(assignment.distances2, groupIndex));
    const radius = patchRadius(members, distances2, clearances, weight, dimensions);
    if (!surface) return { centre, factor, radius, coefficients: undefined, level: 0 };
    const { coefficients, offset, margin } = surface;
    const [lowestPrediction] = PointCloud.withScratch(() => {
      const memberCloud = cloud.subset(members);
      return extent(
        memberCloud.view(memberCloud.combine(memberCloud.quadraticTerms(models[groupIndex]), coefficients)),
      );
    });
    // Cut below both the threshold and the lowest prediction at a live point, by the model's margin.
    return { centre, factor, radius, coefficients, level: Math.min(lowestPrediction, threshold - offset) - margin };
  });
}
