// Fits the epochs' temperatures and columns jointly, so that their wide priors do not tilt the trend of the norms.
//
// A norm is degenerate with the temperature and the column, which shape the spectrum. Under an epoch's own priors it
// comes out high where kT may run to the prior's cap, and low where nH may fall to 0. Here those priors are replaced by
// a hierarchical one: ln kT and ln nH each lie about a straight line in ln t, with a normal scatter that is fitted too.
// The epochs' posterior samples stand in for their likelihoods, as in Hogg, Myers and Bovy (2010), arXiv:1008.4146.
import { dot, standardDeviation, sum } from "../numerics/arrays.js";
import type { Rng } from "../numerics/random.js";
import type { Measurement, TimedMeasurement } from "./measurement.js";
import { spansTime } from "./power-law.js";

/** The chain keeps this many draws, one from every few sweeps over the epochs. */
const DRAWS = 4000;
const BURN_IN_DRAWS = 100;
const SWEEPS_PER_DRAW = 3;
/** The samples that each epoch tries in a sweep. */
const PROPOSALS = 8;
/**
 * Each sample of ln kT or ln nH is blurred by this fraction of its posterior's width. Otherwise a law that is well known
 * would pass through only a few samples of a faint epoch, whose norm would seem more certain than it is.
 */
const KERNEL_WIDTH = 0.15;

/** The scatter's variance has a scaled inverse χ² prior, which weighs as much as `dof` epochs with a scatter of `scale`. */
export interface ScatterPrior {
  readonly scale: number;
  readonly dof: number;
}

/** A parameter of the spectrum's shape. */
export interface ShapeParameter {
  /** By epoch: its posterior, with samples in the order of the norm's. Undefined where it is not free. */
  readonly posteriors: readonly (Measurement | undefined)[];
  readonly scatter: ScatterPrior;
  /** The exponent of its power law, if that is known. */
  readonly exp?: number;
}

function centred(values: Float64Array): Float64Array {
  const mean = sum(values) / values.length;
  return values.map((value) => value - mean);
}

/** Vectors of length 1, at right angles, that span `vectors` (Gram-Schmidt). */
function orthonormalBasis(vectors: readonly Float64Array[]): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const vector of vectors) {
    const rest = withoutComponents(vector, basis);
    const length = Math.sqrt(dot(rest, rest));
    if (length > 1e-8 * Math.sqrt(dot(vector, vector))) basis.push(rest.map((value) => value / length));
  }
  return basis;
}

function withoutComponents(vector: Float64Array, basis: readonly Float64Array[]): Float64Array {
  return basis.reduce((rest, axis) => {
    const component = dot(rest, axis);
    return rest.map((value, i) => value - component * axis[i]);
  }, vector);
}

/**
 * One parameter's line through the epochs at which it is free. With flat priors on the line, it and the scatter can be
 * integrated out. That leaves a prior on the epochs' logarithms y that is (dof × scale² + RSS)^-(dof + n - k) / 2, for
 * the residual sum of squares RSS of n values about a line of k coefficients.
 */
class ShapeLaw {
  /** By epoch: the samples of ln y, less the known trend. */
  private readonly logs: readonly (Float64Array | undefined)[];
  private readonly kernelWidths: readonly number[];
  private readonly priorIndices: readonly number[];
  /** An orthonormal basis of the lines, with 0 at epochs that are not on them. */
  private readonly basis: readonly Float64Array[];
  private readonly dof: number;
  private readonly priorSquares: number;
  /** The chain's present y, and its coefficients in the basis. */
  private readonly y: Float64Array;
  private readonly coefficients: Float64Array;
  private residualSquares = 0;
  /** The change in y that was last proposed. */
  private step = 0;

  constructor({ posteriors, scatter, exp }: ShapeParameter, logTimes: Float64Array) {
    this.logs = posteriors.map((posterior, i) =>
      posterior?.samples!.map((y) => Math.log(y) - (exp ?? 0) * logTimes[i]),
    );
    this.kernelWidths = this.logs.map((logs) => (logs ? KERNEL_WIDTH * standardDeviation(logs) : 0));
    this.priorIndices = posteriors.map((posterior) => posterior?.priorIndex ?? 0);
    const level = Float64Array.from(posteriors, (posterior) => (posterior ? 1 : 0));
    this.basis = orthonormalBasis(exp === undefined ? [level, level.map((isOn, i) => isOn * logTimes[i])] : [level]);
    this.dof = scatter.dof + sum(level) - this.basis.length;
    this.priorSquares = scatter.dof * scatter.scale ** 2;
    this.y = new Float64Array(posteriors.length);
    this.coefficients = new Float64Array(this.basis.length);
    this.logs.forEach((logs, epoch) => {
      this.step = logs?.[0] ?? 0;
      this.accept(epoch);
    });
  }

  /** Proposes to move the epoch to another of its samples. Returns the change in ln(this prior / the epoch's own prior). */
  propose(epoch: number, sample: number, rng: Rng): number {
    const logs = this.logs[epoch];
    this.step = logs ? logs[sample] + this.kernelWidths[epoch] * rng.normal() - this.y[epoch] : 0;
    const growth = this.residualSquaresChange(epoch) / (this.priorSquares + this.residualSquares);
    return -0.5 * this.dof * Math.log(1 + growth) - this.priorIndices[epoch] * this.step;
  }

  accept(epoch: number): void {
    this.residualSquares += this.residualSquaresChange(epoch);
    this.y[epoch] += this.step;
    for (let k = 0; k < this.basis.length; k++) this.coefficients[k] += this.step * this.basis[k][epoch];
  }

  /** A draw of the line's coefficients, given the epochs' present values. */
  drawLine(rng: Rng): number[] {
    let chiSquare = 0;
    for (let k = 0; k < this.dof; k++) chiSquare += rng.normal() ** 2;
    const scatter = Math.sqrt((this.priorSquares + this.residualSquares) / chiSquare);
    return Array.from(this.coefficients, (coefficient) => coefficient + scatter * rng.normal());
  }

  /** RSS = Σ y² - Σ coefficients². */
  private residualSquaresChange(epoch: number): number {
    const { step } = this;
    let change = step * (2 * this.y[epoch] + step);
    for (let k = 0; k < this.basis.length; k++) {
      const shift = step * this.basis[k][epoch];
      change -= shift * (2 * this.coefficients[k] + shift);
    }
    return change;
  }
}

/**
 * Draws from the joint posterior by Metropolis within Gibbs. The chain's state is one sample of each epoch. Returns the
 * draws of each epoch's ln norm, and of each coefficient of the lines.
 */
function sampleJointly(
  norms: readonly Float64Array[],
  laws: readonly ShapeLaw[],
  rng: Rng,
): { logNorms: Float64Array[]; lines: Float64Array[] } {
  const chosen = new Int32Array(norms.length);
  const logNorms = norms.map(() => new Float64Array(DRAWS));
  const lineDraws: number[][] = [];
  for (let draw = -BURN_IN_DRAWS; draw < DRAWS; draw++) {
    for (let step = 0; step < SWEEPS_PER_DRAW * norms.length * PROPOSALS; step++) {
      const epoch = Math.floor(step / PROPOSALS) % norms.length;
      const sample = rng.below(norms[epoch].length);
      let logRatio = 0;
      for (const law of laws) logRatio += law.propose(epoch, sample, rng);
      if (logRatio < 0 && rng.uniform() >= Math.exp(logRatio)) continue;
      chosen[epoch] = sample;
      for (const law of laws) law.accept(epoch);
    }
    if (draw < 0) continue;
    norms.forEach((samples, epoch) => (logNorms[epoch][draw] = Math.log(samples[chosen[epoch]])));
    lineDraws.push(laws.flatMap((law) => law.drawLine(rng)));
  }
  return { logNorms, lines: lineDraws[0].map((_, k) => Float64Array.from(lineDraws, (line) => line[k])) };
}

/**
 * Splits each norm's spread into the epoch's share and the share that all epochs have from the lines, which is the
 * linear regression of ln norm on the lines' coefficients. A power law feels that share through its weighted mean and
 * its weighted trend in ln t, so these two combinations become the shared errors.
 */
function separateSharedErrors(
  logNorms: readonly Float64Array[],
  lines: readonly Float64Array[],
  logTimes: Float64Array,
): Required<Measurement>["underLaw"][] {
  const lineAxes = orthonormalBasis(lines.map(centred));
  const offsets = logNorms.map(centred);
  const ownParts = offsets.map((offset) => withoutComponents(offset, lineAxes));
  const weights = ownParts.map((part) => 1 / dot(part, part));
  const sharedAxes = orthonormalBasis(
    [0, 1].map((power) =>
      offsets[0].map((_, draw) =>
        sum(weights.map((weight, i) => weight * logTimes[i] ** power * (offsets[i][draw] - ownParts[i][draw]))),
      ),
    ),
  );
  return logNorms.map((logNorm, i) => ({
    samples: withoutComponents(logNorm, sharedAxes).map(Math.exp),
    shifts: [0, 1].map((k) => (sharedAxes[k] ? dot(offsets[i], sharedAxes[k]) / Math.sqrt(DRAWS) : 0)),
  }));
}

/** Whether a parameter is free at more epochs than its line has coefficients, so that they tell each other something. */
export function hasLaw({ posteriors, exp }: ShapeParameter, norms: readonly TimedMeasurement[]): boolean {
  const epochs = norms.filter((_, i) => posteriors[i]);
  return exp === undefined ? epochs.length > 2 && spansTime(epochs) : epochs.length > 1;
}

/** Each norm's `underLaw`, from the joint fit of `parameters`. Every norm must have samples. */
export function normsUnderShapeLaws(
  norms: readonly TimedMeasurement[],
  parameters: readonly ShapeParameter[],
  rng: Rng,
): Measurement["underLaw"][] {
  const logTimes = centred(Float64Array.from(norms, ({ time }) => Math.log(time)));
  const laws = parameters.map((parameter) => new ShapeLaw(parameter, logTimes));
  const { logNorms, lines } = sampleJointly(
    norms.map(({ samples }) => samples!),
    laws,
    rng,
  );
  return separateSharedErrors(logNorms, lines, logTimes);
}
