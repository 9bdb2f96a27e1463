import { LikelihoodError } from "../../errors.js";
import { logAddExp } from "../../numerics/special.js";
import type { Farm } from "../jobs/job.js";
import type { ProblemShape } from "../problem.js";
import type { LivePoints } from "../regions/region.js";
import { LiveSet } from "./live-set.js";
import { PointSource } from "./point-source.js";
import { type Frontier, RegionPlanner } from "./region-planner.js";
import { ROOT, type Tree } from "./tree.js";

export interface NestedSettings {
  readonly seed: number;
  readonly livePoints: number;
  /** The run ends when the live points hold no more than this share of the evidence. */
  readonly fracRemain: number;
}

export interface NestedProgress {
  readonly iteration: number;
  readonly calls: number;
  readonly logZ: number;
  /** The share of the evidence that is thought to lie in the live points. */
  readonly remainingShare: number;
  /** A guess, from 0 to 1, of how much of the way is done. */
  readonly done: number;
}

/** Likelihoods at or below this mark excluded points: -Infinity, or the -1e100 and -1e300 of older scripts. */
export const EXCLUDED_LOG_L = -1e99;
/** A plateau is searched until it holds this many times the wanted live points. */
const PLATEAU_BUDGET = 250;
/** The same for a plateau on which nothing higher has been seen: it may be the top. */
const SUMMIT_BUDGET = 10;

/** Climbs through the likelihood, retiring the lowest live point and adding new ones to the tree. */
export class Pass implements Frontier {
  readonly width: number;
  private readonly live: LiveSet;
  private readonly source: PointSource;
  /** The last node retired, whose likelihood new points must beat. */
  private parent = ROOT;
  private iteration = 0;
  private logVolume = 0;
  private logZ = -Infinity;
  private logRemainder = Infinity;

  constructor(
    private readonly tree: Tree,
    problem: ProblemShape,
    farm: Farm,
    private readonly settings: NestedSettings,
    onProgress: (progress: () => NestedProgress) => void,
  ) {
    this.width = settings.livePoints;
    this.live = new LiveSet(tree);
    const planner = new RegionPlanner(this, problem.wrapped, settings.seed);
    this.source = new PointSource(farm, planner, tree.layout.width, () => onProgress(() => this.progress()));
  }

  get calls(): number {
    return this.source.calls;
  }

  livePoints(): LivePoints | undefined {
    return this.parent === ROOT ? undefined : this.tree.unitsOf(this.live.nodes);
  }

  async run(): Promise<void> {
    const { live, tree } = this;
    try {
      for (let nextCheck = 0; ; this.retireLowest()) {
        while (this.needsPoint()) {
          live.add(tree.add(this.parent, await this.source.next(this.parent === ROOT ? null : tree.logL(this.parent))));
        }
        if (live.lowest === live.highest) return this.checkSummit();
        if (this.iteration < nextCheck) continue;
        nextCheck = this.iteration + this.width / 20;
        this.logRemainder = this.logVolume + live.logMeanLikelihood();
        if (this.remainingShare() <= this.settings.fracRemain) return;
      }
    } finally {
      this.source.close();
    }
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
  }

  private checkSummit(): void {
    if (this.live.highest > EXCLUDED_LOG_L) return;
    throw new LikelihoodError(
      `All of ${this.tree.size} draws from the prior are excluded (ln L = ${this.live.highest}). ` +
        "Narrow the priors to where the likelihood is defined, or use more live points to search longer.",
    );
  }

  private remainingShare(): number {
    return this.logZ === -Infinity ? 1 : 1 / (1 + Math.exp(this.logZ - this.logRemainder));
  }

  private progress(): NestedProgress {
    const { iteration, calls, logZ, logVolume } = this;
    // The volume at which the best point so far would hold only the allowed remainder.
    const logEnd =
      iteration > 0 ? Math.log(this.settings.fracRemain) + logAddExp(logZ, this.logRemainder) - this.live.highest : -1;
    return {
      iteration,
      calls,
      logZ,
      remainingShare: this.remainingShare(),
      done: Math.min(1, logVolume / logEnd) || 0,
    };
  }
}
