// The neighbourhood of each live point in a whitened space: the radius that joins them, and the clusters that follow.
import { PointIndex } from "../../kernel/point-index.js";
import { sortedOrder } from "../../numerics/arrays.js";
import { meanOfRows, whitenRows } from "../../numerics/linear-algebra.js";
import { BOOTSTRAP_ROUNDS } from "./bootstrap.js";
import type { LivePoints } from "./region.js";

const ALL_ROUNDS = 2 ** BOOTSTRAP_ROUNDS - 1;

export interface Clusters {
  /** Each point's cluster, from 0. */
  readonly labels: Int32Array;
  readonly sizes: readonly number[];
}

/** Live points as t = factor⁻¹ (u - origin). */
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
   * The MLFriends radius (Buchner 2016, 2019), squared: the largest distance, over all bootstrap rounds, from a
   * point left out to the nearest point kept. One search serves all rounds, and only a point that the radius so
   * far does not cover needs its distances sorted.
   */
  bootstrapRadius2(masks: Int32Array): number {
    const { index, points } = this;
    const { count, dimensions } = this.live;
    let radius2 = 0;
    const covers = (i: number, trial2: number, enough: number): boolean => {
      let rounds = masks[i];
      const found = index.search(points, i * dimensions, trial2, enough);
      for (let n = 0; n < found && rounds !== ALL_ROUNDS; n++) rounds |= masks[index.order[index.found[n]]];
      return rounds === ALL_ROUNDS;
    };
    for (let i = 0; i < count; i++) {
      if (!covers(i, radius2, 12) && !covers(i, radius2, count)) radius2 = this.coveringRadius2(i, masks, radius2);
    }
    return radius2;
  }

  /** The connected parts of the graph that joins points within the radius. `visit` sees each point's neighbours. */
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
        const found = index.search(points, members[next] * dimensions, radius2);
        visit?.(members[next], found);
        for (let n = 0; n < found && unlabelled > 0; n++) {
          const neighbour = index.order[index.found[n]];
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

  /** The least radius², above `tooSmall2`, within which point i has a kept neighbour in every round. */
  private coveringRadius2(i: number, masks: Int32Array, tooSmall2: number): number {
    const { index, points } = this;
    const { dimensions } = this.live;
    for (let trial2 = tooSmall2 > 0 ? 2 * tooSmall2 : 1e-3; trial2 < Infinity; trial2 *= 3) {
      const found = index.search(points, i * dimensions, trial2);
      const rows = index.found.slice(0, found).map((rank) => index.order[rank]);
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
