// Precision and power over an experiment's grid: along its first axis, with a curve for each value of the others.
import { extent } from "../../../../shared/numerics/arrays.js";
import { type Axis, colour, domainOf, type Figure } from "../../../report/drawing/figure.js";
import { gridOf } from "../../../report/drawing/layout.js";
import { band, BAND_OPACITY, dots, line } from "../../../report/drawing/marks.js";
import type { GridPoint, Recovery, SelectionCell } from "../results.js";
import { type Measure, MEASURES } from "../summaries/selection.js";
import { type CampaignView, describePoint } from "../view.js";

const UNITS: Readonly<Record<string, string>> = { exposure: "s", flux: "erg/cm^2/s", luminosity: "erg/s" };

interface Trend<Cell> extends Pick<Axis, "unit" | "isLog"> {
  readonly name: string;
  readonly title?: string;
  /** The value, and the ends of its band. */
  of(cell: Cell): readonly number[];
}

function trendFigure<Cell extends { readonly grid: GridPoint }>(
  cells: readonly Cell[],
  trends: readonly Trend<Cell>[],
  units: Readonly<Record<string, string>>,
): Pick<Figure, "panels" | "legend" | "table"> | undefined {
  const axes = Object.keys(cells[0].grid);
  const axis = axes.find((name) => cells.some(({ grid }) => grid[name] !== cells[0].grid[name]));
  if (axis === undefined || trends.length === 0) return undefined;
  const restOf = ({ grid }: Cell): string =>
    describePoint(Object.fromEntries(Object.entries(grid).filter(([name]) => name !== axis)));
  const labels = [...new Set(cells.map(restOf))];
  const groups = labels.map((label) =>
    cells.filter((own) => restOf(own) === label).sort((a, b) => a.grid[axis] - b.grid[axis]),
  );
  const places = cells.map(({ grid }) => grid[axis]);
  const [least, most] = extent(places);
  const isLog = least > 0 && most >= 4 * least;
  const panels = trends.map(({ of, title, ...y }) => ({
    x: { domain: domainOf([places], isLog), isLog, name: axis, unit: UNITS[axis] ?? units[axis] },
    y: { ...y, domain: y.isLog ? domainOf(cells.map(of), true) : ([-0.02, 1.02] as const) },
    title: title ? [title] : [],
    marks: groups.flatMap((group, k) => {
      const [x, [value, lo, hi]] = [
        group.map(({ grid }) => grid[axis]),
        [0, 1, 2].map((i) => group.map((own) => of(own)[i] ?? NaN)),
      ];
      return [band(x, lo, hi, colour(k), BAND_OPACITY[95]), line(x, value, colour(k)), dots(x, value, colour(k), 3)];
    }),
  }));
  const columns = [
    ...axes.map((name) => [name, cells.map(({ grid }) => grid[name])]),
    ...trends.flatMap(({ name, title, of }) =>
      ["", "_errlo", "_errup"].map((ending, i) => [(title ?? name) + ending, cells.map((own) => of(own)[i] ?? NaN)]),
    ),
  ];
  return {
    panels: gridOf(panels, 2, 200, 125),
    legend: labels.length > 1 ? labels.map((label, k) => ({ label, colour: colour(k), style: "line" })) : [],
    table: [Object.fromEntries(columns)],
  };
}

export function designFigure(
  view: CampaignView,
  cells: readonly (Recovery & { readonly grid: GridPoint })[],
  model: number,
): Figure | undefined {
  const { units } = view.record.models[model];
  const names = Object.keys(cells[0].precision).filter(
    (name) => !name.startsWith("unabsorbed") && cells.some((own) => own.precision[name].median > 0),
  );
  const trends = names.map((name): Trend<Recovery> => ({
    name: "1σ error",
    title: name,
    isLog: true,
    unit: cells[0].bias[name].is_log ? "dex" : units[name],
    of: ({ precision: { [name]: own } }) => [own.median, own.errlo, own.errup],
  }));
  if (cells.some(({ interest }) => interest))
    trends.push({
      name: "Mean share",
      title: "In the region of interest",
      of: ({ interest }) => [interest?.mean_share ?? NaN],
    });
  const drawn = trendFigure<(typeof cells)[number]>(cells, trends, units);
  return (
    drawn && {
      name: "design",
      caption: "Half the 68 % interval: its median over the simulations, in the range that holds 68 % of them.",
      ...drawn,
    }
  );
}

export function powerFigure(view: CampaignView, cells: readonly SelectionCell[]): Figure | undefined {
  const trends = (Object.keys(MEASURES) as Measure[])
    .filter((measure) => cells.some((own) => own[measure].false_negative))
    .map((measure): Trend<SelectionCell> => ({
      name: "Share found",
      title: `By ${MEASURES[measure].name}`,
      of: ({ [measure]: { false_negative: own } }) => (own ? [1 - own.rate, 1 - own.errup, 1 - own.errlo] : []),
    }));
  const drawn = trendFigure(cells, trends, view.record.models[1].units);
  return (
    drawn && {
      name: "power",
      caption: "How often the complex model is found where it is true, at each point's own threshold, with 68 % bands.",
      ...drawn,
    }
  );
}
