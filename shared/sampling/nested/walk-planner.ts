import { principalAxes } from "../../numerics/eigen.js";
import { factorOf } from "../../numerics/linear-algebra.js";
import { Purpose, Rng } from "../../numerics/random.js";
import type { FrozenRegion, WalkJob } from "../jobs/job.js";
import { bootstrapMasks } from "../regions/bootstrap.js";
import { WhitenedPoints } from "../regions/friends.js";
import { affineLayer } from "../regions/layers.js";
import type { LivePoints } from "../regions/region.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { NestedSettings } from "../settings.js";
import { STEP_SAMPLERS } from "../steps/catalogue.js";
import type { StepSampler } from "../steps/step-sampler.js";
import type { Frontier } from "./frontier.js";
import type { Epoch, EpochPlanner, EpochYield } from "./point-source.js";

/** An epoch walks this share of the live points. About as large a share of its chains end below the risen threshold. */
const SHARE_PER_EPOCH = 0.08;
/** Steps are added up to this many times the default. */
const MOST_STEP_GROWTH = 4;

type Geometry = Pick<WalkJob, "factor" | "axes" | "referenceJump"> & { readonly logVolume: number };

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
    private readonly wrapped: readonly boolean[],
    private readonly settings: NestedSettings,
    private readonly filter: (item: number) => FrozenRegion | undefined,
  ) {
    this.sampler = STEP_SAMPLERS[settings.stepSampler];
    this.steps = this.baseSteps = settings.steps ?? this.sampler.defaultSteps(wrapped.length);
    this.scale = this.sampler.initialScale;
  }

  get callsPerPoint(): number {
    return this.steps * this.sampler.callsPerStep * (1 + SHARE_PER_EPOCH);
  }

  plan(first: number): Epoch {
    const { frontier, settings } = this;
    const live = frontier.livePoints();
    const cuts = findCuts(live, this.wrapped);
    turn(live.units, cuts, -1);
    // Lengths shrink as the d-th root of the volume, so in many dimensions the geometry lasts long.
    if (!this.geometry || this.geometry.logVolume - frontier.logVolume > Math.max(0.2, live.dimensions / 40)) {
      this.geometry = this.survey(live, cuts, new Rng(settings.seed, Purpose.bootstrapRegion, first));
    }
    const { factor, axes, referenceJump } = this.geometry;
    const count = 8 * Math.ceil((SHARE_PER_EPOCH * frontier.width) / 8);
    const job: WalkJob = {
      ...{ kind: "walk", seed: settings.seed, first, end: first + count, threshold: frontier.threshold! },
      ...{
        sampler: settings.stepSampler,
        direction: settings.direction,
        steps: Math.round(this.steps),
        scale: this.scale,
      },
      ...{ live, cuts, factor, axes, referenceJump, filter: settings.regionFilter ? this.filter(first) : undefined },
    };
    return { job, lookahead: count / 2 };
  }

  learn({ job, tally }: EpochYield): void {
    if (job.kind !== "walk") return;
    const acceptance = (tally.accepted + 1) / (tally.proposals + 2);
    const odds = (share: number): number => share / (1 - share);
    const wanted = job.scale * Math.min(4, Math.max(0.1, odds(acceptance) / odds(this.sampler.targetAcceptance)));
    this.scale = Math.sqrt(this.scale * wanted);
    if (this.settings.steps !== undefined) return;
    const farShare = tally.far / tally.walks;
    if (farShare < 0.7) this.steps = Math.min(1.15 * this.steps, MOST_STEP_GROWTH * this.baseSteps);
    if (farShare > 0.85) this.steps = Math.max(this.steps / 1.1, this.baseSteps);
  }

  private survey(live: LivePoints, cuts: Float64Array, rng: Rng): Geometry {
    const { dimensions } = live;
    const masks = bootstrapMasks(live.count, rng);
    const seen = new WhitenedPoints(live, this.geometry?.factor ?? factorOf(live.units, dimensions));
    const { factor, clusters } = affineLayer(seen, seen.bootstrapRadius2(masks));
    const clusterCount = clusters.sizes.filter((size) => size > 1).length;
    this.frontier.seeClusters(clusterCount);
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
      referenceJump: Math.sqrt(radius2),
      logVolume: this.frontier.logVolume,
    };
  }
}
