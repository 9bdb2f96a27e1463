// Neighbour searches among whitened live points: the MLFriends radius, and the clusters that this radius defines.
import { PointIndex } from "../../kernel/point-index.js";
import { sortedOrder } from "../../numerics/arrays.js";
import { meanOfRows, whitenRows } from "../../numerics/linear-algebra.js";
import { BOOTSTRAP_ROUNDS } from "./bootstrap.js";
import type { LivePoints } from "./region.js";

/** A bootstrap mask with the bit of every round set. */
const ALL_ROUNDS = 2 ** BOOTSTRAP_ROUNDS - 1;
/** This many neighbours nearly always include a kept point for every round, so a search for them is tried first. */
const QUICK_SEARCH_NEIGHBOURS = 12;

export interface Clusters {
  /** Each point's cluster, from 0. */
  readonly labels: Int32Array;
  readonly sizes: readonly number[];
}

/** The live points in whitened coordinates, t = factor⁻¹ (u - origin), with an index for neighbour searches. */
export class WhitenedPoints {
  readonly origin: Float64Array;
  readonly points: Float64Array;
  readonly index: PointIndex;

  constructor(
    readonly live: LivePoints,
    readonly factor: Float64Array,
  ) {
    const { units, dimensions } = live;
    this.origin = meanOfRows(units, dimensions);
    this.points = whitenRows(factor, this.origin, units).points;
    this.index = new PointIndex(this.points, dimensions);
  }

  /**
   * The squared MLFriends radius (Buchner 2016, 2019): the largest distance, over all bootstrap rounds, from a point
   * left out to the nearest point kept. One search serves all rounds, by OR-ing the neighbours' masks. Distances are
   * sorted only for a point that the radius so far does not cover.
   */
  bootstrapRadius2(masks: Int32Array): number {
    const { index, points } = this;
    const { count, dimensions } = this.live;
    let radius2 = 0;
    // Whether, in every round, point i or one of the first `maxNeighbours` found within the trial radius was kept.
    const covers = (i: number, trial2: number, maxNeighbours: number): boolean => {
      let rounds = masks[i];
      const neighbourCount = index.search(points, i * dimensions, trial2, maxNeighbours);
      for (let n = 0; n < neighbourCount && rounds !== ALL_ROUNDS; n++)
        rounds |= masks[index.order[index.foundRanks[n]]];
      return rounds === ALL_ROUNDS;
    };
    for (let i = 0; i < count; i++) {
      if (!covers(i, radius2, QUICK_SEARCH_NEIGHBOURS) && !covers(i, radius2, count))
        radius2 = this.coveringRadius2(i, masks, radius2);
    }
    return radius2;
  }

  /**
   * The connected components of the graph that joins points within the radius. `visit` is called for each point while
   * `index.found` holds that point's neighbours.
   */
  clusters(radius2: number, visit?: (point: number, neighbourCount: number) => void): Clusters {
    const { index, points } = this;
    const { count, dimensions } = this.live;
    const labels = new Int32Array(count).fill(-1);
    const sizes: number[] = [];
    let unlabelled = count;
    for (let seed = 0; seed < count; seed++) {
      if (labels[seed] >= 0) continue;
      const members = [seed];
      labels[seed] = sizes.length;
      unlabelled--;
      for (let next = 0; next < members.length && (visit || unlabelled > 0); next++) {
        const neighbourCount = index.search(points, members[next] * dimensions, radius2);
        visit?.(members[next], neighbourCount);
        for (let n = 0; n < neighbourCount && unlabelled > 0; n++) {
          const neighbour = index.order[index.foundRanks[n]];
          if (labels[neighbour] >= 0) continue;
          labels[neighbour] = sizes.length;
          members.push(neighbour);
          unlabelled--;
        }
      }
      sizes.push(members.length);
    }
    return { labels, sizes };
  }

  /** The smallest squared radius, above `tooSmall2`, within which point i has a kept neighbour in every round. */
  private coveringRadius2(i: number, masks: Int32Array, tooSmall2: number): number {
    const { index, points } = this;
    const { dimensions } = this.live;
    for (let trial2 = tooSmall2 > 0 ? 2 * tooSmall2 : 1e-3; trial2 < Infinity; trial2 *= 3) {
      const neighbourCount = index.search(points, i * dimensions, trial2);
      const rows = index.foundRanks.slice(0, neighbourCount).map((rank) => index.order[rank]);
      if (rows.reduce((rounds, row) => rounds | masks[row], 0) !== ALL_ROUNDS) continue;
      const distances2 = Float64Array.from(rows, (row) => {
        let total = 0;
        for (let k = 0; k < dimensions; k++) total += (points[row * dimensions + k] - points[i * dimensions + k]) ** 2;
        return total;
      });
      let rounds = 0;
      for (const n of sortedOrder(distances2)) {
        rounds |= masks[rows[n]];
        if (rounds === ALL_ROUNDS) return Math.max(tooSmall2, distances2[n] * (1 + 1e-12));
      }
    }
    return Infinity;
  }
}
