import type { SamplerContext } from "../sampler.js";
import type { NestedSettings } from "../settings.js";
import { canOutline, type Frontier } from "./frontier.js";
import type { Ahead, Epoch, EpochPlanner, EpochYield } from "./point-source.js";
import { RegionPlanner } from "./region-planner.js";
import { WalkPlanner } from "./walk-planner.js";
import type { WalkRecord } from "./walk-record.js";

/** Draws are exact and chains only nearly so, so regions are kept until they cost this many times as much. */
const REGION_PREFERENCE = 1.5;
/** A trial of regions costs as much as this many chains. */
const TRIAL_CHAINS = 16;
/** An item that never reaches the likelihood still takes time; it is counted as this share of a call. */
const SCREENED_COST = 0.5;

/** Chooses between draws from a region and chains of steps: as it is told to, or by what each costs. */
export class ProposalPlanner implements EpochPlanner {
  private readonly regions: RegionPlanner;
  private readonly walks: WalkPlanner;
  private isWalking: boolean;
  /** While walking, regions are tried again when ln X falls below this, at growing intervals. */
  private trialLogVolume = -Infinity;
  private trialInterval = 1;
  private trialFirst = -1;
  /** Calls per point, when regions were last used. */
  private regionCost = Infinity;

  constructor(
    private readonly frontier: Frontier,
    private readonly context: SamplerContext,
    private readonly settings: NestedSettings,
    private readonly record: WalkRecord,
  ) {
    this.regions = new RegionPlanner(frontier, context, settings);
    this.walks = new WalkPlanner(frontier, context, settings, (item) => this.regions.outline(item));
    this.isWalking = settings.proposals === "steps";
  }

  plan(first: number, ahead: Ahead): Epoch {
    const { frontier } = this;
    if (!this.isWalking || frontier.threshold === null || !canOutline(frontier, this.context.problem.paramNames.length))
      return this.regions.plan(first, ahead);
    // Chains may have had to grow longer than was thought when regions were given up.
    if (this.walks.callsPerPoint > REGION_PREFERENCE * this.regionCost)
      this.trialLogVolume = this.regionCost = Infinity;
    if (frontier.logVolume > this.trialLogVolume) return this.walks.plan(first, ahead);
    this.scheduleTrial();
    this.trialFirst = first;
    return this.regions.plan(first, ahead, Math.ceil(TRIAL_CHAINS * this.walks.callsPerPoint));
  }

  learn(result: EpochYield): void {
    const { job, calls, accepted } = result;
    this.record.add(result);
    (job.kind === "walk" ? this.walks : this.regions).learn(result);
    if (job.kind === "walk" || !(job.region ?? job.learned) || this.settings.proposals !== "auto") return;
    const cost = (calls + SCREENED_COST * (job.end - job.first - calls)) / (accepted + 1);
    this.regionCost = cost;
    if (!this.isWalking && cost > REGION_PREFERENCE * this.walks.callsPerPoint) {
      this.isWalking = true;
      this.trialInterval = 1;
      this.scheduleTrial();
      this.context.notify({
        level: "note",
        text: `Draws from regions no longer pay, so new points come from ${this.settings.stepSampler} steps until they do again.`,
      });
    } else if (job.first === this.trialFirst && cost < this.walks.callsPerPoint) {
      this.isWalking = false;
    }
  }

  private scheduleTrial(): void {
    this.trialLogVolume = this.frontier.logVolume - this.trialInterval;
    this.trialInterval *= 1.2;
  }
}
