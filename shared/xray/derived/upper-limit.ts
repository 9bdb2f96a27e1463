// The posterior of a source's brightness under a flat prior, from the counts in one band of each spectrum.
import { InputError } from "../../errors.js";
import { sum } from "../../numerics/arrays.js";
import type { AssembledFit } from "../assembled-fit.js";
import { createStatistic, type StatisticData } from "../statistics/catalogue.js";

const PANELS = 4000;
/** The posterior is integrated as far as the statistic has risen by this. */
const REACH = 90;

export interface Brightness {
  /** Factors on the model. */
  readonly best: number;
  readonly limit: number;
  /** The square root of how much the best brightness lowers the statistic. */
  readonly significance: number;
  statisticAt(factor: number): number;
}

/** Where the background's scale differs by channel, the summed counts take its mean over them. */
function summed(data: StatisticData, { exposureS, netRate, totalRate }: AssembledFit["rates"][number]): StatisticData {
  if (data.kind === "whittle" || data.kind === "leastsq" || data.kind === "chi2modvar")
    throw new InputError(`${data.kind} is no likelihood of counts, and gives no limit. Leave "statistic" out.`);
  if (data.kind !== "lstat" || data.backgroundCounts[0] === 0) return data;
  return {
    ...data,
    backgroundScale: data.backgroundCounts.map((counts) => ((totalRate - netRate) * exposureS) / counts),
  };
}

/** The first place from `near` towards `far` at which `isPast` holds. */
function crossing(near: number, far: number, isPast: (at: number) => boolean): number {
  for (let halving = 0; halving < 60; halving++) {
    if (isPast((near + far) / 2)) far = (near + far) / 2;
    else near = (near + far) / 2;
  }
  return far;
}

/**
 * Each spectrum of `fit` has one bin, in which the model gives `modelCounts`, and any part of it that is not scaled
 * `steadyCounts`. With no counts, the limit is -ln(1 - credibility) of them.
 */
export function brightnessOf(
  fit: AssembledFit,
  modelCounts: readonly number[],
  credibility: number,
  steadyCounts: readonly number[] = modelCounts.map(() => 0),
): Brightness {
  const terms = fit.rates.map((rates, i) => createStatistic(summed(fit.description.spectra[i].data, rates)).term);
  const at = (factor: number): number =>
    sum(terms.map((term, i) => term(0, steadyCounts[i] + factor * modelCounts[i])));
  let top = 1 / sum(modelCounts);
  while (at(top) < at(top / 2) + REACH && top < 1e300) top *= 2;
  const best = crossing(0, top, (factor) => at(factor + 1e-7 * top) > at(factor));
  const least = Math.min(at(best), at(0));
  if (!Number.isFinite(least))
    throw new InputError("the model cannot give the counts that were seen. Check it, and the range.");
  const [from, to] = [0, top].map((end) => crossing(best, end, (factor) => at(factor) > least + REACH));

  const width = (to - from) / PANELS;
  const density = (factor: number): number => Math.exp((least - at(factor)) / 2);
  const simpson = (lo: number, hi: number): number =>
    ((hi - lo) * (density(lo) + 4 * density((lo + hi) / 2) + density(hi))) / 6;
  const masses = Array.from({ length: PANELS }, (_, panel) =>
    simpson(from + panel * width, from + (panel + 1) * width),
  );
  let [panel, rest] = [PANELS - 1, (1 - credibility) * sum(masses)];
  while (panel > 0 && masses[panel] < rest) rest -= masses[panel--];
  const end = from + (panel + 1) * width;
  return {
    best: at(0) > least ? best : 0,
    limit: crossing(end, end - width, (factor) => simpson(factor, end) > rest),
    significance: Math.sqrt(at(0) - least),
    statisticAt: at,
  };
}
