// The differences between two models under each truth, and the error rates that follow from them.
import * as Plot from "@observablehq/plot";
import { histogram } from "../../../../shared/campaign/frequencies.js";
import { formatNumber } from "../../../../shared/text.js";
import {
  colour,
  type Columns,
  domainOf,
  type Figure,
  GREY,
  INK,
  type LegendEntry,
} from "../../../report/drawing/figure.js";
import { gridOf, type LoosePanel } from "../../../report/drawing/layout.js";
import { band, BAND_OPACITY, DASHED, evenBins, filledSteps, line } from "../../../report/drawing/marks.js";
import type { SelectionCell } from "../results.js";
import { differencesOf, type Measure, MEASURES, ratesAt } from "../summaries/selection.js";
import { type CampaignView, describePoint } from "../view.js";

const [THRESHOLDS, BINS] = [120, 30];
/** The range reaches at most this many widths of the simple model's differences beyond them. */
const REACH = 8;

type Draw = (
  simple: Float64Array,
  complex: Float64Array,
  domain: readonly [number, number],
) => Pick<LoosePanel, "marks" | "y"> & { columns: Columns };

/** A panel for each cell and measure. Its range holds the simple model's differences, and what else lies near. */
function panelsOf(view: CampaignView, cells: readonly SelectionCell[], draw: Draw): Pick<Figure, "panels" | "table"> {
  const each = cells.flatMap((own, cell) =>
    (Object.keys(MEASURES) as Measure[]).flatMap((measure, index) => {
      const [simple, complex] = [0, 1].map((model) => differencesOf(view, view.fits(model, cell), measure));
      if (simple.length === 0 || complex.length === 0) return [];
      const [least, most] = [Math.min(simple[0], complex[0]), simple.at(-1)!];
      const { threshold, real } = own[measure];
      const farthest = Math.max(complex[Math.floor(0.95 * complex.length)], real?.value ?? -Infinity);
      const lowest = Math.min(least, real?.value ?? least);
      const domain = domainOf([[lowest, most, Math.min(farthest, most + REACH * (most - least))]]);
      const { marks, y, columns } = draw(simple, complex, domain);
      const uprights = [
        threshold === null ? null : line([threshold, threshold], y.domain, GREY, { strokeDasharray: DASHED }),
        real &&
          (real.value < domain[1]
            ? line([real.value, real.value], y.domain, INK)
            : Plot.text([`Real data: ${formatNumber(real.value, 3)} →`], {
                x: [domain[1]],
                y: [0.9 * y.domain[1]],
                dx: -12,
                fontSize: 8,
                textAnchor: "end" as const,
              })),
      ];
      const constant = (value: number): number[] => Array.from(Object.values(columns)[0], () => value);
      const panel = {
        x: { domain, name: MEASURES[measure].name },
        y,
        marks: [...marks, ...uprights],
        title: cells.length > 1 ? [describePoint(own.grid)] : [],
      };
      return { panel, columns: { cell: constant(cell + 1), is_statistic: constant(index), ...columns } };
    }),
  );
  return {
    panels: gridOf(
      each.map(({ panel }) => panel),
      2,
      200,
      125,
    ),
    table: each.map(({ columns }) => columns),
  };
}

function figureOf(
  name: string,
  caption: string,
  labels: readonly string[],
  cells: readonly SelectionCell[],
  drawn: Pick<Figure, "panels" | "table">,
): Figure | undefined {
  const legend = labels.map((label, k): LegendEntry => ({ label, colour: colour(k), style: "line" }));
  const all = cells.map((own) => own.delta_statistic);
  if (all.some(({ threshold }) => threshold !== null))
    legend.push({ label: "Threshold", colour: GREY, style: "dashed" });
  if (all.some(({ real }) => real)) legend.push({ label: "Real data", colour: INK, style: "line" });
  return drawn.panels.length > 0 ? { name, caption, legend, ...drawn } : undefined;
}

export function ratesFigure(view: CampaignView, cells: readonly SelectionCell[]): Figure | undefined {
  const drawn = panelsOf(view, cells, (simple, complex, domain) => {
    const thresholds = evenBins(...domain, THRESHOLDS).centre;
    const rates = Array.from(thresholds, (own) => ratesAt(simple, complex, own));
    const curves = (["false_positive", "false_negative"] as const).map((key) => {
      const [rate, lo, hi] = (["rate", "errlo", "errup"] as const).map((field) => rates.map((own) => own[key][field]));
      return { key, rate, lo, hi };
    });
    return {
      y: { domain: [-0.02, 1.02], name: "Rate" },
      marks: curves.flatMap(({ rate, lo, hi }, k) => [
        band(thresholds, lo, hi, colour(k), BAND_OPACITY[68]),
        line(thresholds, rate, colour(k)),
      ]),
      columns: {
        threshold: thresholds,
        ...Object.fromEntries(
          curves.flatMap(({ key, rate, lo, hi }) => [
            [key, rate],
            [`${key}_errlo`, lo],
            [`${key}_errup`, hi],
          ]),
        ),
      },
    };
  });
  const caption = "How often the wrong model is chosen, against the threshold, with 68 % bands.";
  return figureOf("rates", caption, ["False positives", "False negatives"], cells, drawn);
}

export function differencesFigure(view: CampaignView, cells: readonly SelectionCell[]): Figure | undefined {
  const drawn = panelsOf(view, cells, (simple, complex, domain) => {
    const bins = evenBins(...domain, BINS);
    const counts = [simple, complex].map((own) =>
      histogram(
        own.map((value) => Math.min(value, domain[1])),
        ...domain,
        BINS,
      ),
    );
    return {
      y: { domain: [0, 1.1 * Math.max(...counts[0], ...counts[1])], name: "Simulations" },
      marks: counts.flatMap((own, k) => filledSteps(bins, own, colour(k))),
      columns: { difference: bins.centre, simple_true: counts[0], complex_true: counts[1] },
    };
  });
  const caption = "The differences in favour of the complex model. The last bin holds all that lie beyond it.";
  return figureOf(
    "differences",
    caption,
    view.record.models.map(({ label }) => `Truth: ${label}`),
    cells,
    drawn,
  );
}
