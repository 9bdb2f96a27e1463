// Splits points into roughly ellipsoidal groups: the components of a Gaussian mixture, fitted by
// expectation-maximisation (EM). Each fit starts from the previous groups, and tries to remove one group and to split
// each group in two.
//
// The points are held in a `PointCloud`, in the kernel's memory. Per-point values are columns there, known by their
// addresses.
import { PointCloud, type WhiteningFrame } from "../../../kernel/point-cloud.js";
import { sum } from "../../../numerics/arrays.js";
import { cholesky, logDeterminant, unwhiten } from "../../../numerics/linear-algebra.js";
import type { Rng } from "../../../numerics/random.js";

const MAX_GROUPS = 32;
/** The EM rounds that a trial split gets. */
const SPLIT_ROUNDS = 4;

/** One Gaussian of the mixture: `centre` is its mean, and `factor` the Cholesky factor of its covariance. */
export interface Group extends WhiteningFrame {
  /** The number of points in the group: the sum of its responsibilities. */
  readonly weight: number;
}

/** The E step of EM: how each point relates to each group. The numbers are addresses of columns in the cloud. */
export interface GroupAssignment {
  /** The first of one column per group, with each point's squared Mahalanobis distance from that group. */
  readonly distances2: number;
  /** The column with each point's most probable group. */
  readonly owners: number;
  /** For each group, the first of the columns 1, z₀, z₁, … with the points whitened by that group. */
  readonly whitened: readonly number[];
  /** Overwrites the distances with each point's responsibilities, and returns the mixture's log-likelihood. */
  toResponsibilities(): number;
}

export function assignToGroups(groups: readonly Group[], cloud: PointCloud): GroupAssignment {
  const distances2 = cloud.allocate(groups.length);
  const whitened = groups.map((group, g) => cloud.whitened(group, cloud.columnAfter(distances2, g)));
  const { likeliestGroups: owners, computeResponsibilities: shareOut } = cloud.assignGroups(
    distances2,
    groups.map(({ weight, factor }) => Math.log(weight) - logDeterminant(factor, cloud.dimensions)),
  );
  return { distances2, whitened, owners, toResponsibilities: shareOut };
}

/** For each group, the indices of the points for which it is the most probable group. */
export function membersOf(groups: readonly Group[], cloud: PointCloud, { owners }: GroupAssignment): number[][] {
  const members = groups.map((): number[] => []);
  const column = cloud.view(owners);
  for (let i = 0; i < cloud.count; i++) members[column[i]].push(i);
  return members;
}

/**
 * The M step for one group: the mean and covariance of the points, weighted by the column `responsibilities`. The sums
 * are taken over the points whitened by a nearby group, `near`, so that a very narrow group loses no precision.
 */
function fitGroup(cloud: PointCloud, near: WhiteningFrame, whitened: number, responsibilities: number): Group {
  const { dimensions: size } = cloud;
  const sums = cloud.gram(whitened, size + 1, responsibilities);
  const weight = sums[0];
  const mean = new Float64Array(size);
  const centre = new Float64Array(size);
  const moments = new Float64Array(size * size);
  for (let k = 0; k < size; k++) {
    mean[k] = sums[(k + 1) * (size + 1)] / weight;
    for (let j = 0; j <= k; j++)
      moments[k * size + j] = sums[(k + 1) * (size + 1) + j + 1] / weight - mean[k] * mean[j];
  }
  unwhiten(near.factor, near.centre, mean, centre);
  // Back in the cube's coordinates, the factor is near.factor × whitenedFactor. It is written over `moments`.
  const whitenedFactor = cholesky(moments, size);
  for (let k = 0; k < size; k++) {
    for (let j = 0; j <= k; j++) {
      let total = 0;
      for (let between = j; between <= k; between++)
        total += near.factor[k * size + between] * whitenedFactor[between * size + j];
      moments[k * size + j] = total;
    }
  }
  return { weight, centre, factor: moments };
}

/** One Gaussian fitted to all the points. */
function fitSingleGroup(cloud: PointCloud): Group {
  const { dimensions } = cloud;
  const firstPointFrame = { centre: new Float64Array(dimensions), factor: new Float64Array(dimensions * dimensions) };
  for (let k = 0; k < dimensions; k++) {
    firstPointFrame.centre[k] = cloud.axis(k)[0];
    firstPointFrame.factor[k * dimensions + k] = 1;
  }
  return fitGroup(cloud, firstPointFrame, cloud.whitened(firstPointFrame), cloud.weights);
}

/** A group with fewer points than this has too poor a covariance, and is dropped. */
const minGroupWeight = (dimensions: number): number => 2 * dimensions + 4;

/** Runs `rounds` rounds of EM. `logL` is the mixture's log-likelihood before the last round's update. */
function runEm(start: readonly Group[], cloud: PointCloud, rounds: number): { groups: readonly Group[]; logL: number } {
  let groups = start;
  let logL = NaN;
  for (let round = 0; round < rounds; round++) {
    PointCloud.withScratch(() => {
      const { distances2, whitened, toResponsibilities } = assignToGroups(groups, cloud);
      logL = toResponsibilities() - cloud.count * Math.log(sum(groups.map(({ weight }) => weight)));
      groups = groups
        .map((group, g) => fitGroup(cloud, group, whitened[g], cloud.columnAfter(distances2, g)))
        .filter(({ weight }) => weight >= minGroupWeight(cloud.dimensions));
      if (groups.length === 0) groups = [fitSingleGroup(cloud)];
    });
  }
  return { groups, logL };
}

/**
 * Fits two groups to the points, starting from a cut at their mean along `axis`. Returns the two if their
 * log-likelihood exceeds that of a single Gaussian by more than `penalty`.
 */
function trySplit(members: PointCloud, axis: number, penalty: number): readonly Group[] | undefined {
  const { count, dimensions } = members;
  const single = fitSingleGroup(members);
  const whitened = members.whitened(single);
  const responsibilities = members.allocate();
  const start = [false, true].map((isAbove) => {
    const along = members.axis(axis);
    const column = members.view(responsibilities).fill(0);
    for (let i = 0; i < count; i++) column[i] = Number(along[i] > single.centre[axis] === isAbove);
    return fitGroup(members, single, whitened, responsibilities);
  });
  if (start.some(({ weight }) => weight <= dimensions)) return undefined;
  const { groups, logL } = runEm(start, members, SPLIT_ROUNDS);
  const singleLogL = -count * (logDeterminant(single.factor, dimensions) + dimensions / 2);
  return groups.length === 2 && logL - singleLogL > penalty ? groups : undefined;
}

/**
 * Refits the mixture, starting from the `previous` groups. Removes a random group if the fit is about as good without
 * it. Then, if `maySplit`, tries to split each group along a random axis.
 */
export function fitGroups(
  cloud: PointCloud,
  rng: Rng,
  previous: readonly Group[],
  maySplit: boolean,
): readonly Group[] {
  const { dimensions } = cloud;
  // Akaike's penalty for one more Gaussian: 1 in the log-likelihood for each of its parameters.
  const penalty = ((dimensions + 1) * (dimensions + 2)) / 2;
  const withAll = runEm(previous.length > 0 ? previous : [fitSingleGroup(cloud)], cloud, 2);
  const withOneFewer =
    withAll.groups.length > 1
      ? runEm(withAll.groups.toSpliced(rng.below(withAll.groups.length), 1), cloud, 2)
      : withAll;
  const { groups } = withOneFewer.logL > withAll.logL - penalty ? withOneFewer : withAll;
  if (!maySplit) return groups;
  const members = PointCloud.withScratch(() => membersOf(groups, cloud, assignToGroups(groups, cloud)));
  let splitsLeft = MAX_GROUPS - groups.length;
  return groups.flatMap((group, g) => {
    if (splitsLeft <= 0 || members[g].length < 4 * minGroupWeight(dimensions)) return group;
    const halves = PointCloud.withScratch(() => trySplit(cloud.subset(members[g]), rng.below(dimensions), penalty));
    if (halves) splitsLeft--;
    return halves ?? group;
  });
}
