// Finding the lines that a background's continuum lacks.
import { countBelow } from "../../numerics/arrays.js";
import { type Channels, fitShape, type Line, lineFractionIn, type ShapeFit } from "./shape-fit.js";

/** How many of the scan's best candidates are fitted in full. */
const CANDIDATES_FITTED = 2;
/** The ratio between the successive widths that the scan tries. */
const WIDTH_RATIO = 1.7;

export interface LineRules {
  readonly maxLines: number;
  /** A line is kept only if it lowers the statistic by more than this. */
  readonly minGain: number;
  readonly minSigmaChannels: number;
  /** The largest sigma, as a fraction of the fitted energy range. */
  readonly maxSigmaFraction: number;
}

/** `gain` estimates by how much the line would lower the statistic. */
type Candidate = Line & { gain: number };

/** Scans every energy and width for an excess over the fit. Returns the best lines that do not overlap, best first. */
function scanForLines(
  channels: Channels,
  { expected }: ShapeFit,
  { minSigmaChannels, maxSigmaFraction }: LineRules,
): Candidate[] {
  const { counts, centreKeV, widthKeV } = channels;
  const maxSigmaKeV = maxSigmaFraction * (centreKeV.at(-1)! - centreKeV[0]);
  const candidates: Candidate[] = [];
  for (
    let sigma = Math.max(1, minSigmaChannels);
    sigma < counts.length * Math.min(maxSigmaFraction, 0.15);
    sigma *= WIDTH_RATIO
  ) {
    for (let at = 0; at < counts.length; at += Math.max(1, Math.floor(sigma / 1.5))) {
      const energyKeV = centreKeV[at];
      const sigmaKeV = Math.min(sigma * widthKeV[at], maxSigmaKeV);
      const [from, to] = [-3, 3].map((side) => countBelow(centreKeV, energyKeV + side * sigmaKeV));
      let weightedCounts = 0;
      let weightedModel = 0;
      let weightedVariance = 0;
      for (let c = from; c < to; c++) {
        const share = lineFractionIn(channels, c, energyKeV, sigmaKeV);
        weightedCounts += share * counts[c];
        weightedModel += share * expected[c];
        weightedVariance += share * share * expected[c];
      }
      if (!(weightedCounts > weightedModel)) continue;
      // The weighted sum is taken as Poisson counts of the same mean and variance.
      const scale = weightedModel / weightedVariance;
      const gain =
        2 * scale * (weightedCounts * Math.log(weightedCounts / weightedModel) - weightedCounts + weightedModel);
      const minSigmaKeV = Math.min(minSigmaChannels * widthKeV[at], maxSigmaKeV);
      const total = ((weightedCounts - weightedModel) * 2 * Math.sqrt(Math.PI) * sigmaKeV) / widthKeV[at];
      if (gain > 1)
        candidates.push({ gain, counts: total, energyKeV, sigmaKeV, limitsKeV: [minSigmaKeV, maxSigmaKeV] });
    }
  }
  const best: Candidate[] = [];
  for (const line of candidates.sort((a, b) => b.gain - a.gain)) {
    const isApart = best.every((other) => Math.abs(line.energyKeV - other.energyKeV) > line.sigmaKeV + other.sigmaKeV);
    if (isApart) best.push(line);
    if (best.length === CANDIDATES_FITTED) break;
  }
  return best;
}

/** Adds lines one by one, fitting everything again, until the next line gains too little. */
export function addLines(channels: Channels, start: ShapeFit, rules: LineRules): ShapeFit {
  let fit = start;
  while (fit.lines.length < rules.maxLines) {
    let best = fit;
    for (const { gain, ...line } of scanForLines(channels, fit, rules)) {
      // Skip the fit if the estimated gain is far too small, or if an earlier candidate has already gained enough.
      if (gain < rules.minGain / 4 || fit.statistic - best.statistic > rules.minGain) break;
      const trialFit = fitShape(channels, { ...fit, lines: [...fit.lines, line] });
      if (trialFit.statistic < best.statistic) best = trialFit;
    }
    if (!(fit.statistic - best.statistic > rules.minGain)) break;
    fit = best;
  }
  return fit;
}

/** Drops lines, the weakest first, as long as dropping one raises the statistic by less than `minGain`. */
export function dropWeakLines(channels: Channels, start: ShapeFit, minGain: number): ShapeFit {
  let fit = start;
  // Roughly the square of the line's signal-to-noise ratio.
  const strength = ({ counts, energyKeV, sigmaKeV }: Line): number => {
    const at = Math.min(countBelow(channels.centreKeV, energyKeV), channels.counts.length - 1);
    return counts ** 2 / ((4 * fit.expected[at] * sigmaKeV) / channels.widthKeV[at]);
  };
  while (fit.lines.length > 0) {
    const trialFit = fitShape(channels, {
      ...fit,
      lines: fit.lines.toSorted((a, b) => strength(a) - strength(b)).slice(1),
    });
    if (!(trialFit.statistic - fit.statistic < minGain)) break;
    fit = trialFit;
  }
  return fit;
}
