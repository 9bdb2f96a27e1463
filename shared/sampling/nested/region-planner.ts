import { Purpose, Rng } from "../../numerics/random.js";
import type { DrawJob } from "../jobs/job.js";
import { DEFAULT_REGION } from "../regions/catalogue.js";
import type { LivePoints } from "../regions/region.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { Epoch, EpochPlanner } from "./point-source.js";

/** An epoch should replace this share of the live points, over which the volume shrinks to about 0.8. */
const SHARE_PER_EPOCH = 0.2;
const MOST_ITEMS_PER_EPOCH = 2 ** 20;

/** What a planner may see of the pass. */
export interface Frontier {
  /** The live points; undefined while draws must come from the whole prior. */
  livePoints(): LivePoints | undefined;
  /** How many live points are wanted. */
  readonly width: number;
}

/** Plans epochs of draws from a region around the live points. */
export class RegionPlanner implements EpochPlanner {
  region: DrawJob["region"];

  constructor(
    private readonly frontier: Frontier,
    private readonly wrapped: readonly boolean[],
    private readonly seed: number,
  ) {}

  plan(first: number, since: { read: number; accepted: number }): Epoch {
    const { width } = this.frontier;
    const live = this.frontier.livePoints();
    // Too few points cannot outline a region. An older region is still a valid bound.
    if (live && live.count >= Math.min(0.8 * width, 50 + 10 * live.dimensions)) {
      const cuts = findCuts(live, this.wrapped);
      turn(live.units, cuts, -1);
      const shape = DEFAULT_REGION.fit(live, new Rng(this.seed, Purpose.bootstrapRegion, first), this.region?.shape);
      this.region = { shape, cuts };
    }
    const itemsPerPoint = Math.max(1, since.read / (since.accepted + 1));
    const wanted =
      first === 0 ? 1.3 * width : Math.min(SHARE_PER_EPOCH * width * itemsPerPoint, 4 * since.read + width);
    const count = Math.ceil(Math.min(Math.max(wanted, 0.3 * width), MOST_ITEMS_PER_EPOCH));
    return {
      job: { kind: "draw", seed: this.seed, first, end: first + count, region: this.region },
      lookahead: Math.floor(Math.min(count - 1, Math.max(count, width) / 4)),
    };
  }
}
