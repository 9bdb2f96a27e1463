import type { Rng } from "../../numerics/random.js";
import type { Evaluator } from "../evaluator.js";
import { RowLayout } from "../problem.js";
import { isInCube, type LivePoints } from "../regions/region.js";
import { findCuts, shiftPeriodicAxes } from "../regions/wrapping.js";
import { periodicAxes, type Shear, sheared, shearPoint } from "../shear.js";
import type { Move } from "./moves.js";

/**
 * An ensemble of MCMC walkers in the unit cube, where the prior is flat. Each step splits the walkers at random into
 * two halves. One half moves while the other rests, so each half is one batch of likelihood calls.
 */
export class Ensemble {
  readonly size: number;
  private readonly wrapped: readonly boolean[];
  private readonly order: Int32Array;
  /** For each proposal of the moving half, the walker that made it. */
  private readonly proposers: Int32Array;
  /** For each proposal, the Metropolis-Hastings limit: the proposal is accepted if beta × Δ ln L exceeds it. */
  private readonly acceptanceLimits: Float64Array;

  /** `rows` has one evaluated row per walker, and is updated in place. */
  constructor(
    readonly rows: Float64Array,
    private readonly evaluator: Evaluator,
    wrapped: readonly boolean[],
    private readonly shear?: Shear,
  ) {
    this.wrapped = periodicAxes(wrapped, shear);
    this.size = rows.length / evaluator.layout.width;
    this.order = new Int32Array(this.size);
    this.proposers = new Int32Array(this.size);
    this.acceptanceLimits = new Float64Array(this.size);
  }

  /** Proposes one move for every walker, with L^beta as the target. Resolves to the number of accepted moves. */
  async step(move: Move, rng: Rng, beta = 1): Promise<number> {
    const { order, size } = this;
    for (let walker = 0; walker < size; walker++) order[walker] = walker;
    rng.shuffle(order);
    const first = order.subarray(0, size >> 1);
    const second = order.subarray(size >> 1);
    return (
      (await this.moveHalf(first, second, move, rng, beta)) + (await this.moveHalf(second, first, move, rng, beta))
    );
  }

  private unitsOf(walkers: Int32Array): LivePoints {
    const { dimensions, width } = this.evaluator.layout;
    const { rows } = this;
    const units = new Float64Array(walkers.length * dimensions);
    for (let i = 0, to = 0; i < walkers.length; i++) {
      const from = walkers[i] * width + RowLayout.UNIT;
      for (let k = 0; k < dimensions; k++) units[to++] = rows[from + k];
    }
    return sheared({ dimensions, count: walkers.length, units }, this.shear);
  }

  private async moveHalf(moving: Int32Array, resting: Int32Array, move: Move, rng: Rng, beta: number): Promise<number> {
    const others = this.unitsOf(resting);
    const { units } = this.unitsOf(moving);
    // The cuts depend on the resting walkers alone, so the move stays reversible.
    const cuts = findCuts(others, this.wrapped);
    shiftPeriodicAxes(others.units, cuts, -1);
    shiftPeriodicAxes(units, cuts, -1);
    const proposals = this.propose(moving, units, others, move, rng);
    shiftPeriodicAxes(proposals, cuts, 1);
    for (let at = 0; this.shear && at < proposals.length; at += others.dimensions)
      shearPoint(this.shear, proposals, at, 1);
    return this.accept(await this.evaluator.evaluate(proposals), beta);
  }

  /** Proposes a move for each moving walker, and returns the proposals that lie in the cube. They overwrite `units`. */
  private propose(moving: Int32Array, units: Float64Array, others: LivePoints, move: Move, rng: Rng): Float64Array {
    const { proposers, acceptanceLimits } = this;
    const { dimensions } = others;
    const point = new Float64Array(dimensions);
    let count = 0;
    for (let i = 0; i < moving.length; i++) {
      for (let k = 0; k < dimensions; k++) point[k] = units[i * dimensions + k];
      const logFactor = move(point, others, rng);
      if (!isInCube(point)) continue;
      for (let k = 0; k < dimensions; k++) units[count * dimensions + k] = point[k];
      proposers[count] = moving[i];
      acceptanceLimits[count++] = Math.log(rng.uniform()) - logFactor;
    }
    return units.subarray(0, count * dimensions);
  }

  private accept(evaluated: Float64Array, beta: number): number {
    const { rows, proposers, acceptanceLimits } = this;
    const { width } = this.evaluator.layout;
    let accepted = 0;
    for (let i = 0, from = 0; from < evaluated.length; i++, from += width) {
      const to = proposers[i] * width;
      if (!(beta * (evaluated[from] - rows[to]) > acceptanceLimits[i])) continue;
      for (let k = 0; k < width; k++) rows[to + k] = evaluated[from + k];
      accepted++;
    }
    return accepted;
  }
}
