// The proposal distribution of importance sampling, and its fit to weighted points. Points are in `NormalSpace`.
import { sum } from "../../numerics/arrays.js";
import { cholesky, logDeterminant, unwhiten, whiten } from "../../numerics/linear-algebra.js";
import type { Rng } from "../../numerics/random.js";
import { logAddExp, logUnitBallVolume } from "../../numerics/special.js";
import { effectiveSampleSize, resampleIndices } from "../../numerics/weighted.js";

/** Student's t has heavier tails than a posterior near its mode, which keeps the importance weights bounded. */
const DEGREES_OF_FREEDOM = 6;
/** This share of draws comes from the prior, so that no weight can exceed 1 / share times its likelihood. */
const PRIOR_SHARE = 0.02;
/**
 * The weight of the widened copies of the components, together. One broad component over them all has this weight too.
 */
const TAIL_SHARE = 0.12;
const EM_ROUNDS = 8;

export interface Component {
  readonly weight: number;
  readonly mean: Float64Array;
  /** The Cholesky factor of the covariance. */
  readonly factor: Float64Array;
}

/** ln Γ(n / 2) for a whole n ≥ 2, from the volume of the unit ball in n - 2 dimensions. */
function logGammaOfHalf(n: number): number {
  return ((n - 2) / 2) * Math.log(Math.PI) - logUnitBallVolume(n - 2);
}

/** ln of the prior density, which is a standard normal in `NormalSpace`. */
export function logPrior(point: Float64Array): number {
  return -0.5 * point.reduce((total, z) => total + z * z + Math.log(2 * Math.PI), 0);
}

/**
 * A mixture of Student's t distributions, one for each component. To cover the tails, it also has a widened copy of
 * each component, one broad component, and a little of the prior.
 */
export class Mixture {
  /** All the t distributions: the components, their widened copies, and the broad one. */
  private readonly parts: readonly Component[];
  private readonly logScales: number[];
  private readonly scratch: Float64Array;

  /** The components' weights sum to 1. `broad` spans all the components, to cover what lies between and beyond them. */
  constructor(
    readonly components: readonly Component[],
    readonly broad: Omit<Component, "weight"> = components[0],
  ) {
    const size = components[0].mean.length;
    // With the factor 1 + 3/√d, a widened copy reaches about equally far into the tails in any number of dimensions.
    const widened = (factor: Float64Array): Float64Array => factor.map((part) => part * (1 + 3 / Math.sqrt(size)));
    this.parts = [
      ...components.map((component) => ({ ...component, weight: component.weight * (1 - 2 * TAIL_SHARE) })),
      ...components.map((component) => ({
        ...component,
        weight: TAIL_SHARE / components.length,
        factor: widened(component.factor),
      })),
      { mean: broad.mean, factor: broad.factor.map((part) => 1.5 * part), weight: TAIL_SHARE },
    ];
    const nu = DEGREES_OF_FREEDOM;
    const logNorm = logGammaOfHalf(nu + size) - logGammaOfHalf(nu) - (size / 2) * Math.log(nu * Math.PI);
    this.logScales = this.parts.map(
      ({ weight, factor }) => Math.log((1 - PRIOR_SHARE) * weight) + logNorm - logDeterminant(factor, size),
    );
    this.scratch = new Float64Array(size);
  }

  draw(rng: Rng): Float64Array {
    const point = this.scratch.map(() => rng.normal());
    let choice = (rng.uniform() - PRIOR_SHARE) / (1 - PRIOR_SHARE);
    if (choice < 0) return point;
    const { mean, factor } = this.parts.find(({ weight }) => (choice -= weight) < 0) ?? this.parts[0];
    // A t variate is a normal one times √(ν / χ²), with ν degrees of freedom.
    let chiSquared = 0;
    for (let i = 0; i < DEGREES_OF_FREEDOM; i++) chiSquared += rng.normal() ** 2;
    unwhiten(
      factor,
      mean,
      point.map((z) => z * Math.sqrt(DEGREES_OF_FREEDOM / chiSquared)),
      point,
    );
    return point;
  }

  logDensity(point: Float64Array): number {
    return this.parts.reduce(
      (total, { mean, factor }, i) => {
        const distance2 = whiten(factor, mean, point, 0, this.scratch);
        return logAddExp(
          total,
          this.logScales[i] - ((DEGREES_OF_FREEDOM + point.length) / 2) * Math.log1p(distance2 / DEGREES_OF_FREEDOM),
        );
      },
      Math.log(PRIOR_SHARE) + logPrior(point),
    );
  }
}

/**
 * The weighted mean and covariance of the points. The covariance is shrunk towards that of `anchor`, which counts as
 * d + 2 points, so that a component with few effective points cannot collapse.
 */
function fitComponent(points: readonly Float64Array[], shares: Float64Array, anchor: Component): Component {
  const size = anchor.mean.length;
  const weight = sum(shares);
  const mean = anchor.mean.map((_, k) => points.reduce((total, point, i) => total + shares[i] * point[k], 0) / weight);
  const dataShare = 1 / (1 + (size + 2) / effectiveSampleSize(shares));
  const covariance = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let weightedSum = 0;
      let anchorCovariance = 0;
      for (let n = 0; n < points.length; n++)
        weightedSum += shares[n] * (points[n][i] - mean[i]) * (points[n][j] - mean[j]);
      for (let k = 0; k <= j; k++) anchorCovariance += anchor.factor[i * size + k] * anchor.factor[j * size + k];
      covariance[i * size + j] = (dataShare * weightedSum) / weight + (1 - dataShare) * anchorCovariance;
    }
  }
  return { weight, mean, factor: cholesky(covariance, size) };
}

/**
 * Refits a mixture to weighted points by expectation-maximisation. It starts from the current components, and from
 * `extraCount` new ones centred on points of high weight.
 */
export function refineMixture(
  mixture: Mixture,
  points: readonly Float64Array[],
  weights: Float64Array,
  extraCount: number,
  rng: Rng,
): Mixture {
  const scratch = new Float64Array(points[0].length);
  // Squared weights pick the places that the mixture covers worst. A new component copies the nearest one's shape.
  const added = Array.from(
    resampleIndices(
      weights.map((weight) => weight * weight),
      extraCount,
      rng,
    ),
    (i) => {
      const distances = mixture.components.map(({ factor, mean }) => whiten(factor, mean, points[i], 0, scratch));
      return { ...mixture.components[distances.indexOf(Math.min(...distances))], weight: 0.1, mean: points[i] };
    },
  );
  let anchors = [...mixture.components, ...added];
  let components = anchors;
  const total = sum(weights);
  for (let round = 0; round < EM_ROUNDS; round++) {
    const logShares = components.map(({ weight, mean, factor }) => {
      const logScale = Math.log(weight) - logDeterminant(factor, mean.length);
      return Float64Array.from(points, (point) => logScale - 0.5 * whiten(factor, mean, point, 0, scratch));
    });
    const logTotals = weights.map((_, i) =>
      logShares.reduce((all, componentLogShares) => logAddExp(all, componentLogShares[i]), -Infinity),
    );
    const shares = logShares.map((componentLogShares) =>
      componentLogShares.map((logShare, i) => (weights[i] / total) * Math.exp(logShare - logTotals[i])),
    );
    const isKept = shares.map((componentShares) => sum(componentShares) > 1e-4);
    anchors = anchors.filter((_, c) => isKept[c]);
    components = shares
      .filter((_, c) => isKept[c])
      .map((componentShares, c) => fitComponent(points, componentShares, anchors[c]));
  }
  // Components of low weight cover the posterior's tails, where too few draws do the most harm. Flatten the weights.
  components = components.map((component) => ({ ...component, weight: component.weight ** 0.7 }));
  const totalWeight = sum(components.map(({ weight }) => weight));
  return new Mixture(
    components.map((component) => ({ ...component, weight: component.weight / totalWeight })),
    fitComponent(points, weights, components[0]),
  );
}
