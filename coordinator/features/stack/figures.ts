// The posteriors that were stacked, and the population behind them.
import { histogram } from "../../../shared/campaign/frequencies.js";
import { weightedQuantiles } from "../../../shared/numerics/weighted.js";
import { colour, domainOf, type Figure, GREY, INK } from "../../report/drawing/figure.js";
import { gridOf } from "../../report/drawing/layout.js";
import { bands, crosses, DASHED, dots, evenBins, line, staircase } from "../../report/drawing/marks.js";
import type { FigureMakers } from "../../report/study.js";
import type { NamedMember } from "./members.js";
import type { Population } from "./results.js";

const [MAX_DRAWN, CURVE_POINTS, CURVES] = [400, 120, 1000];
const SHARES = [0.5, 0.1587, 0.8413, 0.025, 0.975];

const quantiles = (values: ArrayLike<number>): number[] =>
  weightedQuantiles(
    values,
    Array.from(values, () => 1),
    SHARES,
  );
const byShare = (rows: readonly number[][]): number[][] => SHARES.map((_, k) => rows.map((own) => own[k]));

function inputsFigure(
  { parameter, histogram: { edges } }: Population,
  members: readonly NamedMember[],
  unit: string,
): Figure {
  const sorted = members.map(({ samples, truth }) => [...quantiles(samples), truth ?? NaN]).sort((a, b) => a[0] - b[0]);
  const shown = sorted.filter((_, j) => j % Math.ceil(sorted.length / MAX_DRAWN) === 0);
  const [[median, lo68, hi68, lo95, hi95], places] = [byShare(shown), shown.map((_, j) => j + 1)];
  const across = (from: number[], to: number[], strokeWidth: number): ReturnType<typeof line> =>
    line(
      from.flatMap((own, j) => [own, to[j], NaN]),
      places.flatMap((own) => [own, own, NaN]),
      colour(0),
      { strokeWidth },
    );
  const [limits, height] = [[edges[0], edges.at(-1)!], [0, shown.length + 1] as const];
  const thickness = Math.min(2.2, 150 / shown.length);
  const truths = shown.map((own) => own[SHARES.length]);
  const panel = {
    x: { domain: domainOf([limits, lo95, hi95]), name: parameter, unit },
    y: { domain: height, name: "Objects, by their medians" },
    marks: [
      ...limits.map((own) => line([own, own], height, GREY, { strokeDasharray: DASHED })),
      across(lo95, hi95, thickness / 4),
      across(lo68, hi68, thickness),
      dots(median, places, INK, 1.3 * thickness),
      dots(truths, places, colour(1), 1.3 * thickness),
    ],
  };
  return {
    name: "inputs",
    caption: `Each object's median, 68 % and 95 % intervals${truths.some(Number.isFinite) ? ", and in orange its truth" : ""}. The histogram's range is dashed.`,
    panels: gridOf([panel], 1, 300, 240),
    legend: [
      { label: "Posterior", colour: colour(0), style: "line" },
      ...(truths.some(Number.isFinite) ? [{ label: "Truth", colour: colour(1), style: "cross" } as const] : []),
      { label: "Range", colour: GREY, style: "dashed" },
    ],
    table: [{ median, lo68, hi68, lo95, hi95 }],
  };
}

function populationFigure(
  { parameter, histogram: { edges, weights } }: Population,
  members: readonly NamedMember[],
  gaussians: readonly number[][],
  unit: string,
): Figure {
  const [low, high] = [edges[0], edges.at(-1)!];
  const [bins, width] = [evenBins(low, high, weights.length), (high - low) / weights.length];
  const [median, lo, hi] = (["median", "errlo", "errup"] as const).map((field) =>
    weights.map((own) => own[field] / width),
  );
  const x = Array.from(evenBins(low, high, CURVE_POINTS).centre);
  const densities = (at: number): number[] =>
    gaussians
      .slice(0, CURVES)
      .map(([mean, std]) => Math.exp(-0.5 * ((at - mean) / std) ** 2) / (std * Math.sqrt(2 * Math.PI)));
  const curves = byShare(x.map((at) => quantiles(densities(at))));
  const truths = members.map(({ truth }) => truth ?? NaN).filter(Number.isFinite);
  const truth = histogram(truths, low, high, weights.length).map((count) => count / (truths.length * width));
  const steps = staircase(bins);
  const top = 1.1 * Math.max(...hi, ...curves[2], ...truth.filter(Number.isFinite));
  const panel = {
    x: { domain: [low, high] as const, name: parameter, unit },
    y: { domain: [0, top] as const, name: "Density of the population" },
    marks: [
      ...bands(x, curves, colour(0)),
      line(steps.x, steps.of(truth), colour(1), { strokeDasharray: DASHED }),
      crosses(bins, median, lo, hi, INK),
      dots(bins.centre, median, INK, 3),
    ],
  };
  return {
    name: "population",
    caption: "The histogram with its 68 % intervals, and the Gaussian with its 68 % and 95 % bands.",
    panels: gridOf([panel], 1, 300, 200),
    legend: [
      { label: "Histogram", colour: INK, style: "cross" },
      { label: "Gaussian", colour: colour(0), style: "band", opacity: 0.35 },
      ...(truths.length > 0 ? [{ label: "Truths", colour: colour(1), style: "dashed" } as const] : []),
    ],
    table: [
      { x: bins.centre, histogram: median, histogram_errlo: lo, histogram_errup: hi },
      { x, gaussian: curves[0], gaussian_errlo: curves[1], gaussian_errup: curves[2] },
    ],
  };
}

export function populationFigures(
  population: Population,
  members: readonly NamedMember[],
  gaussians: readonly number[][],
  unit: string,
): FigureMakers {
  return [() => populationFigure(population, members, gaussians, unit), () => inputsFigure(population, members, unit)];
}
