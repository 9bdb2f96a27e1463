// Finding the lines that a background's continuum lacks.
import { countBelow } from "../../numerics/arrays.js";
import { type Channels, fitShape, type Line, profileAt, type ShapeFit } from "./shape-fit.js";

/** The best few of the scan are each fitted in full. */
const TRIED = 2;
const WIDTH_STEP = 1.7;

export interface LineRules {
  readonly most: number;
  /** What a line must gain in the statistic. */
  readonly cost: number;
  /** The least sigma, in channels; and the most, as a share of the fitted range. */
  readonly narrowest: number;
  readonly widest: number;
}

/** Lines of every place and width, by what each would gain in one Poisson step, with the best first and none overlapping. */
function candidates(
  channels: Channels,
  { expected }: ShapeFit,
  { narrowest, widest }: LineRules,
): (Line & { gain: number })[] {
  const { counts, centreKeV, widthKeV } = channels;
  const mostKeV = widest * (centreKeV.at(-1)! - centreKeV[0]);
  const found: (Line & { gain: number })[] = [];
  for (let sigma = Math.max(1, narrowest); sigma < counts.length * Math.min(widest, 0.15); sigma *= WIDTH_STEP) {
    for (let at = 0; at < counts.length; at += Math.max(1, Math.floor(sigma / 1.5))) {
      const [energyKeV, sigmaKeV] = [centreKeV[at], Math.min(sigma * widthKeV[at], mostKeV)];
      const [from, to] = [-3, 3].map((side) => countBelow(centreKeV, energyKeV + side * sigmaKeV));
      let [seen, model, square] = [0, 0, 0];
      for (let c = from; c < to; c++) {
        const share = profileAt(channels, c, energyKeV, sigmaKeV);
        seen += share * counts[c];
        model += share * expected[c];
        square += share * share * expected[c];
      }
      if (!(seen > model)) continue;
      // The weighted sum is taken as Poisson counts of the same mean and variance.
      const scale = model / square;
      const gain = 2 * scale * (seen * Math.log(seen / model) - seen + model);
      const least = Math.min(narrowest * widthKeV[at], mostKeV);
      const total = ((seen - model) * 2 * Math.sqrt(Math.PI) * sigmaKeV) / widthKeV[at];
      if (gain > 1) found.push({ gain, counts: total, energyKeV, sigmaKeV, limitsKeV: [least, mostKeV] });
    }
  }
  const best: typeof found = [];
  for (const own of found.sort((a, b) => b.gain - a.gain)) {
    const isApart = best.every((other) => Math.abs(own.energyKeV - other.energyKeV) > own.sigmaKeV + other.sigmaKeV);
    if (isApart && best.push(own) === TRIED) break;
  }
  return best;
}

/** Adds lines one by one, fitting everything again, until one does not pay. */
export function withLines(channels: Channels, start: ShapeFit, rules: LineRules): ShapeFit {
  let fit = start;
  while (fit.lines.length < rules.most) {
    let best = fit;
    for (const { gain, ...line } of candidates(channels, fit, rules)) {
      // A line that is far from paying is not worth a fit, nor is the second where the first has paid.
      if (gain < rules.cost / 4 || fit.statistic - best.statistic > rules.cost) break;
      const tried = fitShape(channels, { ...fit, lines: [...fit.lines, line] });
      if (tried.statistic < best.statistic) best = tried;
    }
    if (!(fit.statistic - best.statistic > rules.cost)) break;
    fit = best;
  }
  return fit;
}

/** Drops each line that no longer pays, the weakest first. */
export function withoutIdleLines(channels: Channels, start: ShapeFit, cost: number): ShapeFit {
  let fit = start;
  const strength = ({ counts, energyKeV, sigmaKeV }: Line): number => {
    const at = Math.min(countBelow(channels.centreKeV, energyKeV), channels.counts.length - 1);
    return counts ** 2 / ((4 * fit.expected[at] * sigmaKeV) / channels.widthKeV[at]);
  };
  while (fit.lines.length > 0) {
    const tried = fitShape(channels, {
      ...fit,
      lines: fit.lines.toSorted((a, b) => strength(a) - strength(b)).slice(1),
    });
    if (!(tried.statistic - fit.statistic < cost)) break;
    fit = tried;
  }
  return fit;
}
