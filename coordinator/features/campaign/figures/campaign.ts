// The plots of a campaign, by its kind.
import { colour, domainOf, type Figure } from "../../../report/drawing/figure.js";
import { gridOf } from "../../../report/drawing/layout.js";
import { dots, errorBars } from "../../../report/drawing/marks.js";
import type { FigureMakers } from "../../../report/study.js";
import type { Calibration, CampaignResult, Selection } from "../results.js";
import type { CampaignView } from "../summaries/campaign-view.js";
import { fittedQuantities } from "../summaries/catalogue.js";
import { coverageFigure, ranksFigure, recoveryFigure } from "./calibration.js";
import { designFigure, powerFigure } from "./design.js";
import { differencesFigure, ratesFigure } from "./selection.js";

const MAX_SOURCES_WITH_ERROR_BARS = 500;

function sourcesFigure(view: CampaignView): Figure | undefined {
  const fits = view.successfulFits();
  const rowNumbers = view.column(fits, "fit");
  const quantities = fittedQuantities(view).map((name) => {
    const [median, lo, hi] = ["median", "errlo", "errup"].map((field) => view.column(fits, `${name}_${field}`));
    return { name, median, lo, hi };
  });
  const panels = quantities.map(({ name, median, lo, hi }) => ({
    x: { domain: domainOf([rowNumbers]), name: "Row of the table" },
    y: {
      domain: domainOf([lo, hi], view.isLog(name)),
      isLog: view.isLog(name),
      name: "Fit",
      unit: view.record.models[0].units[name],
    },
    title: [name],
    marks: [
      fits.length <= MAX_SOURCES_WITH_ERROR_BARS ? errorBars(rowNumbers, lo, hi, colour(0)) : null,
      dots(rowNumbers, median, colour(0), 2.5),
    ],
  }));
  if (panels.length === 0) return undefined;
  const columns = quantities.flatMap(({ name, median, lo, hi }) => [
    [`${name}_median`, median],
    [`${name}_errlo`, lo],
    [`${name}_errup`, hi],
  ]);
  return {
    name: "sources",
    caption: `Each source's median${fits.length <= MAX_SOURCES_WITH_ERROR_BARS ? " and 68 % interval" : ""}, by its row in the table.`,
    panels: gridOf(panels, 2, 200, 120),
    table: [{ fit: rowNumbers, ...Object.fromEntries(columns) }],
  };
}

export function campaignFigures(view: CampaignView, result: CampaignResult): FigureMakers {
  if (view.successfulFits().length === 0) return [];
  if (result.kind === "catalogue") return [() => sourcesFigure(view)];
  if (result.kind === "calibration") {
    const calibration = result as Calibration;
    return [
      () => designFigure(view, calibration.cells, 0),
      () => ranksFigure(view, calibration),
      () => coverageFigure(view),
      () => recoveryFigure(view),
    ];
  }
  const { cells } = result as Selection;
  return [
    ...[ratesFigure, differencesFigure, powerFigure].map((make) => () => make(view, cells)),
    () =>
      designFigure(
        view,
        cells.map(({ grid, complex }) => ({ grid, ...complex })),
        1,
      ),
  ];
}
