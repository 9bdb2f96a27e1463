import { Purpose, Rng } from "../../numerics/random.js";
import type { DrawJob } from "../jobs/job.js";
import { learn, type PatchModel, patchesAround } from "../regions/learned/patches.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { SamplerContext } from "../sampler.js";
import type { NestedSettings } from "../settings.js";
import type { Aim, Frontier } from "./frontier.js";

/** While this share of calls is accepted, the groups are fine enough, and last longer. */
const GOOD_EFFICIENCY = 0.5;
/** The groups and quadratics are fitted again when ln X has fallen by this much. */
const [LONG_SPAN, SHORT_SPAN] = [0.9, 0.5];
/** MLFriends is added as a second bound below the first efficiency, and kept up to the second. */
const [POOR_EFFICIENCY, FAIR_EFFICIENCY] = [0.08, 0.25];
/** They are fitted to at most so many of the live points, though all of those set the limits. */
const MAX_TEACHING_POINTS = 1500;

export type Bounds = Pick<DrawJob, "region" | "screen" | "learned" | "threshold">;

/** Keeps the learned bound up to date. It is drawn tight for each epoch, but what it rests on is fitted less often. */
export class BoundLearner {
  private state?: { lessons: readonly PatchModel[]; cuts: Float64Array; logVolume: number; backing?: Bounds };

  /** `outline` fits MLFriends to the live points, and counts their clusters. */
  constructor(
    private readonly frontier: Frontier,
    private readonly context: SamplerContext,
    private readonly settings: NestedSettings,
    private readonly outline: (item: number) => Bounds,
  ) {}

  /** `efficiency` is the share of the last epoch's calls that was accepted. */
  bounds(item: number, efficiency: number, { above, threshold }: Aim): Bounds {
    const { frontier } = this;
    const span = efficiency > GOOD_EFFICIENCY ? LONG_SPAN : efficiency > POOR_EFFICIENCY ? SHORT_SPAN : 0;
    const live = frontier.livePoints();
    if (!this.state || frontier.logVolume <= this.state.logVolume - span)
      this.relearn(item, efficiency, findCuts(live, this.context.problem.wrapped));
    const { lessons, cuts, backing } = this.state!;
    const kept = { ...live, count: above, units: live.units.subarray(0, above * live.dimensions) };
    turn(kept.units, cuts, -1);
    return { ...backing, threshold, learned: { patches: patchesAround(lessons, kept, threshold), cuts } };
  }

  private relearn(item: number, efficiency: number, cuts: Float64Array): void {
    const { frontier, context, settings, state } = this;
    const { liveCount, logVolume } = frontier;
    const lessons = context.memoize(() => {
      const stride = Math.ceil(liveCount / MAX_TEACHING_POINTS);
      const points = frontier.recentPoints(stride);
      turn(points.units, cuts, -1);
      const previous = state?.lessons.map(({ weight, centre: old, factor }) => {
        const centre = old.slice();
        turn(centre, state.cuts, 1);
        turn(centre, cuts, -1);
        return { weight, centre, factor };
      });
      const rng = new Rng(settings.seed, Purpose.learn, item);
      return learn(points, Math.ceil(liveCount / stride), rng, previous, efficiency < GOOD_EFFICIENCY);
    });
    const isBacked = efficiency < (state?.backing ? FAIR_EFFICIENCY : POOR_EFFICIENCY);
    // Groups that fit well are no fewer than the clusters, so those need counting only where the groups are many.
    const mayWiden =
      frontier.width > settings.livePoints ||
      lessons.length * (settings.goals?.clusterLivePoints ?? 0) > settings.livePoints;
    const outlined = isBacked || mayWiden ? this.outline(item) : undefined;
    this.state = { lessons, cuts, logVolume, backing: isBacked ? outlined : undefined };
  }
}
