import { Purpose, Rng } from "../../numerics/random.js";
import type { DrawJob, FrozenRegion } from "../jobs/job.js";
import { regionKind } from "../regions/catalogue.js";
import { fitParameterEllipsoid } from "../regions/parameter-ellipsoid.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { SamplerContext } from "../sampler.js";
import type { NestedSettings } from "../settings.js";
import { BoundLearner, type Bounds } from "./bound-learner.js";
import { aimPast, canOutline, type Frontier } from "./frontier.js";
import type { Ahead, Epoch, EpochPlanner, EpochYield } from "./point-source.js";

/** An epoch should replace this share of the live points, over which the volume shrinks to about 0.8. */
const SHARE_PER_EPOCH = 0.2;
const MAX_ITEMS_PER_EPOCH = 2 ** 20;

/** How many draws replace an epoch's share of `width` live points, if this share of them is accepted. */
export function drawsPerEpoch(width: number, efficiency: number): number {
  return (SHARE_PER_EPOCH * width) / efficiency;
}

/** How many draws are unread when the next epoch is planned. As many workers can be kept busy. */
export function drawsAhead(width: number, count: number): number {
  return Math.floor(Math.max(count, width) / 4);
}

/** Plans epochs of draws from a region around the live points. */
export class RegionPlanner implements EpochPlanner {
  private region?: FrozenRegion;
  private screen?: DrawJob["screen"];
  private last?: { items: number; accepted: number; calls: number };
  private readonly learner?: BoundLearner;

  constructor(
    private readonly frontier: Frontier,
    private readonly context: SamplerContext,
    private readonly settings: NestedSettings,
  ) {
    if (settings.region === "learned")
      this.learner = new BoundLearner(frontier, context, settings, (item) => ({
        region: this.outline(item),
        screen: this.screen,
      }));
  }

  /** A region around the present live points; or, if they are too few, the last one, which is still a valid bound. */
  outline(item: number): FrozenRegion | undefined {
    const { frontier, context, settings } = this;
    const { problem } = context;
    if (frontier.threshold === null || !canOutline(frontier, problem.paramNames.length)) return this.region;
    const live = frontier.livePoints();
    const rng = new Rng(settings.seed, Purpose.bootstrapRegion, item);
    let isScreenDue = settings.wrappingEllipsoid;
    const fitScreen = (points: typeof live): DrawJob["screen"] => {
      isScreenDue = false;
      return fitParameterEllipsoid(points, frontier.liveParameters(), problem.wrapped, rng);
    };
    if (isScreenDue) this.screen = context.memoize(() => fitScreen(live));
    const cuts = findCuts(live, problem.wrapped);
    turn(live.units, cuts, -1);
    // The live points are most of a shape, and need not be recorded with it.
    const { learned, holdsLive } = context.memoize(() => {
      // A journal may end between the two. The region's random numbers must still follow the screen's.
      if (isScreenDue) fitScreen(frontier.livePoints());
      const shape = regionKind(settings, problem.region).fit(live, rng, this.region?.shape);
      const holdsLive = "live" in shape && shape.live === live;
      return { learned: holdsLive ? { ...shape, live: undefined } : shape, holdsLive };
    });
    const shape = holdsLive ? { ...learned, live } : learned;
    if (shape.clusters !== undefined) frontier.seeClusters(shape.clusters);
    return (this.region = { region: settings.region, layer: settings.layer, shape, cuts });
  }

  plan(first: number, ahead: Ahead, count = this.usualCount()): Epoch {
    const bounds = this.bounds(first, ahead.draw - count / 2);
    const lookahead = drawsAhead(this.frontier.width, count);
    return {
      job: { kind: "draw", seed: this.settings.seed, first, end: first + count, ...bounds },
      // Only the learned bound makes up for a longer lag.
      lookahead: bounds.learned ? lookahead : Math.min(lookahead, Math.floor(count / 2)),
    };
  }

  learn({ job, accepted, calls }: EpochYield): void {
    this.last = { items: job.end - job.first, accepted, calls };
  }

  /** The learned bound is aimed past the live points that `earlier` draws will replace before it is used. */
  private bounds(item: number, earlier: number): Bounds {
    const { frontier, learner, last } = this;
    if (!learner || frontier.threshold === null || !canOutline(frontier, this.context.problem.paramNames.length))
      return { region: this.outline(item), screen: this.screen };
    const replaced =
      (last ? (earlier * last.accepted) / last.items : 0) + Math.min(0, frontier.liveCount - frontier.width);
    const efficiency = last ? (last.accepted + 1) / (last.calls + 1) : 1;
    return learner.bounds(item, efficiency, aimPast(frontier, Math.floor(replaced)));
  }

  private usualCount(): number {
    const { width, threshold } = this.frontier;
    const { items = width, accepted = width } = this.last ?? {};
    const wanted = Math.min(drawsPerEpoch(width, (accepted + 1) / items), 4 * items);
    return Math.ceil(
      Math.min(Math.max(wanted, (threshold === null ? 0.6 : this.learner ? 0.22 : 0.3) * width), MAX_ITEMS_PER_EPOCH),
    );
  }
}
