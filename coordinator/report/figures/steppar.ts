import { contours } from "d3-contour";
import { extent, sum } from "../../../shared/numerics/arrays.js";
import { type Axis, colour, type Figure, INK } from "../drawing/figure.js";
import { DASHED, dots, line, shapes } from "../drawing/marks.js";
import type { RunView } from "../run-view.js";

/** The rises that bound 68.3, 90 and 99 %, for one parameter and for two. */
const LEVELS = [
  [1, 2.706, 6.635],
  [2.296, 4.605, 9.21],
];
const FINENESS = 6;
/** Higher rises are cut to this, so that a wall does not bend the contours near it. */
const HIGHEST = 100;

/** The mean of the two parabolas through the nearest values, which follows a minimum better than straight lines do. */
function interpolated(values: readonly number[], place: number): number {
  const below = Math.min(Math.floor(place), values.length - 2);
  const bends = [below, below + 1].map((i) => values[i - 1] - 2 * values[i] + values[i + 1]).filter(Number.isFinite);
  const share = place - below;
  return (
    values[below] +
    share * (values[below + 1] - values[below]) +
    (share * (share - 1) * (sum(bends) / bends.length || 0)) / 2
  );
}

export function stepparFigure({ results, details }: RunView): Figure | undefined {
  const steppar = results.best_fit?.steppar;
  if (!steppar) return undefined;
  const { parameters, values, delta_statistic: rises } = steppar;
  const axes = parameters.map((name, k): Axis => {
    const [first, second, third] = values[k];
    const isLog = Math.abs(third - 2 * second + first) > 1e-6 * Math.abs(second - first);
    return { name, unit: details?.units[name], domain: extent(values[k]), isLog };
  });
  const levels = LEVELS[axes.length - 1];
  const common = {
    name: "steppar",
    legend: levels.map((level, i) => ({
      label: `${[68, 90, 99][i]} %: a rise of ${level.toFixed(2)}`,
      colour: colour(i),
      style: i === 1 ? ("dashed" as const) : ("line" as const),
    })),
  };
  const [frame, [x, y]] = [{ left: 0, top: 0, width: 290, height: 230 }, axes];
  const styleOf = (i: number): { strokeDasharray?: string; strokeWidth: number } => ({
    strokeDasharray: i === 1 ? DASHED : undefined,
    strokeWidth: i === 0 ? 1.4 : 0.9,
  });
  if (!y) {
    const top = Math.max(8, Math.min(1.05 * extent(rises)[1], 25));
    const shown = rises.map((rise) => Math.min(rise, 100 * top));
    const marks = [
      levels.map((level, i) => line(x.domain, [level, level], colour(i), styleOf(i))),
      line(values[0], shown, INK),
      dots(values[0], shown, INK, 2.5),
    ];
    return {
      ...common,
      caption: "The rise of the statistic above its minimum, with all other parameters fitted again at each point.",
      panels: [{ ...frame, x, y: { name: "Rise of the statistic", domain: [-0.03 * top, top] }, marks }],
      table: [{ [parameters[0]]: values[0], delta_statistic: rises }],
    };
  }
  const [across, up] = values.map(({ length }) => length);
  const columns = values[0].map((_, i) =>
    rises.slice(i * up, (i + 1) * up).map((rise) => -(rise < HIGHEST ? rise : HIGHEST)),
  );
  const [width, height] = [across, up].map((count) => (count - 1) * FINENESS + 1);
  const fine = Array.from({ length: height }, (_, row) => {
    const along = columns.map((column) => interpolated(column, row / FINENESS));
    return Array.from({ length: width }, (_x, column) => interpolated(along, column / FINENESS));
  }).flat();
  const valueAt = (k: number, place: number): number => {
    const [first, last, share] = [values[k][0], values[k].at(-1)!, (place - 0.5) / FINENESS / (values[k].length - 1)];
    return axes[k].isLog ? first * (last / first) ** share : first + (last - first) * share;
  };
  const outlines = levels.map((level, i) => {
    const { coordinates } = contours().size([width, height]).contour(fine, -level);
    const placed = coordinates.map((rings) =>
      rings.map((ring) => ring.map(([column, row]): [number, number] => [valueAt(0, column), valueAt(1, row)])),
    );
    return shapes(placed, { stroke: colour(i), fill: "none", ...styleOf(i) });
  });
  const [bestX, bestY] = parameters.map((name) => results.maximum_likelihood.point[results.paramnames.indexOf(name)]);
  return {
    ...common,
    caption:
      "Confidence regions for two parameters, with all others fitted again at each point. The dot is the best fit.",
    panels: [{ ...frame, x, y, marks: [outlines, dots([bestX], [bestY], INK, 4)] }],
    table: [
      {
        [parameters[0]]: rises.map((_, i) => values[0][Math.floor(i / up)]),
        [parameters[1]]: rises.map((_, i) => values[1][i % up]),
        delta_statistic: rises,
      },
    ],
  };
}
