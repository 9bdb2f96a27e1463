import { concatenate } from "../../numerics/arrays.js";
import type { ChainState } from "../start.js";

/** The history is thinned when it holds this many numbers (64 MiB), but never to fewer than MIN_KEPT_STEPS steps. */
const MAX_STORED_VALUES = 2 ** 23;
const MIN_KEPT_STEPS = 256;

/** The walkers' history. When it grows too large, every other kept step is dropped, so memory stays bounded. */
export class ChainHistory {
  /** Steps taken. */
  length = 0;
  /** kept[i] is the ensemble after step (i + 1) × thin. */
  thin = 1;
  private kept: Float64Array[] = [];

  constructor(state?: ChainState) {
    if (!state) return;
    this.length = state.length;
    this.thin = state.thin;
    const size = state.walkers.length;
    for (let at = 0; at < state.kept.length; at += size) this.kept.push(state.kept.subarray(at, at + size));
  }

  add(rows: Float64Array): void {
    if (++this.length % this.thin === 0) this.kept.push(rows.slice());
    if (this.kept.length % 2 === 1 || this.kept.length < Math.max(2 * MIN_KEPT_STEPS, MAX_STORED_VALUES / rows.length))
      return;
    this.kept = this.kept.filter((_, i) => i % 2 === 1);
    this.thin *= 2;
  }

  /** The kept steps after the first `burnIn` steps. */
  after(burnIn: number): Float64Array[] {
    return this.kept.slice(Math.floor(burnIn / this.thin));
  }

  /** The rows of the kept steps after the burn-in, thinned further to at most about `maxSteps` steps. */
  sample(burnIn: number, maxSteps: number): { rows: Float64Array; thin: number } {
    const steps = this.after(burnIn);
    const stride = Math.max(1, Math.ceil(steps.length / maxSteps));
    return {
      rows: concatenate(steps.filter((_, i) => (steps.length - 1 - i) % stride === 0)),
      thin: stride * this.thin,
    };
  }
}
