// How well a model's fits get the truth back: coverage, bias and precision.
import { rateOf } from "../../../../shared/campaign/frequencies.js";
import { standardDeviation, sum } from "../../../../shared/numerics/arrays.js";
import { weightedQuantiles } from "../../../../shared/numerics/weighted.js";
import { ONE_SIGMA_QUANTILES } from "../../../../shared/sampling/posterior.js";
import { parsePrior, shareBelow } from "../../../../shared/sampling/priors.js";
import { formatNumber, plural } from "../../../../shared/text.js";
import { formatPercent, type Study, type StudyTable } from "../../../report/study.js";
import type { Bias, GridPoint, Recovery } from "../results.js";
import type { TrialRow } from "../trial-store.js";
import type { CampaignView } from "../view.js";

const LEVELS = { 68: 0.682689, 90: 0.9, 95: 0.95 };
/** A posterior with this share in the region of interest is taken to have decided for it. */
const CONFIDENT = 0.9;

/** What each kind of campaign adds to the results, and how that is shown. */
export interface Findings<Results> extends Study {
  readonly results: Results;
}

const mean = (values: Float64Array): number => sum(values) / values.length;
export const finite = (values: Float64Array): Float64Array => values.filter(Number.isFinite);

export function spreadOf(given: Float64Array): Record<"median" | "errlo" | "errup", number> {
  const values = finite(given);
  const [errlo = NaN, median = NaN, errup = NaN] =
    values.length > 0
      ? weightedQuantiles(
          values,
          values.map(() => 1),
          ONE_SIGMA_QUANTILES,
        )
      : [];
  return { median, errlo, errup };
}

/** The share of ranks within the central interval of this credibility. */
export function covered(ranks: Float64Array, level: number): number {
  return ranks.filter((rank) => Math.abs(rank - 0.5) <= level / 2).length / ranks.length;
}

export function recoveryOf(view: CampaignView, fits: readonly TrialRow[], model: number): Recovery {
  const { shape } = view.record;
  const each = shape.models[model].quantities.map((name) => {
    const [ranks, ...given] = ["rank", "truth", "median", "errlo", "errup"].map((field) =>
      view.column(fits, `${name}_${field}`, model),
    );
    const isLog = view.isLog(name, model) && given.every((own) => !own.some((value) => value <= 0));
    const [truth, median, lo, hi] = given.map((own) => (isLog ? own.map(Math.log10) : own));
    const [gaps, halves] = [median.map((own, i) => own - truth[i]), hi.map((own, i) => (own - lo[i]) / 2)];
    const [offsets, pulls] = [finite(gaps), finite(gaps.map((own, i) => own / halves[i]))];
    const bias: Bias = {
      mean: mean(offsets),
      error: standardDeviation(offsets) / Math.sqrt(offsets.length),
      is_log: isLog,
      pull_mean: mean(pulls),
      pull_stdev: standardDeviation(pulls),
    };
    const coverage = Object.fromEntries(
      Object.entries(LEVELS).map(([key, level]) => [key, covered(finite(ranks), level)]),
    );
    return { name, coverage: coverage as Recovery["coverage"][string], bias, precision: spreadOf(halves) };
  });
  const byName = <Key extends "coverage" | "bias" | "precision">(key: Key): Recovery[Key] =>
    Object.fromEntries(each.map((own) => [own.name, own[key]])) as Recovery[Key];
  const shares = finite(view.column(fits, "interest_share", model));
  return {
    fits: fits.length,
    coverage: byName("coverage"),
    bias: byName("bias"),
    precision: byName("precision"),
    ...(shares.length > 0 && {
      interest: {
        mean_share: mean(shares),
        confident: rateOf(shares.filter((own) => own > CONFIDENT).length, shares.length),
      },
    }),
  };
}

/** No fit can find such a truth, so coverage and bias then tell of the prior. */
export function truthsBeyondPriors(view: CampaignView): string[] {
  return view.record.models.flatMap(({ priors }, model) =>
    Object.entries(priors).flatMap(([name, text]) => {
      const prior = parsePrior(text);
      const [truths, share] = [view.column(view.fits(model), `${name}_truth`, model), shareBelow(prior)];
      const beyond = truths.filter((own) => own < prior.lower || own > prior.upper).length;
      const atEdge = truths.filter((own) => Math.abs(share(own) - 0.5) > 0.5 - 1e-9).length;
      const subject = `the true ${view.record.shape.models[model].prefix}${name}`;
      if (beyond > 0)
        return `In ${plural(beyond, "simulation")} ${subject} lies outside its prior, ${text}. Widen that.`;
      return atEdge > 0
        ? `In ${plural(atEdge, "simulation")} ${subject} lies at an edge of its prior, ${text}, where no central interval can hold it.`
        : [];
    }),
  );
}

export function formatBias({ mean: offset, error, is_log: isLog }: Bias): string {
  if (Number.isNaN(offset)) return "";
  const digits = error > 0 ? Math.max(1, Math.floor(Math.log10(Math.abs(offset) / error + 1)) + 2) : 2;
  return `${formatNumber(offset, Math.min(digits, 6))}${error > 0 ? ` ± ${formatNumber(error, 2)}` : ""}${isLog ? " dex" : ""}`;
}

/** A row for each point of the grid. */
export function designTable(
  view: CampaignView,
  heading: string,
  cells: readonly { grid: GridPoint; median_counts: number; recovery: Recovery }[],
): StudyTable {
  const [{ recovery: first }] = cells;
  const names = Object.keys(first.precision).filter((name) => !name.startsWith("unabsorbed"));
  const hasInterest = cells.some(({ recovery }) => recovery.interest);
  return {
    heading,
    note: `Half the 68 % interval, as the median over the simulations.${hasInterest ? ` The last columns are the posterior's mean share in the region of interest, and how often it is above ${formatPercent(CONFIDENT)}.` : ""}`,
    head: ["Simulated at", "Counts", ...names, ...(hasInterest ? ["In the region", "Decided"] : [])],
    rows: cells
      .filter(({ recovery }) => recovery.fits > 0)
      .map(({ grid, median_counts: counts, recovery: { precision, bias, interest } }) => [
        view.labelOf(grid),
        Number.isNaN(counts) ? "" : formatNumber(counts, 3),
        ...names.map((name) => `± ${formatNumber(precision[name].median, 2)}${bias[name].is_log ? " dex" : ""}`),
        ...(hasInterest
          ? [interest?.mean_share, interest?.confident.rate].map((own) => formatPercent(own ?? NaN))
          : []),
      ]),
  };
}

export function describeTruth({ record: { options, cells } }: CampaignView): string {
  const source = {
    prior: "draws from the prior",
    best: "the best fit to the real data",
    posterior: "draws from the real data's posterior",
  };
  const changes = [
    ...Object.entries(options.truthValues ?? {}).map(([name, value]) => `${name} = ${value}`),
    ...(options.scale === undefined ? [] : [`${formatNumber(options.scale)} times the brightness`]),
    ...(options.exposure === undefined ? [] : [`an exposure of ${formatNumber(options.exposure)} s`]),
  ];
  const axes = Object.keys(cells[0].grid);
  if (axes.length > 0) changes.push(`a grid of ${axes.join(" and ")}`);
  return source[options.truth!] + (changes.length > 0 ? `, with ${changes.join(", ")}` : "");
}
