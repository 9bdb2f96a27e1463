import type { Rng } from "../../numerics/random.js";

/** One chain, as its step sampler sees it. */
export interface Chain {
  readonly rng: Rng;
  readonly steps: number;
  readonly scale: number;
  /** The Cholesky factor of the live points' covariance. */
  readonly factor: Float64Array;
  /** The chain's current point. The caller updates it whenever a proposal is accepted. */
  readonly position: Float64Array;
  /** The sampler writes its proposal here, and then yields. */
  readonly proposal: Float64Array;
  /** For a sampler with `needsGradient`: after a rejection, the normal of the boundary at the proposal. */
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
  /** The typical number of likelihood calls per step, by which chains are weighed against region draws. */
  readonly callsPerStep: number;
  /** Enough steps to make the end independent of the start, in a contour that is roughly an ellipsoid. */
  defaultSteps(dimensions: number): number;
  /** Runs one chain. Each `yield` submits `chain.proposal`, and evaluates to whether it was inside the contour. */
  walk(chain: Chain): Generator<void, void, boolean>;
}
