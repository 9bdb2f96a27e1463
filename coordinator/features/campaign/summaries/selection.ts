// Choosing between two models, calibrated by simulation: how often each difference points the wrong way.
import { countAbove, rateOf, thresholdFor } from "../../../../shared/campaign/frequencies.js";
import { countBelow } from "../../../../shared/numerics/arrays.js";
import { formatNumber } from "../../../../shared/text.js";
import type { Statement } from "../../../report/results.js";
import { formatPercent } from "../../../report/study.js";
import type { CampaignResult, Discrimination, Rate, Selection, SelectionCell } from "../results.js";
import type { TrialRow } from "../trial-store.js";
import { type CampaignView, describePoint } from "../view.js";
import {
  describeTruth,
  designTable,
  type Findings,
  finite,
  recoveryOf,
  spreadOf,
  truthsBeyondPriors,
} from "./recovery.js";

export const MEASURES = {
  delta_logz: { name: "Δ ln Z", column: "logz", sign: 1, usual: [1, 3, 10, 30, 100, 1000].map(Math.log) },
  delta_statistic: { name: "Δ statistic", column: "statistic", sign: -1, usual: [1, 2.706, 4, 6.635, 9, 12, 16, 25] },
} as const;
export type Measure = keyof typeof MEASURES;

/** Two models count as told apart where the complex one is missed at most this often. */
const MAX_MISSED = 0.1;
/** A larger grid has its rates at the usual thresholds in results.json only. */
const MAX_CELLS_IN_FULL = 2;

/** In favour of the complex model, in rising order. */
export function differencesOf(view: CampaignView, fits: readonly TrialRow[], measure: Measure): Float64Array {
  const { column, sign } = MEASURES[measure];
  const [simple, complex] = [0, 1].map((model) => view.column(fits, column, model));
  return finite(complex.map((own, i) => sign * (own - simple[i]))).sort();
}

export function ratesAt(
  simple: Float64Array,
  complex: Float64Array,
  threshold: number,
): Record<"false_positive" | "false_negative", Rate> {
  return {
    false_positive: rateOf(countAbove(simple, threshold), simple.length),
    false_negative: rateOf(complex.length - countAbove(complex, threshold), complex.length),
  };
}

function discrimination(view: CampaignView, cell: number, measure: Measure): Discrimination {
  const { options, cells } = view.record;
  const [simple, complex] = [0, 1].map((model) => differencesOf(view, view.fits(model, cell), measure));
  const threshold = thresholdFor(simple, options.falsePositiveRate!) ?? null;
  const [value] =
    view.real && cells[cell].isLikeData && simple.length > 0 ? differencesOf(view, [view.real], measure) : [];
  // The real data count as one more draw, so that p is never 0.
  const p = (simple.length - countBelow(simple, value) + 1) / (simple.length + 1);
  return {
    threshold,
    ...(threshold === null ? { false_positive: null, false_negative: null } : ratesAt(simple, complex, threshold)),
    curve:
      simple.length > 0
        ? MEASURES[measure].usual.map((own) => ({ threshold: own, ...ratesAt(simple, complex, own) }))
        : [],
    real: value === undefined ? null : { value, p, rank_if_complex: countBelow(complex, value) / complex.length },
  };
}

const formatRate = (own: Rate | null): string =>
  own?.of
    ? `${formatPercent(own.rate)} (${[own.errlo, own.errup].map((end) => formatNumber(Math.max(0, Math.round(1e3 * end) / 10))).join(" to ")})`
    : "";

function verdictOf(view: CampaignView, cells: readonly SelectionCell[], measure: Measure): Statement[] {
  const { models, options } = view.record;
  const wanted = options.falsePositiveRate;
  const { name } = MEASURES[measure];
  const set = cells.filter((cell) => cell[measure].false_negative?.of);
  const needed = Math.ceil(1 / wanted! - 1 - 1e-9);
  const verdict: Statement[] = [
    {
      level: "good",
      text: `The simple model is ${models[0].label}, and the complex one ${models[1].label}. Each one's truth was ${describeTruth(view)}.`,
    },
  ];
  if (set.length < cells.length)
    verdict.push({
      level: "doubtful",
      text: `A threshold for ${formatPercent(wanted!)} of false positives takes ${needed} fits under the simple model. Raise --runs.`,
    });
  const [apart, alike] = [true, false].map((is) =>
    set.filter((cell) => cell[measure].false_negative!.rate <= MAX_MISSED === is),
  );
  if (cells.length <= MAX_CELLS_IN_FULL) {
    for (const cell of set) {
      const { threshold, false_negative: missed } = cell[measure];
      const text = `${cells.length > 1 ? `At ${describePoint(cell.grid)}, choose` : "Choose"} the complex model above ${name} = ${formatNumber(threshold!, 3)} for at most ${formatPercent(wanted!)} of false positives. Where it is true, it is then missed in ${formatRate(missed)} of cases.`;
      verdict.push({ level: apart.includes(cell) ? "good" : "doubtful", text });
    }
  } else if (set.length > 0) {
    const where =
      apart.length === 0
        ? "nowhere on the grid"
        : alike.length === 0
          ? "all over the grid"
          : `at ${apart.map(({ grid }) => describePoint(grid)).join("; ")}`;
    const text = `The models can be told apart ${where}: that is, with ${formatPercent(wanted!)} of false positives and at most ${formatPercent(MAX_MISSED)} missed.`;
    verdict.push({ level: apart.length > 0 ? "good" : "doubtful", text });
  }
  const own = cells.find((cell) => cell[measure].real);
  if (!own) return verdict;
  const { value, p } = own[measure].real!;
  const isLeast = p * (own.simple.fits + 1) < 1.5;
  const reached = isLeast
    ? `which none of the simple model's ${own.simple.fits} simulations reaches (p < ${formatNumber(p, 2)})`
    : `which the simple model gives with p = ${formatNumber(p, 2)}`;
  const meaning =
    p <= wanted! ? " They call for the complex model." : isLeast ? "" : " They do not call for the complex model.";
  return [
    ...verdict,
    { level: "good", text: `The real data have ${name} = ${formatNumber(value, 3)}, ${reached}.${meaning}` },
  ];
}

export function studySelection(view: CampaignView): Findings<Omit<Selection, keyof CampaignResult>> {
  const { options, hasReal, models } = view.record;
  const cells = view.record.cells.map(({ grid }, cell): SelectionCell => {
    const [simple, complex] = [0, 1].map((model) => recoveryOf(view, view.fits(model, cell), model));
    return {
      grid,
      median_counts: spreadOf(view.column(view.fits(1, cell), "counts")).median,
      delta_logz: discrimination(view, cell, "delta_logz"),
      delta_statistic: discrimination(view, cell, "delta_statistic"),
      simple,
      complex,
    };
  });
  const measures = (Object.keys(MEASURES) as Measure[]).filter((measure) =>
    cells.some((cell) => cell[measure].curve.length > 0),
  );
  const rowsOf = (of: (own: Discrimination) => string[][], chosen = cells): string[][] =>
    chosen.flatMap((cell) =>
      measures.flatMap((measure) =>
        of(cell[measure]).map((row) => [view.labelOf(cell.grid), MEASURES[measure].name, ...row]),
      ),
    );
  const head = ["Simulated at", "By", "Threshold", "False positives", "False negatives"];
  const note = "Each difference is in favour of the complex model. The rates have their 68 % intervals.";
  return {
    results: { truth: options.truth!, false_positive_rate: options.falsePositiveRate!, ...cells[0], cells },
    verdict: measures.length > 0 ? verdictOf(view, cells, measures[0]) : [],
    warnings: [
      ...truthsBeyondPriors(view),
      ...(Object.keys(models[1].priors).length < Object.keys(models[0].priors).length
        ? [
            "The first model has more free parameters than the second, but is taken as the simple one. Did you mean the other order?",
          ]
        : []),
      ...(hasReal && !view.real && view.all.length > 0
        ? ["The fit to the real data failed; rerun number 0 to see why."]
        : []),
    ],
    tables: [
      {
        heading: `Thresholds for ${formatPercent(options.falsePositiveRate!)} of false positives`,
        note,
        head: [...head, "Real data"],
        rows: rowsOf(({ threshold, false_positive, false_negative, real }) => [
          [
            threshold === null ? "too few fits" : formatNumber(threshold, 3),
            formatRate(false_positive),
            formatRate(false_negative),
            real ? `${formatNumber(real.value, 3)}, p = ${formatNumber(real.p, 2)}` : "",
          ],
        ]),
      },
      {
        heading: "At the usual thresholds",
        note: "Those of ln Z are factors of 1, 3, 10, 30, 100 and 1000.",
        head,
        rows: rowsOf(
          ({ curve }) =>
            curve.map((own) => [
              formatNumber(own.threshold, 3),
              formatRate(own.false_positive),
              formatRate(own.false_negative),
            ]),
          cells.length > MAX_CELLS_IN_FULL ? [] : cells,
        ),
      },
      ...(options.method === "optimize"
        ? []
        : [
            designTable(
              view,
              "How tightly the complex model is known, where it is true",
              cells.map((cell) => ({ ...cell, recovery: cell.complex })),
            ),
          ]),
    ],
  };
}
