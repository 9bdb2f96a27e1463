// A continuum and Gaussian lines, fitted to a background's counts by Fisher scoring with Marquardt's damping.
import { sum } from "../../numerics/arrays.js";
import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";

const MAX_STEPS = 60;
/** A step that gains less than this in the statistic is the last. */
const CONVERGED_GAIN = 0.01;
/** A line is evaluated out to this many sigma. */
const LINE_CUTOFF_SIGMAS = 5;
const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);
const INITIAL_DAMPING = 1e-3;
/** The fit ends when even this much damping gives no step downhill. */
const MAX_DAMPING = 1e6;
const LOG_LINE_COUNTS_LIMITS = [-10, 50];

/** The fitted channels, by rising energy. */
export interface Channels {
  readonly counts: Float64Array;
  readonly centreKeV: Float64Array;
  readonly widthKeV: Float64Array;
}

/** A model of the counts in each channel, which must be above 0. Each channel depends on a run of the parameters. */
export interface Continuum {
  /** The number of parameters. */
  readonly size: number;
  /** The length of each channel's run of parameters. */
  readonly runLength: number;
  /** The index at which each channel's run starts. */
  readonly first: Int32Array;
  /**
   * The precision of a Gaussian prior on the difference between neighbouring parameters. It keeps them finite where
   * there are no counts.
   */
  readonly stiffness: number;
  /** Fills `counts`, and fills `slopes` with each channel's derivatives by the parameters of its run. */
  evaluate(parameters: Float64Array, counts: Float64Array, slopes: Float64Array): void;
}

export interface Line {
  readonly counts: number;
  readonly energyKeV: number;
  readonly sigmaKeV: number;
  /** The lower and upper limit of `sigmaKeV`. */
  readonly limitsKeV: readonly [number, number];
}

export interface ShapeFit {
  readonly continuum: Continuum;
  readonly parameters: Float64Array;
  readonly lines: readonly Line[];
  readonly expected: Float64Array;
  /** cstat */
  readonly statistic: number;
}

export const parameterCount = ({ continuum, lines }: ShapeFit): number => continuum.size + 3 * lines.length;

/**
 * The fraction of a line's counts that falls in one channel. The channel's variance, width² / 12, is added to the
 * line's.
 */
export function lineFractionIn(
  { centreKeV, widthKeV }: Channels,
  channel: number,
  energyKeV: number,
  sigmaKeV: number,
): number {
  const variance = sigmaKeV * sigmaKeV + (widthKeV[channel] * widthKeV[channel]) / 12;
  const sigmasSquared = (centreKeV[channel] - energyKeV) ** 2 / variance;
  return sigmasSquared > LINE_CUTOFF_SIGMAS ** 2
    ? 0
    : (widthKeV[channel] * Math.exp(-0.5 * sigmasSquared)) / (ROOT_TWO_PI * Math.sqrt(variance));
}

/** The model at one set of `values`: the continuum's parameters, then each line's ln counts, energy and ln sigma. */
class FitState {
  readonly expected: Float64Array;
  readonly slopes: Float64Array;
  readonly profiles: Float64Array[] = [];
  readonly statistic: number;
  /** What is minimised: the statistic plus the penalty for roughness. */
  readonly cost: number;

  constructor(
    private readonly channels: Channels,
    private readonly continuum: Continuum,
    readonly values: Float64Array,
  ) {
    const { counts } = channels;
    const expected = new Float64Array(counts.length);
    this.expected = expected;
    this.slopes = new Float64Array(counts.length * continuum.runLength);
    continuum.evaluate(values, expected, this.slopes);
    for (let at = continuum.size; at < values.length; at += 3) {
      const total = Math.exp(values[at]);
      const energy = values[at + 1];
      const sigma = Math.exp(values[at + 2]);
      const profile = new Float64Array(counts.length);
      for (let c = 0; c < counts.length; c++) {
        profile[c] = total * lineFractionIn(channels, c, energy, sigma);
        expected[c] += profile[c];
      }
      this.profiles.push(profile);
    }
    let halfStatistic = 0;
    let roughness = 0;
    for (let c = 0; c < counts.length; c++)
      halfStatistic += expected[c] - counts[c] + (counts[c] && counts[c] * Math.log(counts[c] / expected[c]));
    for (let k = 1; k < continuum.size; k++) roughness += (values[k] - values[k - 1]) ** 2;
    this.statistic = 2 * halfStatistic;
    this.cost = this.statistic + continuum.stiffness * roughness;
  }

  /**
   * Calls `visit` with each channel's row of the Jacobian: `count` derivatives, and their parameters' indices in rising
   * order.
   */
  forEachRow(visit: (channel: number, indices: Int32Array, slopes: Float64Array, count: number) => void): void {
    const { channels, continuum, values, profiles } = this;
    const indices = new Int32Array(values.length);
    const row = new Float64Array(values.length);
    const lineVariances = profiles.map((_, line) => Math.exp(2 * values[continuum.size + 3 * line + 2]));
    for (let c = 0; c < channels.counts.length; c++) {
      let count = 0;
      for (; count < continuum.runLength; count++) {
        indices[count] = continuum.first[c] + count;
        row[count] = this.slopes[c * continuum.runLength + count];
      }
      for (let line = 0; line < profiles.length; line++) {
        const lineCounts = profiles[line][c];
        if (lineCounts === 0) continue;
        const at = continuum.size + 3 * line;
        const offset = channels.centreKeV[c] - values[at + 1];
        const variance = lineVariances[line] + channels.widthKeV[c] ** 2 / 12;
        for (let k = 0; k < 3; k++) indices[count + k] = at + k;
        row[count++] = lineCounts;
        row[count++] = (lineCounts * offset) / variance;
        row[count++] = (lineCounts * ((offset * offset) / variance - 1) * lineVariances[line]) / variance;
      }
      visit(c, indices, row, count);
    }
  }

  /** The lower triangle of the Fisher matrix, and the gradient of ln L. Both include the roughness prior. */
  information(): { fisher: Float64Array; score: Float64Array } {
    const { values, expected, continuum } = this;
    const size = values.length;
    const [fisher, score] = [new Float64Array(size * size), new Float64Array(size)];
    this.forEachRow((c, indices, row, count) => {
      for (let i = 0; i < count; i++) {
        const weighted = row[i] / expected[c];
        score[indices[i]] += weighted * (this.channels.counts[c] - expected[c]);
        for (let j = 0; j <= i; j++) fisher[indices[i] * size + indices[j]] += weighted * row[j];
      }
    });
    for (let k = 1; k < continuum.size; k++) {
      for (const i of [k - 1, k]) fisher[i * (size + 1)] += continuum.stiffness;
      fisher[k * size + k - 1] -= continuum.stiffness;
      score[k] -= continuum.stiffness * (values[k] - values[k - 1]);
      score[k - 1] += continuum.stiffness * (values[k] - values[k - 1]);
    }
    return { fisher, score };
  }
}

function stateOf(
  channels: Channels,
  { continuum, parameters, lines }: Pick<ShapeFit, "continuum" | "parameters" | "lines">,
): FitState {
  const lineValues = lines.flatMap(({ counts, energyKeV, sigmaKeV }) => [
    Math.log(counts),
    energyKeV,
    Math.log(sigmaKeV),
  ]);
  return new FitState(channels, continuum, Float64Array.of(...parameters, ...lineValues));
}

export function fitShape(channels: Channels, start: Pick<ShapeFit, "continuum" | "parameters" | "lines">): ShapeFit {
  const { continuum } = start;
  const limits = [
    ...Array.from(start.parameters, () => [-Infinity, Infinity]),
    ...start.lines.flatMap(({ limitsKeV }) => [
      LOG_LINE_COUNTS_LIMITS,
      [channels.centreKeV[0], channels.centreKeV.at(-1)!],
      limitsKeV.map(Math.log),
    ]),
  ];
  let state = stateOf(channels, start);
  const size = limits.length;
  let damping = INITIAL_DAMPING;
  let gain = Infinity;
  for (let steps = 0; steps < MAX_STEPS && gain > CONVERGED_GAIN && damping < MAX_DAMPING; steps++) {
    const { fisher, score } = state.information();
    // A parameter that the gradient pushes against its limit is held there, by a huge diagonal element.
    const isHeld = limits.map(([lo, hi], k) => (score[k] < 0 ? state.values[k] <= lo : state.values[k] >= hi));
    gain = 0;
    while (gain <= 0 && damping < MAX_DAMPING) {
      const damped = fisher.slice();
      for (let k = 0; k < size; k++)
        damped[k * (size + 1)] = isHeld[k] ? 1e100 : fisher[k * (size + 1)] * (1 + damping) + 1e-9;
      const step = solveFactored(cholesky(damped, size), score);
      const next = new FitState(
        channels,
        continuum,
        step.map((change, k) => Math.min(Math.max(state.values[k] + change, limits[k][0]), limits[k][1])),
      );
      gain = state.cost - next.cost || 0;
      if (gain > 0) state = next;
      else if (gain > -1e-6) damping = Infinity;
      // A step that damping kept short says nothing of how near the minimum is.
      if (gain > 0 && damping > 0.1) gain += CONVERGED_GAIN;
      damping *= gain > 0 ? 0.2 : 10;
    }
  }
  const { values, expected, statistic } = state;
  const lines = start.lines.map(({ limitsKeV }, line): Line => {
    const [logCounts, energyKeV, logSigma] = values.subarray(continuum.size + 3 * line);
    return { counts: Math.exp(logCounts), energyKeV, sigmaKeV: Math.exp(logSigma), limitsKeV };
  });
  return { continuum, parameters: values.slice(0, continuum.size), lines, expected, statistic };
}

/**
 * How ln(expected counts) can change under the fit's parameters, as independent modes of one standard deviation each.
 * They are orthogonal to the overall level, and to each other, with the expected counts as weights.
 */
export function shapeModes(channels: Channels, fit: ShapeFit): Float64Array[] {
  const { expected } = fit;
  const columns = Array.from({ length: parameterCount(fit) }, () => new Float64Array(expected.length));
  stateOf(channels, fit).forEachRow((c, indices, row, count) => {
    for (let i = 0; i < count; i++) columns[indices[i]][c] = row[i] / expected[c];
  });
  const inner = (a: Float64Array, b: Float64Array): number => sum(a.map((value, c) => value * b[c] * expected[c]));
  // Gram-Schmidt, starting from the overall level. A column that adds nothing new is dropped.
  const modes: Float64Array[] = [];
  for (let column of [expected.map(() => 1), ...columns]) {
    const normBefore = inner(column, column);
    for (const mode of modes) {
      const share = inner(column, mode);
      column = column.map((value, c) => value - share * mode[c]);
    }
    const normAfter = inner(column, column);
    if (normAfter > 1e-8 * normBefore) modes.push(column.map((value) => value / Math.sqrt(normAfter)));
  }
  return modes.slice(1);
}
