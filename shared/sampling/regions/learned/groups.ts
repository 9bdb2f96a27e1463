// Splits points into groups that are each about an ellipsoid: a Gaussian mixture, by expectation-maximisation.
// Each call goes on from the last one's groups, and tries to drop one and to halve each.
import { Cloud, type Frame } from "../../../kernel/cloud.js";
import { sum } from "../../../numerics/arrays.js";
import { cholesky, logDeterminant, unwhiten } from "../../../numerics/linear-algebra.js";
import type { Rng } from "../../../numerics/random.js";

const MAX_GROUPS = 32;
const SPLIT_ROUNDS = 4;

/** Its factor is the Cholesky factor of its covariance. */
export interface Group extends Frame {
  /** How many points it stands for. */
  readonly weight: number;
}

/** How the groups see each point, in columns of the cloud. */
export interface Sighting {
  /** For each group, the squared Mahalanobis distances. */
  readonly squares: number;
  /** The group under which each point is likeliest. */
  readonly owners: number;
  readonly whitened: readonly number[];
  shareOut(): number;
}

export function sight(groups: readonly Group[], cloud: Cloud): Sighting {
  const squares = cloud.allocate(groups.length);
  const whitened = groups.map((group, g) => cloud.whitened(group, cloud.after(squares, g)));
  const { owners, shareOut } = cloud.mixture(
    squares,
    groups.map(({ weight, factor }) => Math.log(weight) - logDeterminant(factor, cloud.dimensions)),
  );
  return { squares, whitened, owners, shareOut };
}

/** The points that each group owns. */
export function membersOf(groups: readonly Group[], cloud: Cloud, { owners }: Sighting): number[][] {
  const members = groups.map((): number[] => []);
  const column = cloud.view(owners);
  for (let i = 0; i < cloud.count; i++) members[column[i]].push(i);
  return members;
}

/** The moments of the points by their `shares`. They are summed in the frame of a group nearby, lest they lose their digits. */
function groupOf(cloud: Cloud, near: Frame, whitened: number, shares: number): Group {
  const { dimensions: size } = cloud;
  const sums = cloud.gram(whitened, size + 1, shares);
  const weight = sums[0];
  const [mean, centre, moments] = [new Float64Array(size), new Float64Array(size), new Float64Array(size * size)];
  for (let k = 0; k < size; k++) {
    mean[k] = sums[(k + 1) * (size + 1)] / weight;
    for (let j = 0; j <= k; j++)
      moments[k * size + j] = sums[(k + 1) * (size + 1) + j + 1] / weight - mean[k] * mean[j];
  }
  unwhiten(near.factor, near.centre, mean, centre);
  const own = cholesky(moments, size);
  for (let k = 0; k < size; k++) {
    for (let j = 0; j <= k; j++) {
      let total = 0;
      for (let between = j; between <= k; between++) total += near.factor[k * size + between] * own[between * size + j];
      moments[k * size + j] = total;
    }
  }
  return { weight, centre, factor: moments };
}

function whole(cloud: Cloud): Group {
  const { dimensions } = cloud;
  const plain = { centre: new Float64Array(dimensions), factor: new Float64Array(dimensions * dimensions) };
  for (let k = 0; k < dimensions; k++) [plain.centre[k], plain.factor[k * dimensions + k]] = [cloud.axis(k)[0], 1];
  return groupOf(cloud, plain, cloud.whitened(plain), cloud.weights);
}

/** Fewer points than this say too little of a covariance. */
const leastWeight = (dimensions: number): number => 2 * dimensions + 4;

/** `logL` is that of the mixture before the last round. */
function improved(start: readonly Group[], cloud: Cloud, rounds: number): { groups: readonly Group[]; logL: number } {
  let [groups, logL] = [start, NaN];
  for (let round = 0; round < rounds; round++) {
    Cloud.briefly(() => {
      const { squares, whitened, shareOut } = sight(groups, cloud);
      logL = shareOut() - cloud.count * Math.log(sum(groups.map(({ weight }) => weight)));
      groups = groups
        .map((group, g) => groupOf(cloud, group, whitened[g], cloud.after(squares, g)))
        .filter(({ weight }) => weight >= leastWeight(cloud.dimensions));
      if (groups.length === 0) groups = [whole(cloud)];
    });
  }
  return { groups, logL };
}

/** The points as two groups, first cut across an axis, if that gains more than `cost` in ln L. */
function halves(members: Cloud, axis: number, cost: number): readonly Group[] | undefined {
  const { count, dimensions } = members;
  const one = whole(members);
  const [whitened, shares] = [members.whitened(one), members.allocate()];
  const start = [false, true].map((isAbove) => {
    const [along, column] = [members.axis(axis), members.view(shares).fill(0)];
    for (let i = 0; i < count; i++) column[i] = Number(along[i] > one.centre[axis] === isAbove);
    return groupOf(members, one, whitened, shares);
  });
  if (start.some(({ weight }) => weight <= dimensions)) return undefined;
  const { groups, logL } = improved(start, members, SPLIT_ROUNDS);
  const logLOfOne = -count * (logDeterminant(one.factor, dimensions) + dimensions / 2);
  return groups.length === 2 && logL - logLOfOne > cost ? groups : undefined;
}

/** Without `mayGrow`, no group is split. */
export function regroup(cloud: Cloud, rng: Rng, previous: readonly Group[], mayGrow: boolean): readonly Group[] {
  const { dimensions } = cloud;
  // Akaike's: one for each parameter of a Gaussian.
  const cost = ((dimensions + 1) * (dimensions + 2)) / 2;
  const all = improved(previous.length > 0 ? previous : [whole(cloud)], cloud, 2);
  const fewer = all.groups.length > 1 ? improved(all.groups.toSpliced(rng.below(all.groups.length), 1), cloud, 2) : all;
  const { groups } = fewer.logL > all.logL - cost ? fewer : all;
  if (!mayGrow) return groups;
  const members = Cloud.briefly(() => membersOf(groups, cloud, sight(groups, cloud)));
  let room = MAX_GROUPS - groups.length;
  return groups.flatMap((group, g) => {
    if (room <= 0 || members[g].length < 4 * leastWeight(dimensions)) return group;
    const two = Cloud.briefly(() => halves(cloud.subset(members[g]), rng.below(dimensions), cost));
    if (two) room--;
    return two ?? group;
  });
}
