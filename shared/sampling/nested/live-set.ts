import type { Tree } from "./tree.js";

/** The frontier of a pass through the tree, kept from the highest likelihood to the lowest. */
export class LiveSet {
  readonly nodes: number[] = [];

  constructor(private readonly tree: Tree) {}

  get size(): number {
    return this.nodes.length;
  }

  get lowest(): number {
    return this.tree.logL(this.nodes[this.size - 1]);
  }

  get highest(): number {
    return this.tree.logL(this.nodes[0]);
  }

  /** How many live points share the lowest likelihood. */
  get tied(): number {
    return this.size - this.countAbove(this.lowest);
  }

  add(node: number): void {
    const logL = this.tree.logL(node);
    // A plateau can hold very many points; adding to its end moves none.
    if (this.size > 0 && logL <= this.lowest) this.nodes.push(node);
    else this.nodes.splice(this.countAbove(logL), 0, node);
  }

  /** Takes out all the points that share the lowest likelihood. */
  removeLowest(): number[] {
    return this.nodes.splice(this.size - this.tied);
  }

  /** ln of the mean likelihood. */
  logMeanLikelihood(): number {
    const { highest } = this;
    let total = 0;
    for (const node of this.nodes) total += Math.exp(this.tree.logL(node) - highest);
    return highest > -Infinity ? highest + Math.log(total / this.size) : -Infinity;
  }

  private countAbove(logL: number): number {
    let low = 0;
    let high = this.size;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.tree.logL(this.nodes[middle]) > logL) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
