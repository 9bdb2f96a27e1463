import type { RatedPoints } from "../regions/learned/patches.js";
import type { LivePoints } from "../regions/region.js";

/** What those who plan new points may see of a pass. */
export interface Frontier {
  /** What a new point must beat; null while draws must come from the whole prior. */
  readonly threshold: number | null;
  /** How many live points are wanted. */
  readonly width: number;
  /** ln of the prior volume that remains. */
  readonly logVolume: number;
  readonly liveCount: number;
  /** A copy of the live points in the unit cube, from the highest down; or of those at these ranks from the top. */
  livePoints(ranks?: readonly number[]): LivePoints;
  /** ln L of the live point at this rank from the top. */
  liveLogL(rank: number): number;
  /** The same points as parameter values. */
  liveParameters(): LivePoints;
  /** Up to `count` of the points that were retired last. */
  retiredPoints(count: number): LivePoints;
  /** Every `stride`-th live point; then likewise of as many that were retired last, unless they are excluded. */
  recentPoints(stride: number): RatedPoints;
  /** Told how many clusters the live points were last seen to form. */
  seeClusters(count: number): void;
}

/** Too few points cannot outline a region. */
export function canOutline({ liveCount, width }: Frontier, dimensions: number): boolean {
  return liveCount >= Math.min(0.8 * width, Math.max(20, 3 * (dimensions + 1)));
}

/** A threshold that will hold later, and how many of the present live points are above it. */
export interface Aim {
  readonly threshold: number;
  readonly above: number;
}

/** Past the lowest `count` live points; but short of a plateau, which must be searched before it is left. */
export function aimPast(frontier: Frontier, count: number): Aim {
  const { liveCount } = frontier;
  let above = liveCount;
  while (above > Math.max(1, liveCount - count) && frontier.liveLogL(above - 1) < frontier.liveLogL(above - 2)) above--;
  return { above, threshold: above < liveCount ? frontier.liveLogL(above) : frontier.threshold! };
}
