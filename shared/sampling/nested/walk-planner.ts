import { principalAxes } from "../../numerics/eigen.js";
import { factorOf } from "../../numerics/linear-algebra.js";
import { Purpose, Rng } from "../../numerics/random.js";
import type { FrozenRegion, WalkJob } from "../jobs/job.js";
import { bootstrapMasks } from "../regions/bootstrap.js";
import { WhitenedPoints } from "../regions/friends.js";
import { affineLayer } from "../regions/layers.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { SamplerContext } from "../sampler.js";
import type { NestedSettings } from "../settings.js";
import { STEP_SAMPLERS } from "../steps/catalogue.js";
import { findWalls } from "../steps/directions.js";
import type { StepSampler } from "../steps/step-sampler.js";
import { aimPast, type Frontier } from "./frontier.js";
import type { Ahead, Epoch, EpochPlanner, EpochYield } from "./point-source.js";

/** An epoch walks this share of the live points. About as large a share of its chains end below the risen threshold. */
const SHARE_PER_EPOCH = 0.08;
/** Chains for this share of the live points are kept under way, which is what keeps workers busy. */
export const SHARE_AHEAD = 0.25;
/** A worker may get one chain of an epoch, with all its live points. So large runs have many small epochs. */
export const MAX_CHAINS_PER_EPOCH = 64;
const MAX_LIVE_PER_EPOCH = 1000;
/** Steps are added up to this many times the default. */
const MAX_STEP_GROWTH = 4;

type Geometry = Pick<WalkJob, "factor" | "axes" | "walls" | "referenceJump"> & {
  readonly logVolume: number;
  readonly clusters: number;
};

/** The i-th of `count` ranks out of `total`, one from each equal stretch. */
function evenlySpread(i: number, count: number, total: number, rng: Rng): number {
  return count === total ? i : Math.floor(((i + rng.uniform()) * total) / count);
}

/** Plans epochs of chains from the live points, and tunes their scale and length in between. */
export class WalkPlanner implements EpochPlanner {
  private readonly sampler: StepSampler;
  private readonly baseSteps: number;
  private steps: number;
  private scale: number;
  private geometry?: Geometry;

  /** `filter` outlines the live points, for the region filter. */
  constructor(
    private readonly frontier: Frontier,
    private readonly context: SamplerContext,
    private readonly settings: NestedSettings,
    private readonly filter: (item: number) => FrozenRegion | undefined,
  ) {
    this.sampler = STEP_SAMPLERS[settings.stepSampler];
    this.steps = this.baseSteps = settings.steps ?? this.sampler.defaultSteps(context.problem.paramNames.length);
    this.scale = this.sampler.initialScale;
  }

  get callsPerPoint(): number {
    return this.steps * this.sampler.callsPerStep * (1 + SHARE_PER_EPOCH);
  }

  plan(first: number, ahead: Ahead): Epoch {
    const { frontier, context, settings } = this;
    const { wrapped } = context.problem;
    // Lengths shrink as the d-th root of the volume, so in many dimensions the geometry lasts long.
    if (!this.geometry || this.geometry.logVolume - frontier.logVolume > Math.max(0.2, wrapped.length / 40)) {
      this.geometry = context.memoize(() => this.survey(new Rng(settings.seed, Purpose.bootstrapRegion, first)));
      frontier.seeClusters(this.geometry.clusters);
    }
    const { factor, axes, walls, referenceJump } = this.geometry;
    const { above, threshold } = aimPast(frontier, this.retiredBy(ahead.walk));
    const rng = new Rng(settings.seed, Purpose.starts, first);
    const length = Math.min(above, MAX_LIVE_PER_EPOCH);
    const live = frontier.livePoints(Array.from({ length }, (_, i) => evenlySpread(i, length, above, rng)));
    const cuts = findCuts(live, wrapped);
    turn(live.units, cuts, -1);
    const count = Math.min(8 * Math.ceil((SHARE_PER_EPOCH * frontier.width) / 8), MAX_CHAINS_PER_EPOCH);
    const job: WalkJob = {
      kind: "walk",
      seed: settings.seed,
      first,
      end: first + count,
      threshold,
      sampler: settings.stepSampler,
      direction: settings.direction,
      steps: Math.round(this.steps),
      scale: this.scale,
      live,
      cuts,
      factor,
      axes,
      walls,
      referenceJump,
      filter: settings.regionFilter ? this.filter(first) : undefined,
    };
    return { job, lookahead: Math.ceil(SHARE_AHEAD * frontier.width) };
  }

  learn({ job, tally }: EpochYield): void {
    if (job.kind !== "walk") return;
    const acceptance = (tally.accepted + 1) / (tally.proposals + 2);
    const odds = (share: number): number => share / (1 - share);
    const wanted = job.scale * Math.min(4, Math.max(0.1, odds(acceptance) / odds(this.sampler.targetAcceptance)));
    this.scale = Math.sqrt(this.scale * wanted);
    if (this.settings.steps !== undefined) return;
    const farShare = tally.far / tally.walks;
    const pace = Math.min(1, tally.walks / (SHARE_PER_EPOCH * this.frontier.width));
    if (farShare < 0.7) this.steps = Math.min(1.15 ** pace * this.steps, MAX_STEP_GROWTH * this.baseSteps);
    if (farShare > 0.85) this.steps = Math.max(this.steps / 1.1 ** pace, this.baseSteps);
  }

  /**
   * How many of the present live points will almost surely be gone once `chains` more have been read. New chains
   * keep above those, so that few of them end below the threshold, however far ahead they are run.
   * j replacements shrink the volume by e^(-j / n); the margin is two standard deviations.
   */
  private retiredBy(chains: number): number {
    const { liveCount, width } = this.frontier;
    const replacements = Math.max(0, (1 - SHARE_PER_EPOCH) * chains + Math.min(0, liveCount - width));
    const spread = Math.sqrt(replacements * (SHARE_PER_EPOCH + replacements / (2 * liveCount)));
    return Math.floor(-liveCount * Math.expm1(-replacements / liveCount) - 2 * spread);
  }

  private survey(rng: Rng): Geometry {
    const live = this.frontier.livePoints();
    const { dimensions } = live;
    const cuts = findCuts(live, this.context.problem.wrapped);
    turn(live.units, cuts, -1);
    const masks = bootstrapMasks(live.count, rng);
    const seen = new WhitenedPoints(live, this.geometry?.factor ?? factorOf(live.units, dimensions));
    const { factor, clusters } = affineLayer(seen, seen.bootstrapRadius2(masks));
    const clusterCount = clusters.sizes.filter((size) => size > 1).length;
    // In many dimensions the live points are thin in some directions by chance. Steps along their own axes would
    // keep them so, and bias ln Z upwards. Retired points trace the same contours, are more, and share no such chance.
    const retired = this.frontier.retiredPoints(Math.floor((live.count * dimensions) / 6));
    turn(retired.units, cuts, -1);
    const guide = clusterCount === 1 && retired.count > live.count ? factorOf(retired.units, dimensions) : factor;
    // The MLFriends radius; but in many dimensions, or with one stray point, that is as far as independent points
    // lie apart (√(2d)), and no number of steps would get most chains beyond it.
    const radius2 = Math.min(
      new WhitenedPoints(live, factor).bootstrapRadius2(masks),
      dimensions * Math.min(1, dimensions / 12),
    );
    return {
      factor,
      axes: principalAxes(guide, dimensions),
      walls: findWalls(live, guide, this.context.problem.wrapped),
      referenceJump: Math.sqrt(radius2),
      logVolume: this.frontier.logVolume,
      clusters: clusterCount,
    };
  }
}
