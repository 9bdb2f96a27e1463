import type { Tree } from "./tree.js";

/** New points wait in a short list of their own, as each insertion into a long one would move half of it. */
const MAX_NEWCOMERS = 512;

/** The frontier of a pass through the tree, from the highest likelihood to the lowest; among equals, the oldest first. */
export class LiveSet {
  private settled: number[] = [];
  private newcomers: number[] = [];

  constructor(private readonly tree: Tree) {}

  get nodes(): readonly number[] {
    if (this.newcomers.length > 0) this.merge();
    return this.settled;
  }

  get size(): number {
    return this.settled.length + this.newcomers.length;
  }

  get lowest(): number {
    return Math.min(this.logLAt(this.settled, -1, Infinity), this.logLAt(this.newcomers, -1, Infinity));
  }

  get highest(): number {
    return Math.max(this.logLAt(this.settled, 0, -Infinity), this.logLAt(this.newcomers, 0, -Infinity));
  }

  /** How many live points share the lowest likelihood. */
  get tied(): number {
    const { lowest, settled, newcomers } = this;
    if (!this.isSecondLowest(lowest)) return Math.min(this.size, 1);
    return this.size - this.countBefore(settled, lowest) - this.countBefore(newcomers, lowest);
  }

  add(node: number): void {
    const { newcomers } = this;
    const place = this.countBefore(newcomers, this.tree.logL(node), node);
    // The list is short, and `splice` is slow to start.
    for (let at = newcomers.push(node) - 1; at > place; at--) newcomers[at] = newcomers[at - 1];
    newcomers[place] = node;
    if (newcomers.length >= MAX_NEWCOMERS) this.merge();
  }

  /** Takes out all the points that share the lowest likelihood, the oldest first. */
  removeLowest(): number[] {
    const { lowest, settled, newcomers } = this;
    if (!this.isSecondLowest(lowest)) return [(this.logLAt(settled, -1, NaN) === lowest ? settled : newcomers).pop()!];
    const removed = settled.splice(this.countBefore(settled, lowest));
    if (this.logLAt(newcomers, -1, NaN) !== lowest) return removed;
    return removed.concat(newcomers.splice(this.countBefore(newcomers, lowest))).sort((a, b) => a - b);
  }

  /** ln of the mean likelihood. */
  logMeanLikelihood(): number {
    const { highest } = this;
    let total = 0;
    for (const node of this.nodes) total += Math.exp(this.tree.logL(node) - highest);
    return highest > -Infinity ? highest + Math.log(total / this.size) : -Infinity;
  }

  /** Whether two or more points have the `lowest` likelihood. */
  private isSecondLowest(lowest: number): boolean {
    const { settled, newcomers } = this;
    return (
      this.logLAt(settled, -1, NaN) === this.logLAt(newcomers, -1, NaN) ||
      this.logLAt(settled, -2, NaN) === lowest ||
      this.logLAt(newcomers, -2, NaN) === lowest
    );
  }

  private logLAt(nodes: readonly number[], place: 0 | -1 | -2, otherwise: number): number {
    return nodes.length >= Math.max(1, -place)
      ? this.tree.logL(nodes[place === 0 ? 0 : nodes.length + place])
      : otherwise;
  }

  private merge(): void {
    const { settled, newcomers } = this;
    const merged: number[] = [];
    let from = 0;
    for (const node of newcomers) {
      for (const to = this.countBefore(settled, this.tree.logL(node), node); from < to;) merged.push(settled[from++]);
      merged.push(node);
    }
    while (from < settled.length) merged.push(settled[from++]);
    [this.settled, this.newcomers] = [merged, []];
  }

  /** How many of the sorted `nodes` come before one of this likelihood and number. */
  private countBefore(nodes: readonly number[], logL: number, node = -1): number {
    let [low, high] = [0, nodes.length];
    // The lowest is asked for most.
    if (high > 1 && this.tree.logL(nodes[high - 2]) > logL) low = high - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const own = this.tree.logL(nodes[middle]);
      if (own > logL || (own === logL && nodes[middle] < node)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
