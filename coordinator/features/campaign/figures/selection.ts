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
import { gridOf, type UnplacedPanel } from "../../../report/drawing/layout.js";
import { band, BAND_OPACITY, DASHED, evenBins, filledSteps, line } from "../../../report/drawing/marks.js";
import type { SelectionCell } from "../results.js";
import { type CampaignView, describePoint } from "../summaries/campaign-view.js";
import { differencesOf, errorRatesAt, type Measure, MEASURES } from "../summaries/selection.js";

const THRESHOLDS_PER_CURVE = 120;
const HISTOGRAM_BINS = 30;
/** The x axis extends beyond the simple model's largest difference by at most this many times the range below it. */
const MAX_AXIS_EXTENSION = 8;

/** Draws one panel from the sorted differences under each true model. */
type DrawPanel = (
  simple: Float64Array,
  complex: Float64Array,
  domain: readonly [number, number],
) => Pick<UnplacedPanel, "marks" | "y"> & { columns: Columns };

/** A panel for each cell and measure. The x axis spans the simple model's differences, and any others that are near. */
function panelsOf(
  view: CampaignView,
  cells: readonly SelectionCell[],
  draw: DrawPanel,
): Pick<Figure, "panels" | "table"> {
  const entries = cells.flatMap((cellResult, cell) =>
    (Object.keys(MEASURES) as Measure[]).flatMap((measure, index) => {
      const [simple, complex] = [0, 1].map((model) => differencesOf(view, view.successfulFits(model, cell), measure));
      if (simple.length === 0 || complex.length === 0) return [];
      const minSimulated = Math.min(simple[0], complex[0]);
      const maxSimple = simple.at(-1)!;
      const { threshold, real } = cellResult[measure];
      const farthest = Math.max(complex[Math.floor(0.95 * complex.length)], real?.value ?? -Infinity);
      const lowest = Math.min(minSimulated, real?.value ?? minSimulated);
      const domain = domainOf([
        [lowest, maxSimple, Math.min(farthest, maxSimple + MAX_AXIS_EXTENSION * (maxSimple - minSimulated))],
      ]);
      const { marks, y, columns } = draw(simple, complex, domain);
      const verticalLines = [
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
        marks: [...marks, ...verticalLines],
        title: cells.length > 1 ? [describePoint(cellResult.grid)] : [],
      };
      return { panel, columns: { cell: constant(cell + 1), is_statistic: constant(index), ...columns } };
    }),
  );
  return {
    panels: gridOf(
      entries.map(({ panel }) => panel),
      2,
      200,
      125,
    ),
    table: entries.map(({ columns }) => columns),
  };
}

function withLegend(
  name: string,
  caption: string,
  labels: readonly string[],
  cells: readonly SelectionCell[],
  content: Pick<Figure, "panels" | "table">,
): Figure | undefined {
  const legend = labels.map((label, k): LegendEntry => ({ label, colour: colour(k), style: "line" }));
  const results = cells.map((cell) => cell.delta_statistic);
  if (results.some(({ threshold }) => threshold !== null))
    legend.push({ label: "Threshold", colour: GREY, style: "dashed" });
  if (results.some(({ real }) => real)) legend.push({ label: "Real data", colour: INK, style: "line" });
  return content.panels.length > 0 ? { name, caption, legend, ...content } : undefined;
}

export function ratesFigure(view: CampaignView, cells: readonly SelectionCell[]): Figure | undefined {
  const content = panelsOf(view, cells, (simple, complex, domain) => {
    const thresholds = evenBins(...domain, THRESHOLDS_PER_CURVE).centre;
    const rates = Array.from(thresholds, (threshold) => errorRatesAt(simple, complex, threshold));
    const curves = (["false_positive", "false_negative"] as const).map((key) => {
      const [rate, lo, hi] = (["rate", "errlo", "errup"] as const).map((field) =>
        rates.map((point) => point[key][field]),
      );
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
  return withLegend("rates", caption, ["False positives", "False negatives"], cells, content);
}

export function differencesFigure(view: CampaignView, cells: readonly SelectionCell[]): Figure | undefined {
  const content = panelsOf(view, cells, (simple, complex, domain) => {
    const bins = evenBins(...domain, HISTOGRAM_BINS);
    const counts = [simple, complex].map((differences) =>
      histogram(
        differences.map((value) => Math.min(value, domain[1])),
        ...domain,
        HISTOGRAM_BINS,
      ),
    );
    return {
      y: { domain: [0, 1.1 * Math.max(...counts[0], ...counts[1])], name: "Simulations" },
      marks: counts.flatMap((heights, k) => filledSteps(bins, heights, colour(k))),
      columns: { difference: bins.centre, simple_true: counts[0], complex_true: counts[1] },
    };
  });
  const caption = "The differences in favour of the complex model. The last bin holds all that lie beyond it.";
  return withLegend(
    "differences",
    caption,
    view.record.models.map(({ label }) => `Truth: ${label}`),
    cells,
    content,
  );
}
