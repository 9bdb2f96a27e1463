import { whiten } from "../../numerics/linear-algebra.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { RowLayout } from "../problem.js";
import type { Region } from "../regions/region.js";
import { type Shear, shearPoint, STEPS_PER_RIDGE_JUMP } from "../shear.js";
import { STEP_SAMPLERS } from "../steps/catalogue.js";
import { type DirectionContext, DIRECTIONS } from "../steps/directions.js";
import type { Chain } from "../steps/step-sampler.js";
import { LOG_JUMP_SCALE, type WalkJob, type WalkTally } from "./job.js";

export function emptyTally(): WalkTally {
  return { walks: 0, stuck: 0, far: 0, logJump: 0, proposals: 0, accepted: 0 };
}

export function addTally(total: WalkTally, part: WalkTally): void {
  for (const key of Object.keys(total) as (keyof WalkTally)[]) total[key] += part[key];
}

/** What all walkers of a job share. */
export interface WalkContext {
  readonly job: WalkJob;
  readonly layout: RowLayout;
  readonly wrapped: readonly boolean[];
  readonly shear?: Shear;
  readonly filter?: Region;
}

/**
 * One chain of a step sampler, advanced one likelihood call at a time so that many chains can share a batch. Along a
 * periodic axis its position is unbounded, and is reduced modulo 1 only to evaluate a proposal.
 */
export class Walker implements Chain, DirectionContext {
  readonly rng: Rng;
  /** The steps that the step sampler is to take now. */
  steps: number;
  readonly scale: number;
  readonly factor: Float64Array;
  readonly axes: Float64Array;
  readonly edgeStepLengths: Float64Array;
  readonly live: WalkJob["live"];
  readonly start: number;
  readonly firstAxis: number;
  readonly position: Float64Array;
  readonly proposal: Float64Array;
  readonly normal: Float64Array;
  /** The row of the last accepted point. */
  readonly row: Float64Array;
  calls = 0;
  /** The proposal with its periodic axes reduced modulo 1. Also serves as scratch space in `tally`. */
  private readonly wrappedProposal: Float64Array;
  private readonly moves: Generator<void, void, boolean>;
  private proposals = 0;
  private accepted = 0;
  private wasAccepted = false;
  private earlierSteps = 0;

  constructor(
    private readonly context: WalkContext,
    item: number,
  ) {
    const { job, layout } = context;
    const { dimensions } = layout;
    this.steps = job.steps;
    this.scale = job.scale;
    this.factor = job.factor;
    this.axes = job.axes;
    this.live = job.live;
    this.edgeStepLengths = job.walls;
    this.rng = new Rng(job.seed, Purpose.walk, item);
    this.start = this.rng.below(job.live.count);
    this.firstAxis = this.rng.below(dimensions);
    this.position = job.live.units.slice(this.start * dimensions, (this.start + 1) * dimensions);
    this.proposal = new Float64Array(dimensions);
    this.normal = new Float64Array(dimensions);
    this.wrappedProposal = new Float64Array(dimensions);
    this.row = new Float64Array(layout.width);
    this.moves = context.shear ? this.walkWithJumps(context.shear) : STEP_SAMPLERS[job.sampler].walk(this);
  }

  direction(step: number, out: Float64Array): void {
    DIRECTIONS[this.context.job.direction](this, this.earlierSteps + step, out);
  }

  /**
   * Writes the next proposal that needs a likelihood call into the row at offset `at`. Proposals outside the cube or
   * the filter are rejected on the way. Returns false when the chain has ended.
   */
  propose(rows: Float64Array, at: number): boolean {
    for (; !this.moves.next(this.wasAccepted).done; this.wasAccepted = false) {
      this.proposals++;
      if (this.writeProposal(rows, at + RowLayout.UNIT)) return true;
    }
    return false;
  }

  /** Takes the evaluated row of the last proposal, and says whether it was accepted. */
  observe(rows: Float64Array, at: number): boolean {
    this.calls++;
    this.wasAccepted = rows[at] > this.context.job.threshold;
    if (!this.wasAccepted) return false;
    const { row, position, proposal } = this;
    this.accepted++;
    for (let k = 0; k < position.length; k++) position[k] = proposal[k];
    for (let k = 0; k < row.length; k++) row[k] = rows[at + k];
    return true;
  }

  tally(): WalkTally {
    const { factor, position, live, start, proposals, accepted } = this;
    const jump =
      Math.sqrt(whiten(factor, position, live.units, start * position.length, this.wrappedProposal)) /
      this.context.job.referenceJump;
    const isStuck = !(jump > 0);
    const logJump = isStuck ? 0 : Math.round(LOG_JUMP_SCALE * Math.log(jump));
    return { walks: 1, stuck: Number(isStuck), far: Number(jump > 1), logJump, proposals, accepted };
  }

  /**
   * Between steps, proposes a uniform draw on the axis that the ridge runs along. The proposal is symmetric, so the chain
   * stays uniform above the threshold. Such jumps cross the gaps between modes on the ridge, which steps seldom do, and
   * without which a mode with few live points gains and loses them by chance.
   */
  private *walkWithJumps({ along }: Shear): Generator<void, void, boolean> {
    const { job } = this.context;
    for (; this.earlierSteps < job.steps; this.earlierSteps += this.steps) {
      this.proposal.set(this.position);
      this.proposal[along] = this.rng.uniform();
      // The counts tune the length of a step, so a jump is taken out of them.
      if (yield) this.accepted--;
      this.proposals--;
      this.steps = Math.min(STEPS_PER_RIDGE_JUMP, job.steps - this.earlierSteps);
      yield* STEP_SAMPLERS[job.sampler].walk(this);
    }
  }

  /**
   * Writes the proposal to `rows` in unit-cube coordinates, with the shift of the periodic axes and any shear undone. If it is
   * outside the cube, sets `normal` to that face's normal and returns false; likewise outside the filter, with a zero
   * normal.
   */
  private writeProposal(rows: Float64Array, at: number): boolean {
    const { proposal, wrappedProposal, normal } = this;
    const { wrapped, shear, filter, job } = this.context;
    for (let k = 0; k < proposal.length; k++) {
      let unit = proposal[k];
      if (wrapped[k]) {
        unit -= Math.floor(unit);
        wrappedProposal[k] = unit;
        unit += job.cuts[k];
        unit -= Math.floor(unit);
      } else {
        wrappedProposal[k] = unit;
      }
      if (!(unit > 0 && unit < 1)) {
        normal.fill(0)[k] = 1;
        return false;
      }
      rows[at + k] = unit;
    }
    if (shear) shearPoint(shear, rows, at, 1);
    if (!filter || filter.contains(wrappedProposal)) return true;
    normal.fill(0);
    return false;
  }
}
