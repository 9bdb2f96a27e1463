// y = y0 (t / t0)^k as a problem to sample. The pivot t0 lies amid the data, so that y0 and k are nearly independent.
import { extent, sum } from "../numerics/arrays.js";
import { normalCdf, normalQuantile } from "../numerics/special.js";
import { type Problem, RowLayout } from "../sampling/problem.js";
import { type Likelihood, likelihoodOf } from "./likelihoods.js";
import { isDetection, type Measurement, type TimedMeasurement } from "./measurement.js";
import { quantileOfValue, type UncertainValue } from "../sampling/uncertain-value.js";
import { hasErrors } from "../value-with-errors.js";

/** The log-uniform prior of y0 runs from the smallest detection over this factor to the largest times this factor. */
const AMPLITUDE_PRIOR_FACTOR = 1000;
/** Times that differ by less than this fraction count as the same time, and give no slope. */
const TIME_TOLERANCE = 1e-3;
/**
 * An epoch's shifted age is at least this fraction of its stated age. The time shift's prior ends where the first
 * epoch's age is 0, and rounding must not reach that end.
 */
const MIN_AGE_FRACTION = 1e-9;

export interface PowerLawModel {
  /** One number fixes k. Two numbers are the ends of its uniform prior. */
  readonly slope: number | readonly [number, number];
  /** The days to add to every time, as in `SharedErrors`. If the shift has errors, it is a parameter of the fit. */
  readonly timeShift: UncertainValue;
  /** The measured values were computed from their times, and scale as this power of the time: -1.5 for a density. */
  readonly timePower: number;
}

/** ln y = logValue + slope × ln(t / pivot). */
export interface LogLogLine {
  readonly pivot: number;
  readonly logValue: number;
  readonly slope: number;
}

/** Whether the points are at two or more different times. */
export function spansTime(points: readonly Pick<TimedMeasurement, "time">[]): boolean {
  const [first, last] = extent(points.map(({ time }) => time));
  return last > first * (1 + TIME_TOLERANCE);
}

/** Weighted least squares of ln y against ln t. If any point has no errors, all points have the same weight. */
export function fitLogLogLine(points: readonly TimedMeasurement[]): LogLogLine {
  const weights = points.map(
    ({ value, loErr, hiErr }) => (points.every(isDetection) ? value / (loErr + hiErr) : 1) ** 2,
  );
  const mean = (valueOf: (point: TimedMeasurement) => number): number =>
    sum(points.map((point, i) => weights[i] * valueOf(point))) / sum(weights);
  const x = mean(({ time }) => Math.log(time));
  const y = mean(({ value }) => Math.log(value));
  const logTimeOffset = ({ time }: TimedMeasurement): number => Math.log(time) - x;
  const slope = spansTime(points)
    ? mean((point) => logTimeOffset(point) * (Math.log(point.value) - y)) / mean((point) => logTimeOffset(point) ** 2)
    : 0;
  const pivot = Number(Math.exp(x).toPrecision(3));
  return { pivot, logValue: y + slope * (Math.log(pivot) - x), slope };
}

/** The probability of a χ² above `chi2`: the regularised upper incomplete gamma function Q(dof / 2, chi2 / 2). */
export function chiSquareSurvival(chi2: number, dof: number): number {
  const half = chi2 / 2;
  const isOdd = dof % 2 === 1;
  // Q(a + 1, x) = Q(a, x) + x^a e^-x / Γ(a + 1), from a = 1/2 or 1.
  let total = isOdd ? 2 * normalCdf(-Math.sqrt(chi2)) : Math.exp(-half);
  let logTerm = -half + (isOdd ? 0.5 * Math.log((4 * half) / Math.PI) : Math.log(half));
  for (let a = isOdd ? 0.5 : 1; a < dof / 2; a++) {
    total += Math.exp(logTerm);
    logTerm += Math.log(half / (a + 1));
  }
  return Math.min(1, total);
}

/**
 * The parameters θ are ln y0 and then, each only if it is free: k, the two errors that the epochs share from
 * their spectra's laws, in sigmas, and the time shift in days.
 */
export class PowerLawProblem implements Problem {
  readonly paramNames: readonly string[];
  readonly derivedNames = [];
  readonly wrapped: readonly boolean[];
  readonly batchMultiple = 1;
  readonly pivot: number;

  private readonly layout: RowLayout;
  private readonly likelihoods: readonly Likelihood[];
  private readonly logTimes: Float64Array;

  private readonly logValueRange: readonly [number, number];
  private readonly timeShiftQuantile?: (probability: number) => number;
  /** The indices in θ of the errors that the epochs share from their spectra's laws. */
  private readonly lawErrorIndices: readonly number[];
  private scratch = new Float64Array(0);

  /** At least one of the points must be a detection. */
  constructor(
    private readonly points: readonly TimedMeasurement[],
    private readonly model: PowerLawModel,
  ) {
    const detections = points.filter(isDetection);
    const [minValue, maxValue] = extent(detections.map(({ value }) => value));
    this.pivot = fitLogLogLine(detections).pivot;
    this.logValueRange = [Math.log(minValue / AMPLITUDE_PRIOR_FACTOR), Math.log(maxValue * AMPLITUDE_PRIOR_FACTOR)];
    this.likelihoods = points.map(likelihoodOf);
    this.logTimes = Float64Array.from(points, ({ time }) => Math.log(time / this.pivot));

    if (hasErrors(model.timeShift))
      this.timeShiftQuantile = quantileOfValue(model.timeShift, -extent(points.map(({ time }) => time))[0]);
    const nextIndex = typeof model.slope === "number" ? 1 : 2;
    this.lawErrorIndices = points.some(({ underLaw }) => underLaw) ? [nextIndex, nextIndex + 1] : [];
    // Users see these names only inside warnings, as in "The steady wind: its level is not bounded by the data".
    this.paramNames = [
      "its level",
      ...(typeof model.slope === "number" ? [] : ["its slope"]),
      ...this.lawErrorIndices.map((_, k) => `the shift of the spectra's ${k === 0 ? "level" : "slope"}`),
      ...(this.timeShiftQuantile ? ["the shift of its times"] : []),
    ];
    this.wrapped = this.paramNames.map(() => false);
    this.layout = new RowLayout(this);
  }

  /** The k of the θ that starts at index `start`. */
  slopeOf(theta: ArrayLike<number>, start = 0): number {
    const { slope } = this.model;
    return typeof slope === "number" ? slope : theta[start + 1];
  }

  timeShiftOf(theta: ArrayLike<number>, start = 0): number {
    return this.timeShiftQuantile ? theta[start + this.paramNames.length - 1] : 0;
  }

  transform(rows: Float64Array): undefined {
    const { width, dimensions } = this.layout;
    const { slope } = this.model;
    const [lo, hi] = this.logValueRange;
    for (let unit = RowLayout.UNIT; unit < rows.length; unit += width) {
      const theta = unit + dimensions;
      rows[theta] = lo + rows[unit] * (hi - lo);
      if (typeof slope !== "number") rows[theta + 1] = slope[0] + rows[unit + 1] * (slope[1] - slope[0]);
      for (let k = 0; k < this.lawErrorIndices.length; k++)
        rows[theta + this.lawErrorIndices[k]] = normalQuantile(rows[unit + this.lawErrorIndices[k]]);
      if (this.timeShiftQuantile) rows[theta + dimensions - 1] = this.timeShiftQuantile(rows[theta - 1]);
    }
  }

  logLikelihood(rows: Float64Array): undefined {
    const { width, theta } = this.layout;
    const totals = this.logLikelihoods(rows, theta, width, false);
    for (let row = 0; row < totals.length; row++) rows[row * width] = totals[row];
  }

  /**
   * The χ² of each θ in `thetas`, where they lie end to end. It is Σ 2 (ln L at its peak - ln L) over the points, plus
   * the square of each shared error in sigmas.
   */
  chiSquares(thetas: Float64Array): Float64Array {
    const { dimensions } = this.layout;
    const { loErr, hiErr } = this.model.timeShift;
    const [peakTotals, totals] = [true, false].map((isAtPeaks) =>
      this.logLikelihoods(thetas, 0, dimensions, isAtPeaks).slice(),
    );
    return totals.map((total, row) => {
      const timeShift = this.timeShiftOf(thetas, row * dimensions);
      const pulls = [
        timeShift && timeShift / (timeShift < 0 ? loErr : hiErr),
        ...this.lawErrorIndices.map((k) => thetas[row * dimensions + k]),
      ];
      return Math.max(0, 2 * (peakTotals[row] - total)) + sum(pulls.map((pull) => pull * pull));
    });
  }

  /**
   * The ln L of each θ in `values`, where θ number i starts at offset + i × stride. With `isAtPeaks`, the model is put
   * at the peak of each point's likelihood. The next call overwrites the returned array.
   */
  private logLikelihoods(values: Float64Array, offset: number, stride: number, isAtPeaks: boolean): Float64Array {
    const count = values.length / stride;
    if (this.scratch.length < 6 * count) this.scratch = new Float64Array(6 * count);
    const [totals, logY0s, slopes, timeShifts, x, xErr] = [0, 1, 2, 3, 4, 5].map((k) =>
      this.scratch.subarray(k * count, (k + 1) * count),
    );
    totals.fill(0);
    for (let row = 0, start = offset; row < count; row++, start += stride) {
      logY0s[row] = values[start];
      slopes[row] = this.slopeOf(values, start);
      timeShifts[row] = this.timeShiftOf(values, start);
    }
    const { timePower } = this.model;
    for (let i = 0; i < this.points.length; i++) {
      const { time, timeErr } = this.points[i];
      const logTime = this.logTimes[i];
      for (let row = 0; row < count; row++) {
        // A shift in ln t changes the model's ln y by k times as much, and the measured ln y by timePower times as
        // much.
        const sensitivity = slopes[row] - timePower;
        const age = Math.max(time + timeShifts[row], MIN_AGE_FRACTION * time);
        x[row] = logY0s[row] + slopes[row] * logTime + (age === time ? 0 : sensitivity * Math.log(age / time));
        xErr[row] = (sensitivity * timeErr) / age;
      }
      this.points[i].underLaw?.shifts.forEach((shift, k) => {
        for (let row = 0; row < count; row++) x[row] -= shift * values[offset + row * stride + this.lawErrorIndices[k]];
      });
      const likelihood = this.likelihoods[i];
      likelihood.addTo(totals, isAtPeaks ? x.fill(likelihood.peak) : x, xErr);
    }
    return totals;
  }
}

/** The posterior of a power law, as equally weighted samples. */
export interface PowerLawSamples {
  readonly pivot: number;
  readonly logValue: Float64Array;
  readonly slope: Float64Array;
  readonly timeShift: Float64Array;
}

/**
 * The law's samples at a date, given as days since the explosion's stated date. Samples whose explosion is later than
 * that date are left out.
 */
export function valuesAt({ pivot, logValue, slope, timeShift }: PowerLawSamples, time: number): Float64Array {
  return logValue
    .map((logY0, i) =>
      time + timeShift[i] > 0 ? Math.exp(logY0 + slope[i] * Math.log((time + timeShift[i]) / pivot)) : NaN,
    )
    .filter((value) => !Number.isNaN(value));
}

/** The law's samples at a true age in days, whenever the explosion was. */
export function valuesAtAge({ pivot, logValue, slope }: PowerLawSamples, age: number): Float64Array {
  return logValue.map((logY0, i) => Math.exp(logY0 + slope[i] * Math.log(age / pivot)));
}

function covariance(a: Float64Array, b: Float64Array): number {
  const meanA = sum(a) / a.length;
  const meanB = sum(b) / b.length;
  return sum(a.map((value, i) => (value - meanA) * (b[i] - meanB))) / a.length;
}

/**
 * For an epoch whose `temperatures` follow `law`, splits the posterior's spread into the epoch's share and the law's,
 * which all epochs have in common. The law's share is the linear regression of ln y on ln kT.
 */
export function separateTemperatureLawError(
  measurement: Measurement,
  temperatures: Float64Array,
  law: PowerLawSamples,
  time: number,
): Measurement {
  const { samples } = measurement;
  if (!samples) return measurement;
  const x = temperatures.map(Math.log);
  const centre = sum(x) / x.length;
  const regressionSlope = covariance(samples.map(Math.log), x) / covariance(x, x);
  // The Cholesky factor [[l11, 0], [l21, l22]] of the covariance of the law's ln y0 and k.
  const l11 = Math.sqrt(covariance(law.logValue, law.logValue));
  const l21 = covariance(law.logValue, law.slope) / l11;
  const l22 = Math.sqrt(Math.max(0, covariance(law.slope, law.slope) - l21 * l21));
  const logTime = Math.log(time / law.pivot);
  return {
    ...measurement,
    underLaw: {
      samples: samples.map((sample, i) => sample * Math.exp(regressionSlope * (centre - x[i]))),
      shifts: [regressionSlope * (l11 + l21 * logTime), regressionSlope * l22 * logTime],
    },
  };
}
