import type { Rng } from "../../numerics/random.js";

/** One chain, as its step sampler sees it. */
export interface Chain {
  readonly rng: Rng;
  readonly steps: number;
  readonly scale: number;
  /** The Cholesky factor of the live points' covariance. */
  readonly factor: Float64Array;
  /** Where the chain is. It follows every proposal that is accepted. */
  readonly position: Float64Array;
  /** The sampler writes its proposal here, and then yields. */
  readonly proposal: Float64Array;
  /** For a sampler that asks for it: after a rejection, the normal of the boundary at the proposal. */
  readonly normal: Float64Array;
  /** Writes the direction of a step, about one standard deviation of the live points long. */
  direction(step: number, out: Float64Array): void;
}

/**
 * A way to move within the likelihood contour that leaves the uniform distribution there unchanged.
 * A new one is a file in this folder and a line in catalogue.ts.
 */
export interface StepSampler {
  readonly needsGradient?: boolean;
  readonly initialScale: number;
  /** The scale is tuned, between epochs and never within a chain, until this share of proposals is accepted. */
  readonly targetAcceptance: number;
  readonly callsPerStep: number;
  /** Enough to forget the start in a region that is roughly an ellipsoid. */
  defaultSteps(dimensions: number): number;
  /** Each yield is answered with whether the proposal was inside the contour, and so accepted. */
  walk(chain: Chain): Generator<void, void, boolean>;
}
