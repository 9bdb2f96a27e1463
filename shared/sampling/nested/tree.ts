import { RowLayout } from "../problem.js";
import type { LivePoints } from "../regions/region.js";

/** The parent of a point drawn from the whole prior. */
export const ROOT = -1;

/**
 * A nested sampling run. Each node is a point drawn from the prior above its parent's likelihood, and every
 * estimate is a function of the tree alone. Nodes are numbered in the order in which they were added.
 */
export class Tree {
  /** Each node's parent, or ROOT. */
  readonly parents: number[] = [];
  /** The number of step-sampler steps that led to each node; 0 for a direct draw. */
  readonly steps: number[] = [];
  private storage: Float64Array;

  constructor(readonly layout: RowLayout) {
    this.storage = new Float64Array(1024 * layout.width);
  }

  get size(): number {
    return this.parents.length;
  }

  /** Every node's row. The view is stale after the next `add`. */
  get rows(): Float64Array {
    return this.storage.subarray(0, this.size * this.layout.width);
  }

  /** Copies the row into a new node, and returns the node's number. */
  add(parent: number, row: Float64Array, steps = 0): number {
    const at = this.size * this.layout.width;
    if (at === this.storage.length) {
      const larger = new Float64Array(2 * at);
      larger.set(this.storage);
      this.storage = larger;
    }
    this.storage.set(row, at);
    this.steps.push(steps);
    return this.parents.push(parent) - 1;
  }

  logL(node: number): number {
    return this.storage[node * this.layout.width];
  }

  /** A copy of the nodes' unit-cube coordinates; or, with `offset` = `layout.theta`, of their sampled parameters. */
  unitsOf(nodes: readonly number[], offset = RowLayout.UNIT): LivePoints {
    const { storage } = this;
    const { dimensions, width } = this.layout;
    const units = new Float64Array(nodes.length * dimensions);
    for (let i = 0, to = 0; i < nodes.length; i++) {
      for (let from = nodes[i] * width + offset, end = to + dimensions; to < end;) units[to++] = storage[from++];
    }
    return { dimensions, count: nodes.length, units };
  }
}
