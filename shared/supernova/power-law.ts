// y = y0 (t / t0)^k as a problem to sample. The pivot t0 lies amid the data, so that y0 and k are nearly independent.
import { extent, sum } from "../numerics/arrays.js";
import { normalCdf } from "../numerics/special.js";
import { type Problem, RowLayout } from "../sampling/problem.js";
import { type Likelihood, likelihoodOf } from "./likelihoods.js";
import { type Interval, isDetection, type TimedMeasurement } from "./measurement.js";
import { hasErrors, quantileOf } from "./shared-errors.js";

/** The prior of y0 reaches this factor beyond the data on each side. */
const AMPLITUDE_REACH = 1000;
/** Times that differ by less than this share are one time, and give no slope. */
const SAME_TIME = 1e-3;

export interface PowerLawModel {
  /** A number fixes k, and two are the ends of its uniform prior. */
  readonly slope: number | readonly [number, number];
  /** What is to be added to all times. If it has errors, it is sampled too. */
  readonly delay: Interval;
  /** The measured values were worked out from their times, and go as this power of them. */
  readonly timePower: number;
}

export interface Line {
  readonly pivot: number;
  readonly logValue: number;
  readonly slope: number;
}

export function spansTime(points: readonly Pick<TimedMeasurement, "time">[]): boolean {
  const [first, last] = extent(points.map(({ time }) => time));
  return last > first * (1 + SAME_TIME);
}

/** Least squares in the logarithms. If any point has no errors, all weigh the same. */
export function straightLine(points: readonly TimedMeasurement[]): Line {
  const weights = points.map(
    ({ value, loErr, hiErr }) => (points.every(isDetection) ? value / (loErr + hiErr) : 1) ** 2,
  );
  const mean = (of: (point: TimedMeasurement) => number): number =>
    sum(points.map((point, i) => weights[i] * of(point))) / sum(weights);
  const [x, y] = [mean(({ time }) => Math.log(time)), mean(({ value }) => Math.log(value))];
  const across = ({ time }: TimedMeasurement): number => Math.log(time) - x;
  const slope = spansTime(points)
    ? mean((point) => across(point) * (Math.log(point.value) - y)) / mean((point) => across(point) ** 2)
    : 0;
  const pivot = Number(Math.exp(x).toPrecision(3));
  return { pivot, logValue: y + slope * (Math.log(pivot) - x), slope };
}

/** The chance of a χ² above this one. */
export function chiSquareTail(chi2: number, dof: number): number {
  const half = chi2 / 2;
  const isOdd = dof % 2 === 1;
  // Q(a + 1, x) = Q(a, x) + x^a e^-x / Γ(a + 1), from a = 1/2 or 1.
  let total = isOdd ? 2 * normalCdf(-Math.sqrt(chi2)) : Math.exp(-half);
  let logTerm = -half + (isOdd ? 0.5 * Math.log((4 * half) / Math.PI) : Math.log(half));
  for (let a = isOdd ? 0.5 : 1; a < dof / 2; logTerm += Math.log(half / ++a)) total += Math.exp(logTerm);
  return Math.min(1, total);
}

/** θ is ln y0, then k and the delay where those are free. */
export class PowerLawProblem implements Problem {
  readonly paramNames: readonly string[];
  readonly derivedNames = [];
  readonly wrapped: readonly boolean[];
  readonly batchMultiple = 1;
  readonly pivot: number;

  private readonly layout: RowLayout;
  private readonly likelihoods: readonly Likelihood[];
  private readonly logTimes: Float64Array;
  private readonly timeShares: Float64Array;
  private readonly logValues: readonly [number, number];
  private readonly delayAt?: (share: number) => number;

  /** At least one of the points is a detection. */
  constructor(
    private readonly points: readonly TimedMeasurement[],
    private readonly model: PowerLawModel,
  ) {
    const detections = points.filter(isDetection);
    const [least, most] = extent(detections.map(({ value }) => value));
    this.pivot = straightLine(detections).pivot;
    this.logValues = [Math.log(least / AMPLITUDE_REACH), Math.log(most * AMPLITUDE_REACH)];
    this.likelihoods = points.map(likelihoodOf);
    this.logTimes = Float64Array.from(points, ({ time }) => Math.log(time / this.pivot));
    this.timeShares = Float64Array.from(points, ({ time, timeErr }) => timeErr / time);
    if (hasErrors(model.delay)) this.delayAt = quantileOf(model.delay, -extent(points.map(({ time }) => time))[0]);
    this.paramNames = [
      "its logarithm at the pivot",
      ...(typeof model.slope === "number" ? [] : ["its exponent"]),
      ...(this.delayAt ? ["the shift of its times"] : []),
    ];
    this.wrapped = this.paramNames.map(() => false);
    this.layout = new RowLayout(this);
  }

  /** Of the θ that starts at `at`. */
  slopeOf(theta: ArrayLike<number>, at = 0): number {
    const { slope } = this.model;
    return typeof slope === "number" ? slope : theta[at + 1];
  }

  delayOf(theta: ArrayLike<number>, at = 0): number {
    return this.delayAt ? theta[at + this.paramNames.length - 1] : 0;
  }

  transform(rows: Float64Array): undefined {
    const { width, dimensions } = this.layout;
    const { slope } = this.model;
    const [lo, hi] = this.logValues;
    for (let unit = RowLayout.UNIT; unit < rows.length; unit += width) {
      const theta = unit + dimensions;
      rows[theta] = lo + rows[unit] * (hi - lo);
      if (typeof slope !== "number") rows[theta + 1] = slope[0] + rows[unit + 1] * (slope[1] - slope[0]);
      if (this.delayAt) rows[theta + dimensions - 1] = this.delayAt(rows[theta - 1]);
    }
  }

  logLikelihood(rows: Float64Array): undefined {
    const { width, theta } = this.layout;
    for (let at = 0; at < rows.length; at += width) rows[at] = this.total(rows, at + theta, false);
  }

  /** Twice the fall of each ln L from its own peak, summed; and the square of the delay in units of its error. */
  chiSquare(theta: ArrayLike<number>): number {
    const [delay, { loErr, hiErr }] = [this.delayOf(theta), this.model.delay];
    const pull = delay === 0 ? 0 : delay / (delay < 0 ? loErr : hiErr);
    return Math.max(0, 2 * (this.total(theta, 0, true) - this.total(theta, 0, false))) + pull * pull;
  }

  private total(theta: ArrayLike<number>, at: number, isAtPeaks: boolean): number {
    const { likelihoods, logTimes, timeShares, points } = this;
    const slope = this.slopeOf(theta, at);
    const delay = this.delayOf(theta, at);
    // A later time moves the model along its slope, and the measured value along its own.
    const sensitivity = slope - this.model.timePower;
    let total = 0;
    for (let i = 0; i < likelihoods.length; i++) {
      const stretch = delay === 0 ? 1 : 1 + delay / points[i].time;
      if (!(stretch > 0)) return -Infinity;
      const x = theta[at] + slope * logTimes[i] + (delay === 0 ? 0 : sensitivity * Math.log(stretch));
      total += likelihoods[i].at(isAtPeaks ? likelihoods[i].peak : x, (sensitivity * timeShares[i]) / stretch);
    }
    return total;
  }
}

/** A fitted law, as equally likely samples. */
export interface LawSamples {
  readonly pivot: number;
  readonly logValue: Float64Array;
  readonly slope: Float64Array;
  readonly delay: Float64Array;
}

/** At a date, given as days since the explosion's stated date. Samples in which it had not yet happened are left out. */
export function valuesAt({ pivot, logValue, slope, delay }: LawSamples, time: number): Float64Array {
  return logValue
    .map((own, i) => (time + delay[i] > 0 ? Math.exp(own + slope[i] * Math.log((time + delay[i]) / pivot)) : NaN))
    .filter((value) => !Number.isNaN(value));
}

/** At an age, whenever the explosion was. */
export function valuesAtAge({ pivot, logValue, slope }: LawSamples, age: number): Float64Array {
  return logValue.map((own, i) => Math.exp(own + slope[i] * Math.log(age / pivot)));
}
