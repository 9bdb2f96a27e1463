// A background with no template: a cubic spline in ln(counts per keV) against ln E, and lines, all chosen by AIC.
import { sum } from "../../numerics/arrays.js";
import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";
import { addLines, dropWeakLines, type LineRules } from "./lines.js";
import { type Channels, type Continuum, fitShape, type ShapeFit } from "./shape-fit.js";

/** The numbers of spline coefficients that are tried. With four or fewer, the spline is a single polynomial. */
const SPLINE_SIZES = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 30, 38, 48, 60];
/** The search stops after this many sizes beyond the best so far. */
const SIZES_BEYOND_BEST = 4;
/** The precision 1/σ² of the prior on the difference between neighbouring coefficients, for σ = 5. */
const STIFFNESS = 0.04;
/** The floor of ln(counts per keV). Where there are no counts, the spline could otherwise fall until it rounds to 0. */
const MIN_LOG_DENSITY = -25;
/** The first search for lines uses at most this many coefficients, so that the spline cannot imitate a line. */
const MAX_INITIAL_SIZE = 8;
/** How often at most the lines and the spline's size are chosen in turn. */
const MAX_ROUNDS = 4;

/** `weights` has the values of the B-splines that are not zero in each channel. */
type Spline = Continuum & { weights: Float64Array };

/**
 * The values of the uniform B-splines of this degree, at a position from 0 to 1 in one span. By de Boor's recursion.
 */
function splineWeights(degree: number, position: number): number[] {
  let weights = [1];
  for (let d = 1; d <= degree; d++)
    weights = Array.from(
      { length: d + 1 },
      (_, j) => ((position + d - j) * (weights[j - 1] ?? 0) + (j + 1 - position) * (weights[j] ?? 0)) / d,
    );
  return weights;
}

/**
 * Each channel's position along the spline, from 0 to 1. It is 70 % ln E, which suits a power law, and 30 % the
 * channel's index, so that knots do not crowd at low energies, where channels are few.
 */
function splinePositions({ centreKeV, widthKeV }: Channels): Float64Array {
  const logs = centreKeV.map((energy) => Math.log(Math.max(energy, 0) + 2 * widthKeV[0]));
  const span = logs.at(-1)! - logs[0];
  return logs.map((log, c) => (0.7 * (log - logs[0])) / span + (0.3 * c) / (logs.length - 1) || 0);
}

function createSpline({ widthKeV }: Channels, positions: Float64Array, size: number): Spline {
  const runLength = Math.min(size, 4);
  const spans = size - runLength + 1;
  const first = Int32Array.from(positions, (position) => Math.min(Math.floor(position * spans), spans - 1));
  const weights = new Float64Array(positions.length * runLength);
  positions.forEach((position, c) =>
    weights.set(splineWeights(runLength - 1, position * spans - first[c]), c * runLength),
  );
  return {
    size,
    runLength,
    first,
    weights,
    stiffness: STIFFNESS,
    evaluate(parameters, counts, slopes) {
      for (let c = 0; c < counts.length; c++) {
        let log = 0;
        for (let k = 0; k < runLength; k++) log += weights[c * runLength + k] * parameters[first[c] + k];
        counts[c] = widthKeV[c] * Math.exp(Math.max(log, MIN_LOG_DENSITY));
        for (let k = 0; k < runLength; k++) slopes[c * runLength + k] = counts[c] * weights[c * runLength + k];
      }
    },
  };
}

/**
 * Fits again with another spline in place of `fit`'s continuum. The spline starts as the least-squares match to the old
 * one.
 */
function refitWithSpline(channels: Channels, continuum: Spline, fit: ShapeFit): ShapeFit {
  const { size, runLength, first, weights } = continuum;
  const oldCounts = new Float64Array(first.length);
  fit.continuum.evaluate(fit.parameters, oldCounts, new Float64Array(first.length * fit.continuum.runLength));
  // The normal equations, with 1e-9 on the diagonal to keep them solvable.
  const normal = new Float64Array(size * size).map((_, at) => (at % (size + 1) ? 0 : 1e-9));
  const rightSide = new Float64Array(size);
  oldCounts.forEach((counts, c) => {
    for (let i = 0; i < runLength; i++) {
      rightSide[first[c] + i] += weights[c * runLength + i] * Math.log(counts / channels.widthKeV[c]);
      for (let j = 0; j <= i; j++)
        normal[(first[c] + i) * size + first[c] + j] += weights[c * runLength + i] * weights[c * runLength + j];
    }
  });
  return fitShape(channels, {
    continuum,
    parameters: solveFactored(cholesky(normal, size), rightSide),
    lines: fit.lines,
  });
}

export function fitAuto(channels: Channels): ShapeFit {
  const { counts, widthKeV } = channels;
  const positions = splinePositions(channels);
  const total = sum(counts);
  const splines = new Map<number, Spline>();
  const splineOf = (size: number): Spline => {
    if (!splines.has(size)) splines.set(size, createSpline(channels, positions, size));
    return splines.get(size)!;
  };
  // If no counts were seen, the posterior mean under Jeffreys' prior is half a count.
  const level = Math.max(total, 0.5) / sum(widthKeV);
  const flat = { continuum: splineOf(1), parameters: Float64Array.of(Math.log(level)), lines: [] };
  if (total === 0) return { ...flat, expected: widthKeV.map((width) => level * width), statistic: 1 };

  // A line's energy is the best of many that were tried, so a line must gain more than AIC's 2 for each parameter.
  const rules: LineRules = {
    maxLines: Math.min(30, counts.length / 10),
    minGain: 4 + 2 * Math.log(counts.length / 8 + Math.E),
    minSigmaChannels: 1,
    maxSigmaFraction: 0.05,
  };
  const score = (fit: ShapeFit): number => fit.statistic + 2 * fit.continuum.size + rules.minGain * fit.lines.length;
  const fitBestSize = (start: ShapeFit, maxSize: number): ShapeFit => {
    const sizes = SPLINE_SIZES.filter((size) => size === 1 || size <= Math.min(maxSize, counts.length / 3, total / 4));
    let best = start;
    let last = start;
    let bestAt = Math.max(0, sizes.indexOf(start.continuum.size));
    for (let at = Math.max(0, bestAt - 2); at < sizes.length && at <= bestAt + SIZES_BEYOND_BEST; at++) {
      last = sizes[at] === start.continuum.size ? start : refitWithSpline(channels, splineOf(sizes[at]), last);
      if (score(last) < score(best)) {
        best = last;
        bestAt = at;
      }
    }
    return best;
  };
  let fit = fitBestSize(fitShape(channels, flat), MAX_INITIAL_SIZE);
  let previousScore = Infinity;
  for (let round = 0; round < MAX_ROUNDS && score(fit) < previousScore - 1; round++) {
    previousScore = score(fit);
    fit = dropWeakLines(channels, fitBestSize(addLines(channels, fit, rules), Infinity), rules.minGain);
  }
  return fit;
}
