// y = y0 (t / t0)^k as a problem to sample. The pivot t0 lies amid the data, so that y0 and k are nearly independent.
import { extent, sum } from "../numerics/arrays.js";
import { normalCdf, normalQuantile } from "../numerics/special.js";
import { type Problem, RowLayout } from "../sampling/problem.js";
import { type Likelihood, likelihoodOf } from "./likelihoods.js";
import { type Interval, isDetection, type Measurement, type TimedMeasurement } from "./measurement.js";
import { hasErrors, quantileOf } from "./shared-errors.js";

/** The prior of y0 reaches this factor beyond the data on each side. */
const AMPLITUDE_REACH = 1000;
/** Times that differ by less than this share are one time, and give no slope. */
const SAME_TIME = 1e-3;
/** The delay's prior ends where the first epoch has an age of 0, which rounding must not reach. */
const YOUNGEST = 1e-9;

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

/** θ is ln y0; then, where they are free, k, the two errors of the temperature's law in sigmas, and the delay. */
export class PowerLawProblem implements Problem {
  readonly paramNames: readonly string[];
  readonly derivedNames = [];
  readonly wrapped: readonly boolean[];
  readonly batchMultiple = 1;
  readonly pivot: number;

  private readonly layout: RowLayout;
  private readonly likelihoods: readonly Likelihood[];
  private readonly logTimes: Float64Array;

  private readonly logValues: readonly [number, number];
  private readonly delayAt?: (share: number) => number;
  /** Where in θ the errors of the temperature's law are. */
  private readonly lawPlaces: readonly number[];
  private space = new Float64Array(0);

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

    if (hasErrors(model.delay)) this.delayAt = quantileOf(model.delay, -extent(points.map(({ time }) => time))[0]);
    const first = typeof model.slope === "number" ? 1 : 2;
    this.lawPlaces = points.some(({ underLaw }) => underLaw) ? [first, first + 1] : [];
    this.paramNames = [
      "its level",
      ...(typeof model.slope === "number" ? [] : ["its slope"]),
      ...this.lawPlaces.map((_, k) => `the shift of the temperature's ${k === 0 ? "level" : "slope"}`),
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
      for (let k = 0; k < this.lawPlaces.length; k++)
        rows[theta + this.lawPlaces[k]] = normalQuantile(rows[unit + this.lawPlaces[k]]);
      if (this.delayAt) rows[theta + dimensions - 1] = this.delayAt(rows[theta - 1]);
    }
  }

  logLikelihood(rows: Float64Array): undefined {
    const { width, theta } = this.layout;
    const totals = this.totals(rows, theta, width, false);
    for (let row = 0; row < totals.length; row++) rows[row * width] = totals[row];
  }

  /**
   * For each θ of those that lie one after another: twice the fall of each ln L from its own peak, summed, and the
   * square of each shared error in sigmas.
   */
  chiSquares(thetas: Float64Array): Float64Array {
    const { dimensions } = this.layout;
    const { loErr, hiErr } = this.model.delay;
    const [highest, totals] = [true, false].map((isAtPeaks) => this.totals(thetas, 0, dimensions, isAtPeaks).slice());
    return totals.map((total, row) => {
      const delay = this.delayOf(thetas, row * dimensions);
      const pulls = [
        delay && delay / (delay < 0 ? loErr : hiErr),
        ...this.lawPlaces.map((k) => thetas[row * dimensions + k]),
      ];
      return Math.max(0, 2 * (highest[row] - total)) + sum(pulls.map((own) => own * own));
    });
  }

  /** ln L of each θ, of which the first starts at `first`. The next call overwrites it. */
  private totals(values: Float64Array, first: number, stride: number, isAtPeaks: boolean): Float64Array {
    const count = values.length / stride;
    const space = this.space.length < 6 * count ? (this.space = new Float64Array(6 * count)) : this.space;
    const [totals, levels, slopes, delays, x, blur] = [0, 1, 2, 3, 4, 5].map((k) =>
      space.subarray(k * count, (k + 1) * count),
    );
    totals.fill(0);
    for (let row = 0, at = first; row < count; row++, at += stride) {
      levels[row] = values[at];
      slopes[row] = this.slopeOf(values, at);
      delays[row] = this.delayOf(values, at);
    }
    const { timePower } = this.model;
    for (let i = 0; i < this.points.length; i++) {
      const { time, timeErr } = this.points[i];
      const logTime = this.logTimes[i];
      for (let row = 0; row < count; row++) {
        // A later time moves the model along its slope, and the measured value along its own.
        const sensitivity = slopes[row] - timePower;
        const age = Math.max(time + delays[row], YOUNGEST * time);
        x[row] = levels[row] + slopes[row] * logTime + (age === time ? 0 : sensitivity * Math.log(age / time));
        blur[row] = (sensitivity * timeErr) / age;
      }
      this.points[i].underLaw?.shifts.forEach((shift, k) => {
        for (let row = 0; row < count; row++) x[row] -= shift * values[first + row * stride + this.lawPlaces[k]];
      });
      const likelihood = this.likelihoods[i];
      likelihood.addTo(totals, isAtPeaks ? x.fill(likelihood.peak) : x, blur);
    }
    return totals;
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

function covariance(a: Float64Array, b: Float64Array): number {
  const [meanA, meanB] = [sum(a) / a.length, sum(b) / b.length];
  return sum(a.map((own, i) => (own - meanA) * (b[i] - meanB))) / a.length;
}

/** A posterior whose `temperatures` follow `law` at that time, with the part of its spread that is the law's told apart. */
export function underLaw(
  measurement: Measurement,
  temperatures: Float64Array,
  law: LawSamples,
  time: number,
): Measurement {
  const { samples } = measurement;
  if (!samples) return measurement;
  const x = temperatures.map(Math.log);
  const [centre, response] = [sum(x) / x.length, covariance(samples.map(Math.log), x) / covariance(x, x)];
  // The Cholesky factor of the covariance of the law's level and slope.
  const level = Math.sqrt(covariance(law.logValue, law.logValue));
  const along = covariance(law.logValue, law.slope) / level;
  const across = Math.sqrt(Math.max(0, covariance(law.slope, law.slope) - along * along));
  const lever = Math.log(time / law.pivot);
  return {
    ...measurement,
    underLaw: {
      samples: samples.map((own, i) => own * Math.exp(response * (centre - x[i]))),
      shifts: [response * (level + along * lever), response * across * lever],
    },
  };
}
