import { LikelihoodError } from "../../errors.js";
import { logAddExp } from "../../numerics/special.js";
import { formatNumber } from "../../text.js";
import { Interrupted } from "../jobs/job.js";
import { EXCLUDED_LOG_L } from "../problem.js";
import type { SamplerProgress } from "../progress.js";
import type { RatedPoints } from "../regions/learned/patches.js";
import type { LivePoints } from "../regions/region.js";
import type { NestedSettings } from "../settings.js";
import type { FormerStream } from "./former-stream.js";
import type { Frontier } from "./frontier.js";
import type { Widening } from "./goals.js";
import { LiveSet } from "./live-set.js";
import type { EpochPlanner, PointSource } from "./point-source.js";
import { ROOT, type Tree } from "./tree.js";

/** A plateau is searched until it holds this many times the wanted live points. */
const PLATEAU_BUDGET = 250;
/** The same for a plateau on which nothing higher has been seen: it may be the top. */
const SUMMIT_BUDGET = 10;
/** Live points are added for at most this many clusters. */
const MAX_CLUSTERS = 100;

export interface PassPlan {
  readonly settings: NestedSettings;
  readonly widenings: readonly Widening[];
  readonly maxIterations: number;
  /** Points to use before new ones are drawn. */
  readonly former?: FormerStream;
  newPlanner(frontier: Frontier): EpochPlanner;
}

/** Climbs through the tree by rising likelihood, and adds new points wherever the live ones are too few. */
export class Pass implements Frontier {
  logVolume = 0;
  private readonly live: LiveSet;
  /** The children that each node had when the pass began. */
  private readonly children = new Map<number, number[]>();
  private readonly fracRemain: number;
  /** The last node retired, whose likelihood new points must beat. */
  private parent = ROOT;
  private readonly retired: number[] = [];
  private clusters = 0;
  private iteration = 0;
  private logZ = -Infinity;
  private logRemainder = Infinity;
  private logVolumeAtLastDraw = Infinity;

  constructor(
    private readonly tree: Tree,
    private readonly source: PointSource,
    private readonly plan: PassPlan,
  ) {
    const { fracRemain, goals } = plan.settings;
    // What is left in the live points counts towards the error, so it must leave room under dlogz.
    this.fracRemain = Math.min(
      fracRemain,
      goals ? Math.expm1(0.85 * goals.dlogz) : 1,
      goals && goals.dlogz < 0.3 ? goals.dlogz / 3 : 1,
    );
    this.live = new LiveSet(tree);
    tree.parents.forEach((parent, node) => this.children.get(parent)?.push(node) ?? this.children.set(parent, [node]));
    this.admitChildren(ROOT);
  }

  get threshold(): number | null {
    return this.parent === ROOT ? null : this.tree.logL(this.parent);
  }

  get width(): number {
    const { settings, widenings } = this.plan;
    const threshold = this.threshold ?? -Infinity;
    let width = Math.max(settings.livePoints, this.clusters * (settings.goals?.clusterLivePoints ?? 0));
    for (const widening of widenings) {
      if (threshold >= widening.fromLogL && threshold < widening.toLogL) width = Math.max(width, widening.width);
    }
    return width;
  }

  get liveCount(): number {
    return this.live.size;
  }

  livePoints(ranks?: readonly number[]): LivePoints {
    const { nodes } = this.live;
    return this.tree.unitsOf(ranks?.map((rank) => nodes[rank]) ?? nodes);
  }

  liveLogL(rank: number): number {
    return this.tree.logL(this.live.nodes[rank]);
  }

  liveParameters(): LivePoints {
    return this.tree.unitsOf(this.live.nodes, this.tree.layout.theta);
  }

  retiredPoints(count: number): LivePoints {
    return this.tree.unitsOf(this.retired.slice(-count));
  }

  recentPoints(stride: number): RatedPoints {
    const { tree, live } = this;
    const retired = this.retired.slice(-live.size).filter((node) => tree.logL(node) > EXCLUDED_LOG_L);
    const nodes = live.nodes.concat(retired).filter((_, i) => i % stride === 0);
    const logL = new Float64Array(nodes.length);
    for (let i = 0; i < nodes.length; i++) logL[i] = tree.logL(nodes[i]);
    return { ...tree.unitsOf(nodes), logL };
  }

  seeClusters(count: number): void {
    this.clusters = Math.min(count, MAX_CLUSTERS);
  }

  /** Resolves to the reason for ending. */
  async run(): Promise<string> {
    const { live, tree, source, plan } = this;
    try {
      for (let nextCheck = 0; ; this.retireLowest()) {
        while (this.needsPoint()) {
          const former = plan.former && (await plan.former.next(this.threshold));
          if (former) {
            live.add(tree.add(this.parent, former));
            continue;
          }
          // After a stretch in which the tree needed nothing, what was planned is too far behind to be of use.
          if (this.logVolumeAtLastDraw - this.logVolume > 1) source.restart(plan.newPlanner(this));
          this.logVolumeAtLastDraw = this.logVolume;
          const { row, steps, floor } = await source.next(this.threshold);
          // A chain or a bound may have been aimed a little too high. Its point is a fair draw only from there on.
          while (this.parent !== ROOT && this.threshold! < floor) this.retireLowest();
          live.add(tree.add(this.parent, row, steps));
        }
        if (live.lowest === live.highest) return this.reachSummit();
        // Near the prior's full volume, flatness may only mean that the peak has not been met yet.
        if (live.highest - live.lowest < plan.settings.lepsilon && this.logVolume < -2)
          return `the live points differ by less than ${plan.settings.lepsilon} in ln L`;
        if (this.iteration >= plan.maxIterations)
          throw new Interrupted(`it reached the limit of ${plan.maxIterations} iterations`);
        if (this.iteration < nextCheck) continue;
        this.logRemainder = this.logVolume + live.logMeanLikelihood();
        // The share falls about as the volume does, so there is no need to look again soon while it is large.
        const logFall = Math.log(this.remainingShare() / this.fracRemain) / 2;
        nextCheck = this.iteration + this.width * Math.min(Math.max(logFall, 0.05), 0.5);
        if (this.remainingShare() <= this.fracRemain)
          return `the live points hold under ${formatNumber(100 * this.fracRemain, 2)} % of the evidence`;
      }
    } finally {
      source.close();
    }
  }

  progress(): Omit<SamplerProgress, "stage"> {
    const { iteration, logZ, logVolume } = this;
    // The volume at which the best point so far would hold only the allowed remainder.
    const logEnd =
      iteration > 0 ? Math.log(this.fracRemain) + logAddExp(logZ, this.logRemainder) - this.live.highest : -1;
    return {
      iteration,
      logZ,
      remainingShare: this.remainingShare(),
      done: Math.min(1, Math.max(0, logVolume / logEnd)) || 0,
    };
  }

  /**
   * Points that tie at the lowest likelihood leave together, and the volume falls by their share. So before they
   * leave, draw on until a full live set lies above them: the share is then well measured, and no width is lost.
   */
  private needsPoint(): boolean {
    const { live, width } = this;
    if (live.size < width) return true;
    const { tied } = live;
    const isExcluded = live.lowest <= EXCLUDED_LOG_L;
    if ((tied === 1 && !isExcluded) || live.size - tied >= width) return false;
    return tied < width * (tied === live.size && !isExcluded ? SUMMIT_BUDGET : PLATEAU_BUDGET);
  }

  private retireLowest(): void {
    const { size, lowest } = this.live;
    const retired = this.live.removeLowest();
    const logShrink = retired.length === 1 ? -1 / size : Math.log1p(-retired.length / size);
    this.logZ = logAddExp(this.logZ, lowest + this.logVolume + Math.log(-Math.expm1(logShrink)));
    this.logVolume += logShrink;
    this.iteration += retired.length;
    this.parent = retired[0];
    for (const node of retired) {
      this.retired.push(node);
      this.admitChildren(node);
    }
  }

  private admitChildren(node: number): void {
    for (const child of this.children.get(node) ?? []) this.live.add(child);
  }

  private reachSummit(): string {
    if (this.live.highest > EXCLUDED_LOG_L) return "the live points all have the same likelihood";
    throw new LikelihoodError(
      `All of ${this.tree.size} draws from the prior are excluded (ln L = ${this.live.highest}). ` +
        "Narrow the priors to where the likelihood is defined, or use more live points to search longer.",
    );
  }

  private remainingShare(): number {
    return this.logZ === -Infinity ? 1 : 1 / (1 + Math.exp(this.logZ - this.logRemainder));
  }
}
