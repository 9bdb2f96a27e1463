// The differences between two models under each truth, and the error rates that follow from them.
import { histogram } from "../../../shared/campaign/frequencies.js";
import type { SelectionCell } from "../../campaign-options.js";
import { type CampaignView, describePoint } from "../../campaign/view.js";
import { differencesOf, type Measure, MEASURES, ratesAt } from "../../studies/calibration/selection.js";
import { colour, type Columns, domainOf, type Figure, GREY, INK, type LegendEntry } from "../drawing/figure.js";
import { gridOf, type LoosePanel } from "../drawing/layout.js";
import { band, BAND_OPACITY, DASHED, evenBins, filledSteps, line } from "../drawing/marks.js";

const [THRESHOLDS, BINS] = [120, 30];
const MARKS: LegendEntry[] = [
  { label: "Threshold", colour: GREY, style: "dashed" },
  { label: "Real data", colour: INK, style: "line" },
];

type Draw = (
  simple: Float64Array,
  complex: Float64Array,
  domain: readonly [number, number],
) => Pick<LoosePanel, "marks" | "y"> & { columns: Columns };

/** A panel for each cell and measure. Its range is where the simple model's differences lie, and somewhat beyond. */
function panelsOf(view: CampaignView, cells: readonly SelectionCell[], draw: Draw): Pick<Figure, "panels" | "table"> {
  const each = cells.flatMap((own, cell) =>
    (Object.keys(MEASURES) as Measure[]).flatMap((measure, index) => {
      const [simple, complex] = [0, 1].map((model) => differencesOf(view, view.fits(model, cell), measure));
      if (simple.length === 0 || complex.length === 0) return [];
      const [least, most] = [Math.min(simple[0], complex[0]), simple.at(-1)!];
      const domain = domainOf([[least, most, Math.min(complex.at(-1)!, most + 2 * (most - least))]]);
      const { marks, y, columns } = draw(simple, complex, domain);
      const { threshold, real } = own[measure];
      const upright = (at: number | null | undefined): number[] =>
        [0, 1].map(() => Math.min(at ?? NaN, domain[1] - 0.005 * (domain[1] - domain[0])));
      const uprights = [
        line(upright(threshold), y.domain, GREY, { strokeDasharray: DASHED }),
        line(upright(real?.value), y.domain, INK),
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
  drawn: Pick<Figure, "panels" | "table">,
): Figure | undefined {
  const legend = [...labels.map((label, k): LegendEntry => ({ label, colour: colour(k), style: "line" })), ...MARKS];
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
  const caption =
    "How often the wrong model is chosen, against the threshold, with 68 % bands. Real data beyond the range are drawn at its end.";
  return figureOf("rates", caption, ["False positives", "False negatives"], drawn);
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
  return figureOf("differences", caption, ["The simple model is true", "The complex one is"], drawn);
}
