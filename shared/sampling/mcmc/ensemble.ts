import type { Rng } from "../../numerics/random.js";
import type { Evaluator } from "../evaluator.js";
import { RowLayout } from "../problem.js";
import { isInCube, type LivePoints } from "../regions/region.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { Move } from "./moves.js";

/** Walkers in the unit cube, where the prior is flat. Half move at a time, so each half is one batch of calls. */
export class Ensemble {
  readonly size: number;
  private readonly order: Int32Array;
  /** For each proposal of a half: its walker, and what beta × the change in ln L must exceed. */
  private readonly proposers: Int32Array;
  private readonly needed: Float64Array;

  /** `rows` has one evaluated row per walker, and is updated in place. */
  constructor(
    readonly rows: Float64Array,
    private readonly evaluator: Evaluator,
    private readonly wrapped: readonly boolean[],
  ) {
    this.size = rows.length / evaluator.layout.width;
    this.order = new Int32Array(this.size);
    this.proposers = new Int32Array(this.size);
    this.needed = new Float64Array(this.size);
  }

  /** Offers every walker one move under the likelihood to the power `beta`. Resolves to how many took it. */
  async step(move: Move, rng: Rng, beta = 1): Promise<number> {
    const { order, size } = this;
    for (let walker = 0; walker < size; walker++) order[walker] = walker;
    rng.shuffle(order);
    const [first, second] = [order.subarray(0, size >> 1), order.subarray(size >> 1)];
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
    return { dimensions, count: walkers.length, units };
  }

  private async moveHalf(moving: Int32Array, resting: Int32Array, move: Move, rng: Rng, beta: number): Promise<number> {
    const others = this.unitsOf(resting);
    const { units } = this.unitsOf(moving);
    // The cuts depend on the resting walkers alone, so the move stays reversible.
    const cuts = findCuts(others, this.wrapped);
    turn(others.units, cuts, -1);
    turn(units, cuts, -1);
    const proposals = this.propose(moving, units, others, move, rng);
    turn(proposals, cuts, 1);
    return this.accept(await this.evaluator.evaluate(proposals), beta);
  }

  /** The proposals that lie in the cube. They are written over `units`. */
  private propose(moving: Int32Array, units: Float64Array, others: LivePoints, move: Move, rng: Rng): Float64Array {
    const { proposers, needed } = this;
    const { dimensions } = others;
    const point = new Float64Array(dimensions);
    let count = 0;
    for (let i = 0; i < moving.length; i++) {
      for (let k = 0; k < dimensions; k++) point[k] = units[i * dimensions + k];
      const logFactor = move(point, others, rng);
      if (!isInCube(point)) continue;
      for (let k = 0; k < dimensions; k++) units[count * dimensions + k] = point[k];
      proposers[count] = moving[i];
      needed[count++] = Math.log(rng.uniform()) - logFactor;
    }
    return units.subarray(0, count * dimensions);
  }

  private accept(evaluated: Float64Array, beta: number): number {
    const { rows, proposers, needed } = this;
    const { width } = this.evaluator.layout;
    let accepted = 0;
    for (let i = 0, from = 0; from < evaluated.length; i++, from += width) {
      const to = proposers[i] * width;
      if (!(beta * (evaluated[from] - rows[to]) > needed[i])) continue;
      for (let k = 0; k < width; k++) rows[to + k] = evaluated[from + k];
      accepted++;
    }
    return accepted;
  }
}
