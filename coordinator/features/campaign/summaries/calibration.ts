// Simulation-based calibration (Talts et al. 2018): where truths from the prior rank in their posteriors.
import { histogram, smoothTest } from "../../../../shared/campaign/frequencies.js";
import { formatNumber, plural } from "../../../../shared/text.js";
import type { Statement } from "../../../report/results.js";
import { formatPercent } from "../../../report/study.js";
import type { Calibration, CampaignResult } from "../results.js";
import type { CampaignView } from "../view.js";
import {
  describeTruth,
  designTable,
  type Findings,
  finite,
  formatBias,
  recoveryOf,
  spreadOf,
  truthsBeyondPriors,
} from "./recovery.js";

/** The chance of a false alarm, over all quantities together. */
const FALSE_ALARM = 0.01;
/** Below this the test's χ² does not hold; below the next, it misses all but gross faults. */
const [MIN_TESTED, MIN_TELLING] = [10, 100];
/** Wide priors reach spectra far brighter than any real one. */
const MAX_COUNTS = 1e10;
/** The likelihood's own rank shows faults that no single parameter does (Modrák et al. 2025). */
const LIKELIHOOD = "ln L";

/** By the quantity's name. */
export function ranksOf(view: CampaignView): [string, Float64Array][] {
  const columns = [
    ...view.record.shape.models[0].quantities.map((name) => [name, `${name}_rank`]),
    [LIKELIHOOD, "logl_rank"],
  ];
  return columns
    .map(([name, column]): [string, Float64Array] => [name, finite(view.column(view.fits(), column))])
    .filter(([, ranks]) => ranks.length > 0);
}

function diagnosis(name: string, [tilt, bowl, ...finer]: readonly number[]): string {
  if (name === LIKELIHOOD) return "the data do not scatter as the likelihood says";
  if (Math.max(Math.abs(tilt), Math.abs(bowl)) < Math.max(...finer.map(Math.abs)) / 2)
    return `the posteriors of ${name} have the wrong shape`;
  if (Math.abs(tilt) > Math.abs(bowl)) return `${name} comes out too ${tilt > 0 ? "low" : "high"}`;
  return `the intervals of ${name} are too ${bowl > 0 ? "narrow" : "wide"}`;
}

function likelyCauses(view: CampaignView): string[] {
  const { inputs } = view.record;
  const statistics = inputs.kind === "fits" ? inputs.files[0].data.map(({ statistic }) => statistic ?? "") : [];
  const bright = view.column(view.fits(), "counts").filter((counts) => counts > MAX_COUNTS).length;
  return [
    statistics.includes("wstat") &&
      'wstat is biased where bins hold few background counts. Group them, as with --grouping "background(5)", or give the background a model.',
    statistics.some((own) => own.startsWith("chi2")) &&
      "chi2 is biased where the errors come from the counts. Use cstat or wstat if the data are counts.",
    bright > 0 &&
      `${plural(bright, "simulation")} had over ${formatNumber(MAX_COUNTS)} counts, where the likelihood's rounding shows. Narrow the priors.`,
  ].filter((own) => typeof own === "string");
}

export function studyCalibration(view: CampaignView): Findings<Omit<Calibration, keyof CampaignResult>> {
  const { record } = view;
  const fits = view.fits();
  const overall = recoveryOf(view, fits, 0);
  const bins = Math.min(20, Math.max(4, Math.round(fits.length / 20)));
  const tests = ranksOf(view).map(([name, ranks]) => ({
    name,
    ...smoothTest(ranks),
    histogram: [...histogram(ranks, 0, 1, bins)],
  }));
  const isTested = record.isFromPrior && fits.length >= MIN_TESTED;
  const suspects = tests.filter(({ p }) => p * tests.length < FALSE_ALARM).sort((a, b) => a.p - b.p);
  const cells = record.cells.map(({ grid }, cell) => {
    const own = view.fits(0, cell);
    return { grid, median_counts: spreadOf(view.column(own, "counts")).median, recovery: recoveryOf(view, own, 0) };
  });

  const verdict: Statement[] = [];
  const say = (level: Statement["level"], text: string): number => verdict.push({ level, text });
  if (!record.isFromPrior) {
    say(
      "good",
      `The truth of ${plural(fits.length, "simulation")} was ${describeTruth(view)}. As it is not the fit's own prior, ranks need not be uniform.`,
    );
    const limit = 0.9 - 4 * Math.sqrt(0.09 / fits.length);
    const short = Object.entries(overall.coverage).filter(([, own]) => own[90] < limit);
    if (short.length > 0)
      say(
        "doubtful",
        `At this truth the 90 % interval too seldom holds ${short.map(([name, own]) => `${name} (${formatPercent(own[90])})`).join(", ")}.`,
      );
  } else if (!isTested) {
    say("doubtful", `${plural(fits.length, "fit")} are too few to test the ranks. Give --runs 200 or more.`);
  } else if (suspects.length > 0) {
    const found = suspects
      .slice(0, 4)
      .map(({ name, p, shifts }) => `${diagnosis(name, shifts)} (p = ${formatNumber(p, 2)})`);
    say(
      "bad",
      `The ranks of ${plural(fits.length, "fit")} are not uniform: ${found.join("; ")}. Do not trust this fit's errors.`,
    );
    for (const text of likelyCauses(view)) say("doubtful", text);
  } else {
    const isWeak = fits.length < MIN_TELLING;
    say(
      isWeak ? "doubtful" : "good",
      `The ranks of ${plural(fits.length, "fit")} are uniform${isWeak ? ", but so few would show only a gross fault" : ": the posteriors are calibrated"}.`,
    );
  }

  const p = (name: string): string => formatNumber(tests.find((own) => own.name === name)?.p ?? NaN, 2);
  const rows = Object.entries(overall.coverage).map(([name, own]) => [
    name,
    formatPercent(own[68]),
    formatPercent(own[90]),
    formatPercent(own[95]),
    formatBias(overall.bias[name]),
    ...(isTested ? [p(name)] : []),
  ]);
  const errors = [0.68, 0.9, 0.95].map((level) =>
    formatNumber(100 * Math.sqrt((level * (1 - level)) / fits.length), 2),
  );
  return {
    results: {
      truth: record.options.truth!,
      uniform: isTested ? suspects.length === 0 : null,
      coverage: overall.coverage,
      bias: overall.bias,
      precision: overall.precision,
      interest: overall.interest,
      ranks: Object.fromEntries(tests.map((own) => [own.name, { p: own.p, histogram: own.histogram }])),
      cells: cells.map(({ recovery, ...place }) => ({ ...place, ...recovery })),
    },
    verdict,
    warnings: truthsBeyondPriors(view),
    tables: [
      {
        heading: "How often the intervals hold the truth",
        note: `The binomial errors are ${errors.join(", ")} %. The bias is of the posterior's median.`,
        head: ["Quantity", "68 %", "90 %", "95 %", "Bias", ...(isTested ? ["p of uniform ranks"] : [])],
        rows: fits.length > 0 ? [...rows, ...(isTested ? [[LIKELIHOOD, "", "", "", "", p(LIKELIHOOD)]] : [])] : [],
      },
      designTable(view, "How tightly each is known", cells),
    ],
  };
}
