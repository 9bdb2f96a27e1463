export interface SamplerProgress {
  /** Dead points, in nested sampling; steps, in MCMC; rounds, in importance sampling. */
  readonly iteration: number;
  /** The estimate so far; NaN where a method has none. */
  readonly logZ: number;
  /** In nested sampling, the share of the evidence that is thought to lie in the live points; else NaN. */
  readonly remainingShare: number;
  /** A guess, from 0 to 1, of how much of the present stage is done. */
  readonly done: number;
  /** What is going on, in a few words; "" for the first pass of nested sampling. */
  readonly stage: string;
}
