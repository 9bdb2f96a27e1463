// A background with no template: a cubic spline in ln(counts per keV) against ln E, and lines, all chosen by AIC.
import { sum } from "../../numerics/arrays.js";
import { cholesky, solveFactored } from "../../numerics/linear-algebra.js";
import { type LineRules, withLines, withoutIdleLines } from "./lines.js";
import { type Channels, type Continuum, fitShape, type ShapeFit } from "./shape-fit.js";

/** The numbers of coefficients that are tried. Up to four they are a polynomial's. */
const SIZES = [1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 19, 24, 30, 38, 48, 60];
/** The search goes this many sizes beyond the best. */
const PATIENCE = 4;
/** As a prior on neighbouring coefficients: they differ by about 5. */
const STIFFNESS = 0.04;
/** ln of the counts per keV. Where there are none, the spline could otherwise fall until it rounds to 0. */
const MIN_LOG_DENSITY = -25;
/** Lines are first sought against a continuum that is too stiff to take them up. */
const FIRST_SIZE = 8;

/** Uniform B-splines of this degree at a place from 0 to 1 within their span, by de Boor's recursion. */
function splineWeights(degree: number, place: number): number[] {
  let weights = [1];
  for (let d = 1; d <= degree; d++)
    weights = Array.from(
      { length: d + 1 },
      (_, j) => ((place + d - j) * (weights[j - 1] ?? 0) + (j + 1 - place) * (weights[j] ?? 0)) / d,
    );
  return weights;
}

/** From 0 to 1: mostly ln E, which suits a power law; partly the channel, so that knots do not crowd where channels are few. */
function placesOf({ centreKeV, widthKeV }: Channels): Float64Array {
  const logs = centreKeV.map((energy) => Math.log(Math.max(energy, 0) + 2 * widthKeV[0]));
  const span = logs.at(-1)! - logs[0];
  return logs.map((own, c) => (0.7 * (own - logs[0])) / span + (0.3 * c) / (logs.length - 1) || 0);
}

function spline({ widthKeV }: Channels, places: Float64Array, size: number): Continuum & { weights: Float64Array } {
  const reach = Math.min(size, 4);
  const spans = size - reach + 1;
  const first = Int32Array.from(places, (place) => Math.min(Math.floor(place * spans), spans - 1));
  const weights = new Float64Array(places.length * reach);
  places.forEach((place, c) => weights.set(splineWeights(reach - 1, place * spans - first[c]), c * reach));
  return {
    size,
    reach,
    first,
    weights,
    stiffness: STIFFNESS,
    evaluate(parameters, counts, slopes) {
      for (let c = 0; c < counts.length; c++) {
        let log = 0;
        for (let k = 0; k < reach; k++) log += weights[c * reach + k] * parameters[first[c] + k];
        counts[c] = widthKeV[c] * Math.exp(Math.max(log, MIN_LOG_DENSITY));
        for (let k = 0; k < reach; k++) slopes[c * reach + k] = counts[c] * weights[c * reach + k];
      }
    },
  };
}

/** The same lines on a spline of another size, started by least squares from the present continuum. */
function resized(channels: Channels, continuum: ReturnType<typeof spline>, fit: ShapeFit): ShapeFit {
  const { size, reach, first, weights } = continuum;
  const present = new Float64Array(first.length);
  fit.continuum.evaluate(fit.parameters, present, new Float64Array(first.length * fit.continuum.reach));
  const [normal, right] = [
    new Float64Array(size * size).map((_, at) => (at % (size + 1) ? 0 : 1e-9)),
    new Float64Array(size),
  ];
  present.forEach((counts, c) => {
    for (let i = 0; i < reach; i++) {
      right[first[c] + i] += weights[c * reach + i] * Math.log(counts / channels.widthKeV[c]);
      for (let j = 0; j <= i; j++)
        normal[(first[c] + i) * size + first[c] + j] += weights[c * reach + i] * weights[c * reach + j];
    }
  });
  return fitShape(channels, { continuum, parameters: solveFactored(cholesky(normal, size), right), lines: fit.lines });
}

export function fitAuto(channels: Channels): ShapeFit {
  const { counts, widthKeV } = channels;
  const [places, total] = [placesOf(channels), sum(counts)];
  const splines = new Map<number, ReturnType<typeof spline>>();
  const splineOf = (size: number): ReturnType<typeof spline> =>
    splines.get(size) ?? splines.set(size, spline(channels, places, size)).get(size)!;
  // With no counts, half a one is the mean under Jeffreys' prior.
  const level = Math.max(total, 0.5) / sum(widthKeV);
  const flat = { continuum: splineOf(1), parameters: Float64Array.of(Math.log(level)), lines: [] };
  if (total === 0) return { ...flat, expected: widthKeV.map((width) => level * width), statistic: 1 };

  // A line's place is the best of many, which AIC's 2 for that parameter does not allow for.
  const rules: LineRules = {
    most: Math.min(30, counts.length / 10),
    cost: 4 + 2 * Math.log(counts.length / 8 + Math.E),
    narrowest: 1,
    widest: 0.05,
  };
  const score = (fit: ShapeFit): number => fit.statistic + 2 * fit.continuum.size + rules.cost * fit.lines.length;
  const bestSize = (start: ShapeFit, most: number): ShapeFit => {
    const sizes = SIZES.filter((size) => size === 1 || size <= Math.min(most, counts.length / 3, total / 4));
    let [best, last, bestAt] = [start, start, Math.max(0, sizes.indexOf(start.continuum.size))];
    for (let at = Math.max(0, bestAt - 2); at < sizes.length && at <= bestAt + PATIENCE; at++) {
      last = sizes[at] === start.continuum.size ? start : resized(channels, splineOf(sizes[at]), last);
      if (score(last) < score(best)) [best, bestAt] = [last, at];
    }
    return best;
  };
  let fit = bestSize(fitShape(channels, flat), FIRST_SIZE);
  for (let [round, before] = [0, Infinity]; round < 4 && score(fit) < before - 1; round++) {
    before = score(fit);
    fit = withoutIdleLines(channels, bestSize(withLines(channels, fit, rules), Infinity), rules.cost);
  }
  return fit;
}
