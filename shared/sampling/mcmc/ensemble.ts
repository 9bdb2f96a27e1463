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

  /** `rows` has one evaluated row per walker, and is updated in place. */
  constructor(
    readonly rows: Float64Array,
    private readonly evaluator: Evaluator,
    private readonly wrapped: readonly boolean[],
  ) {
    this.size = rows.length / evaluator.layout.width;
    this.order = new Int32Array(this.size);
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
    const units = new Float64Array(walkers.length * dimensions);
    for (let i = 0; i < walkers.length; i++) {
      for (let k = 0; k < dimensions; k++)
        units[i * dimensions + k] = this.rows[walkers[i] * width + RowLayout.UNIT + k];
    }
    return { dimensions, count: walkers.length, units };
  }

  private async moveHalf(moving: Int32Array, resting: Int32Array, move: Move, rng: Rng, beta: number): Promise<number> {
    const { dimensions, width } = this.evaluator.layout;
    const others = this.unitsOf(resting);
    const { units } = this.unitsOf(moving);
    // The cuts depend on the resting walkers alone, so the move stays reversible.
    const cuts = findCuts(others, this.wrapped);
    turn(others.units, cuts, -1);
    turn(units, cuts, -1);

    const point = new Float64Array(dimensions);
    const proposers: number[] = [];
    const needed: number[] = []; // what beta × the change in ln L must exceed
    for (let i = 0; i < moving.length; i++) {
      for (let k = 0; k < dimensions; k++) point[k] = units[i * dimensions + k];
      const logFactor = move(point, others, rng);
      if (!isInCube(point)) continue;
      for (let k = 0; k < dimensions; k++) units[proposers.length * dimensions + k] = point[k];
      proposers.push(moving[i]);
      needed.push(Math.log(rng.uniform()) - logFactor);
    }
    const proposals = units.subarray(0, proposers.length * dimensions);
    turn(proposals, cuts, 1);
    const evaluated = await this.evaluator.evaluate(proposals);

    let accepted = 0;
    proposers.forEach((walker, i) => {
      if (!(beta * (evaluated[i * width] - this.rows[walker * width]) > needed[i])) return;
      for (let k = 0; k < width; k++) this.rows[walker * width + k] = evaluated[i * width + k];
      accepted++;
    });
    return accepted;
  }
}
