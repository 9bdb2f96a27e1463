import { whiten } from "../../numerics/linear-algebra.js";
import { Purpose, Rng } from "../../numerics/random.js";
import type { WalkJob, WalkTally } from "../jobs/job.js";
import { RowLayout } from "../problem.js";
import type { Region } from "../regions/region.js";
import { STEP_SAMPLERS } from "./catalogue.js";
import { type Bearings, DIRECTIONS } from "./directions.js";
import type { Chain } from "./step-sampler.js";

export function emptyTally(): WalkTally {
  return { walks: 0, stuck: 0, far: 0, logJump: 0, proposals: 0, accepted: 0 };
}

export function addTally(total: WalkTally, part: WalkTally): void {
  for (const key of Object.keys(total) as (keyof WalkTally)[]) total[key] += part[key];
}

/** What all walkers of a job share. */
export interface Terrain {
  readonly job: WalkJob;
  readonly layout: RowLayout;
  readonly wrapped: readonly boolean[];
  readonly filter?: Region;
}

/** One chain, run a likelihood call at a time so that many can share a batch. Along periodic axes it moves freely. */
export class Walker implements Chain, Bearings {
  readonly rng: Rng;
  readonly steps: number;
  readonly scale: number;
  readonly factor: Float64Array;
  readonly axes: Float64Array;
  readonly walls: Float64Array;
  readonly live: WalkJob["live"];
  readonly start: number;
  readonly firstAxis: number;
  readonly position: Float64Array;
  readonly proposal: Float64Array;
  readonly normal: Float64Array;
  /** The row of the last accepted point. */
  readonly row: Float64Array;
  calls = 0;
  private readonly folded: Float64Array;
  private readonly moves: Generator<void, void, boolean>;
  private proposals = 0;
  private accepted = 0;
  private wasAccepted = false;

  constructor(
    private readonly terrain: Terrain,
    item: number,
  ) {
    const { job, layout } = terrain;
    const { dimensions } = layout;
    ({ steps: this.steps, scale: this.scale, factor: this.factor, axes: this.axes, live: this.live } = job);
    this.walls = job.walls;
    this.rng = new Rng(job.seed, Purpose.walk, item);
    this.start = this.rng.below(job.live.count);
    this.firstAxis = this.rng.below(dimensions);
    this.position = job.live.units.slice(this.start * dimensions, (this.start + 1) * dimensions);
    this.proposal = new Float64Array(dimensions);
    this.normal = new Float64Array(dimensions);
    this.folded = new Float64Array(dimensions);
    this.row = new Float64Array(layout.width);
    this.moves = STEP_SAMPLERS[job.sampler].walk(this);
  }

  direction(step: number, out: Float64Array): void {
    DIRECTIONS[this.terrain.job.direction](this, step, out);
  }

  /** Writes the next point that needs a call into the row at `at`. False when the chain has ended. */
  propose(rows: Float64Array, at: number): boolean {
    for (; !this.moves.next(this.wasAccepted).done; this.wasAccepted = false) {
      this.proposals++;
      if (this.place(rows, at + RowLayout.UNIT)) return true;
    }
    return false;
  }

  /** Takes the evaluated row of the last proposal, and says whether it was accepted. */
  observe(rows: Float64Array, at: number): boolean {
    this.calls++;
    this.wasAccepted = rows[at] > this.terrain.job.threshold;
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
      Math.sqrt(whiten(factor, position, live.units, start * position.length, this.folded)) /
      this.terrain.job.referenceJump;
    const isStuck = !(jump > 0);
    const logJump = isStuck ? 0 : Math.round(1024 * Math.log(jump));
    return { walks: 1, stuck: Number(isStuck), far: Number(jump > 1), logJump, proposals, accepted };
  }

  /** Puts the proposal into the cube's own coordinates, unless it is outside the cube or the filter. */
  private place(rows: Float64Array, at: number): boolean {
    const { proposal, folded, normal } = this;
    const { wrapped, filter, job } = this.terrain;
    for (let k = 0; k < proposal.length; k++) {
      let unit = proposal[k];
      if (wrapped[k]) {
        folded[k] = unit -= Math.floor(unit);
        unit += job.cuts[k];
        unit -= Math.floor(unit);
      } else {
        folded[k] = unit;
      }
      if (!(unit > 0 && unit < 1)) {
        normal.fill(0)[k] = 1;
        return false;
      }
      rows[at + k] = unit;
    }
    if (!filter || filter.contains(folded)) return true;
    normal.fill(0);
    return false;
  }
}
