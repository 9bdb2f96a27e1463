import type { Tree } from "./tree.js";

/** New points go into a short sorted buffer, as each insertion into the long list would move half of that list. */
const MAX_BUFFER_LENGTH = 512;

/**
 * The live points of a pass, as tree nodes sorted by falling likelihood; among equals, the oldest first. They are kept
 * in two sorted lists: `main`, and a short `buffer` of recent additions, which is merged into `main` when it is full.
 */
export class LiveSet {
  private main: number[] = [];
  private buffer: number[] = [];

  constructor(private readonly tree: Tree) {}

  get nodes(): readonly number[] {
    if (this.buffer.length > 0) this.merge();
    return this.main;
  }

  get size(): number {
    return this.main.length + this.buffer.length;
  }

  /** The lowest ln L. */
  get lowest(): number {
    return Math.min(this.logLAt(this.main, -1, Infinity), this.logLAt(this.buffer, -1, Infinity));
  }

  /** The highest ln L. */
  get highest(): number {
    return Math.max(this.logLAt(this.main, 0, -Infinity), this.logLAt(this.buffer, 0, -Infinity));
  }

  /** How many live points share the lowest likelihood. */
  get tiedCount(): number {
    const { lowest, main, buffer } = this;
    if (!this.hasTieAt(lowest)) return Math.min(this.size, 1);
    return this.size - this.countBefore(main, lowest) - this.countBefore(buffer, lowest);
  }

  add(node: number): void {
    const { buffer } = this;
    const place = this.countBefore(buffer, this.tree.logL(node), node);
    // Shift by hand: on so short a list, the overhead of `splice` would dominate.
    for (let at = buffer.push(node) - 1; at > place; at--) buffer[at] = buffer[at - 1];
    buffer[place] = node;
    if (buffer.length >= MAX_BUFFER_LENGTH) this.merge();
  }

  /** Takes out all the points that share the lowest likelihood, the oldest first. */
  removeLowest(): number[] {
    const { lowest, main, buffer } = this;
    if (!this.hasTieAt(lowest)) return [(this.logLAt(main, -1, NaN) === lowest ? main : buffer).pop()!];
    const removed = main.splice(this.countBefore(main, lowest));
    if (this.logLAt(buffer, -1, NaN) !== lowest) return removed;
    return removed.concat(buffer.splice(this.countBefore(buffer, lowest))).sort((a, b) => a - b);
  }

  /** ln of the mean likelihood. */
  logMeanLikelihood(): number {
    const { highest } = this;
    let total = 0;
    for (const node of this.nodes) total += Math.exp(this.tree.logL(node) - highest);
    return highest > -Infinity ? highest + Math.log(total / this.size) : -Infinity;
  }

  /** Whether two or more points have the `lowest` likelihood. */
  private hasTieAt(lowest: number): boolean {
    const { main, buffer } = this;
    return (
      this.logLAt(main, -1, NaN) === this.logLAt(buffer, -1, NaN) ||
      this.logLAt(main, -2, NaN) === lowest ||
      this.logLAt(buffer, -2, NaN) === lowest
    );
  }

  /** ln L of the first (0), last (-1) or second-last (-2) of `nodes`; `fallback` if the list is too short. */
  private logLAt(nodes: readonly number[], place: 0 | -1 | -2, fallback: number): number {
    return nodes.length >= Math.max(1, -place)
      ? this.tree.logL(nodes[place === 0 ? 0 : nodes.length + place])
      : fallback;
  }

  private merge(): void {
    const { main, buffer } = this;
    const merged: number[] = [];
    let from = 0;
    for (const node of buffer) {
      for (const to = this.countBefore(main, this.tree.logL(node), node); from < to;) merged.push(main[from++]);
      merged.push(node);
    }
    while (from < main.length) merged.push(main[from++]);
    this.main = merged;
    this.buffer = [];
  }

  /** Binary search: how many of the sorted `nodes` come before a node with this ln L and number. */
  private countBefore(nodes: readonly number[], logL: number, node = -1): number {
    let low = 0;
    let high = nodes.length;
    // A shortcut for the most common query, which is for the lowest likelihood.
    if (high > 1 && this.tree.logL(nodes[high - 2]) > logL) low = high - 1;
    while (low < high) {
      const middle = (low + high) >>> 1;
      const middleLogL = this.tree.logL(nodes[middle]);
      if (middleLogL > logL || (middleLogL === logL && nodes[middle] < node)) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
