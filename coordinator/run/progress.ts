import type { SamplerProgress } from "../../shared/sampling/progress.js";

export interface Progress extends SamplerProgress {
  readonly calls: number;
  /** Since this process began to sample. */
  readonly seconds: number;
  readonly callsPerSecond: number;
  /** How many worker processes are at work. */
  readonly workers: number;
}
