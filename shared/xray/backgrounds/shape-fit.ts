// A continuum and Gaussian lines, fitted to a background's counts by Fisher scoring with Marquardt's damping.
import { sum } from "../../numerics/arrays.js";
import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";

const MAX_STEPS = 60;
/** A step that gains less than this in the statistic is the last. */
const SETTLED = 0.01;
/** A line is evaluated out to this many sigma. */
const LINE_REACH = 5;
const ROOT_TWO_PI = Math.sqrt(2 * Math.PI);

/** The fitted channels, by rising energy. */
export interface Channels {
  readonly counts: Float64Array;
  readonly centreKeV: Float64Array;
  readonly widthKeV: Float64Array;
}

/** Expected counts, always above 0. Each channel depends on `reach` of the parameters, from its `first` on. */
export interface Continuum {
  readonly size: number;
  readonly reach: number;
  readonly first: Int32Array;
  /** The precision of a Gaussian prior on each step between neighbouring parameters, which keeps them finite where no counts are. */
  readonly stiffness: number;
  /** `slopes` gets `reach` derivatives for each channel. */
  evaluate(parameters: Float64Array, counts: Float64Array, slopes: Float64Array): void;
}

export interface Line {
  readonly counts: number;
  readonly energyKeV: number;
  readonly sigmaKeV: number;
  /** The least and the most sigma. */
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

/** A line's counts per unit of its total, in one channel. The channel's own width is added to the line's. */
export function profileAt(
  { centreKeV, widthKeV }: Channels,
  channel: number,
  energyKeV: number,
  sigmaKeV: number,
): number {
  const variance = sigmaKeV * sigmaKeV + (widthKeV[channel] * widthKeV[channel]) / 12;
  const score2 = (centreKeV[channel] - energyKeV) ** 2 / variance;
  return score2 > LINE_REACH ** 2
    ? 0
    : (widthKeV[channel] * Math.exp(-0.5 * score2)) / (ROOT_TWO_PI * Math.sqrt(variance));
}

/** The state at one point: the continuum's parameters, then each line's ln counts, energy and ln sigma. */
class Point {
  readonly expected: Float64Array;
  readonly slopes: Float64Array;
  readonly profiles: Float64Array[] = [];
  readonly statistic: number;
  readonly cost: number;

  constructor(
    private readonly channels: Channels,
    private readonly continuum: Continuum,
    readonly values: Float64Array,
  ) {
    const { counts } = channels;
    const expected = (this.expected = new Float64Array(counts.length));
    continuum.evaluate(values, expected, (this.slopes = new Float64Array(counts.length * continuum.reach)));
    for (let at = continuum.size; at < values.length; at += 3) {
      const [total, energy, sigma] = [Math.exp(values[at]), values[at + 1], Math.exp(values[at + 2])];
      const profile = new Float64Array(counts.length);
      for (let c = 0; c < counts.length; c++) expected[c] += profile[c] = total * profileAt(channels, c, energy, sigma);
      this.profiles.push(profile);
    }
    let [half, roughness] = [0, 0];
    for (let c = 0; c < counts.length; c++)
      half += expected[c] - counts[c] + (counts[c] && counts[c] * Math.log(counts[c] / expected[c]));
    for (let k = 1; k < continuum.size; k++) roughness += (values[k] - values[k - 1]) ** 2;
    [this.statistic, this.cost] = [2 * half, 2 * half + continuum.stiffness * roughness];
  }

  /** Shows `visit` each channel's derivatives that are not 0, by rising parameter. */
  forEachRow(visit: (channel: number, places: Int32Array, slopes: Float64Array, count: number) => void): void {
    const { channels, continuum, values, profiles } = this;
    const [places, row] = [new Int32Array(values.length), new Float64Array(values.length)];
    const sigmas2 = profiles.map((_, line) => Math.exp(2 * values[continuum.size + 3 * line + 2]));
    for (let c = 0; c < channels.counts.length; c++) {
      let count = 0;
      for (; count < continuum.reach; count++) {
        places[count] = continuum.first[c] + count;
        row[count] = this.slopes[c * continuum.reach + count];
      }
      for (let line = 0; line < profiles.length; line++) {
        const [own, at] = [profiles[line][c], continuum.size + 3 * line];
        if (own === 0) continue;
        const [offset, variance] = [
          channels.centreKeV[c] - values[at + 1],
          sigmas2[line] + channels.widthKeV[c] ** 2 / 12,
        ];
        for (let k = 0; k < 3; k++) places[count + k] = at + k;
        row[count++] = own;
        row[count++] = (own * offset) / variance;
        row[count++] = (own * ((offset * offset) / variance - 1) * sigmas2[line]) / variance;
      }
      visit(c, places, row, count);
    }
  }

  /** The lower triangle of the Fisher matrix, and the slope of ln L. */
  information(): { fisher: Float64Array; score: Float64Array } {
    const { values, expected, continuum } = this;
    const size = values.length;
    const [fisher, score] = [new Float64Array(size * size), new Float64Array(size)];
    this.forEachRow((c, places, row, count) => {
      for (let i = 0; i < count; i++) {
        const weighted = row[i] / expected[c];
        score[places[i]] += weighted * (this.channels.counts[c] - expected[c]);
        for (let j = 0; j <= i; j++) fisher[places[i] * size + places[j]] += weighted * row[j];
      }
    });
    for (let k = 1; k < continuum.size; k++) {
      for (const own of [k - 1, k]) fisher[own * (size + 1)] += continuum.stiffness;
      fisher[k * size + k - 1] -= continuum.stiffness;
      score[k] -= continuum.stiffness * (values[k] - values[k - 1]);
      score[k - 1] += continuum.stiffness * (values[k] - values[k - 1]);
    }
    return { fisher, score };
  }
}

function pointOf(
  channels: Channels,
  { continuum, parameters, lines }: Pick<ShapeFit, "continuum" | "parameters" | "lines">,
): Point {
  const ofLines = lines.flatMap(({ counts, energyKeV, sigmaKeV }) => [Math.log(counts), energyKeV, Math.log(sigmaKeV)]);
  return new Point(channels, continuum, Float64Array.of(...parameters, ...ofLines));
}

export function fitShape(channels: Channels, start: Pick<ShapeFit, "continuum" | "parameters" | "lines">): ShapeFit {
  const { continuum } = start;
  const limits = [
    ...Array.from(start.parameters, () => [-Infinity, Infinity]),
    ...start.lines.flatMap(({ limitsKeV }) => [
      [-10, 50],
      [channels.centreKeV[0], channels.centreKeV.at(-1)!],
      limitsKeV.map(Math.log),
    ]),
  ];
  let point = pointOf(channels, start);
  const size = limits.length;
  for (
    let [steps, damping, gain] = [0, 1e-3, Infinity];
    steps < MAX_STEPS && gain > SETTLED && damping < 1e6;
    steps++
  ) {
    const { fisher, score } = point.information();
    // What presses against a limit is held there.
    const isHeld = limits.map(([lo, hi], k) => (score[k] < 0 ? point.values[k] <= lo : point.values[k] >= hi));
    for (gain = 0; gain <= 0 && damping < 1e6;) {
      const damped = fisher.slice();
      for (let k = 0; k < size; k++)
        damped[k * (size + 1)] = isHeld[k] ? 1e100 : fisher[k * (size + 1)] * (1 + damping) + 1e-9;
      const step = solveFactored(cholesky(damped, size), score);
      const next = new Point(
        channels,
        continuum,
        step.map((own, k) => Math.min(Math.max(point.values[k] + own, limits[k][0]), limits[k][1])),
      );
      gain = point.cost - next.cost || 0;
      if (gain > 0) point = next;
      else if (gain > -1e-6) damping = Infinity;
      // A step that damping kept short says nothing of how near the minimum is.
      if (gain > 0 && damping > 0.1) gain += SETTLED;
      damping *= gain > 0 ? 0.2 : 10;
    }
  }
  const { values, expected, statistic } = point;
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
  pointOf(channels, fit).forEachRow((c, places, row, count) => {
    for (let i = 0; i < count; i++) columns[places[i]][c] = row[i] / expected[c];
  });
  const inner = (a: Float64Array, b: Float64Array): number => sum(a.map((own, c) => own * b[c] * expected[c]));
  const modes: Float64Array[] = [];
  for (let column of [expected.map(() => 1), ...columns]) {
    const before = inner(column, column);
    for (const mode of modes) {
      const share = inner(column, mode);
      column = column.map((own, c) => own - share * mode[c]);
    }
    const after = inner(column, column);
    if (after > 1e-8 * before) modes.push(column.map((own) => own / Math.sqrt(after)));
  }
  return modes.slice(1);
}
