// How the sampler went: nested sampling's path through the prior, and MCMC's walkers.
import { extent, indices, pick, sum } from "../../../shared/numerics/arrays.js";
import { type Axis, cell, colour, domainOf, type Figure, GREY, type Panel } from "../drawing/figure.js";
import { band, BAND_OPACITY, DASHED, dots, line } from "../drawing/marks.js";
import { hasLogPrior } from "../posterior-view.js";
import type { RunView } from "../run-view.js";
import { MAX_PLOTTED_PARAMETERS } from "./corner.js";

const [WIDTH, HEIGHT] = [230, 72];
const VOLUME = "−ln(prior volume left)";
const MAX_WALKERS = 6;

/** At most `most` of the numbers below `count`, evenly spread, with the last among them. */
function thinned(count: number, most: number): Int32Array {
  const length = Math.min(count, most);
  return indices(length).map((i) => Math.round((i * (count - 1)) / Math.max(1, length - 1)));
}

function shownOf(run: RunView): { name: string; unit: string; values: Float64Array; isLog: boolean }[] {
  const { paramnames } = run.results;
  return paramnames
    .slice(0, Math.min(run.units.length, MAX_PLOTTED_PARAMETERS))
    .map((name, k) => ({
      name,
      unit: run.details?.units[name] ?? "",
      values: run.values[k],
      isLog: hasLogPrior(run, k),
    }));
}

/** Panels with one x axis, which only the lowest of each column names. */
function stacked(
  parts: readonly Pick<Panel, "y" | "marks">[],
  x: Axis,
  columns = parts.length > 12 ? 3 : parts.length > 4 ? 2 : 1,
): Panel[] {
  const width = columns === 1 ? 1.4 * WIDTH : WIDTH;
  return parts.map(({ y, marks }, i) => ({
    ...cell(i, columns, width + 72, HEIGHT + 8),
    width,
    height: HEIGHT,
    marks,
    x: { ...x, name: i + columns >= parts.length ? x.name : undefined },
    y: { ...y, isTight: true },
  }));
}

export function nestedTraceFigure(run: RunView): Figure | undefined {
  const { weights, runTable } = run;
  if (runTable?.logvol?.length !== weights.length) return undefined;
  const shown = shownOf(run);
  const rows = thinned(weights.length, shown.length > 12 ? 500 : 1200);
  const depth = pick(runTable.logvol, rows).map((own) => -own);
  const [, heaviest] = extent(weights);
  const classes = [
    { label: "Weight under 1 % of the largest", colour: "#bbbbbb", least: 0, most: 0.01 },
    { label: "1 to 30 %", colour: "#56b4e9", least: 0.01, most: 0.3 },
    { label: "Over 30 %", colour: "#003f6b", least: 0.3, most: Infinity },
  ];
  const parts = shown.map(({ values, ...y }) => ({
    y: { ...y, domain: domainOf([pick(values, rows)], y.isLog) },
    marks: classes.map((own) => {
      const members = indices(rows.length).filter(
        (i) => weights[rows[i]] >= own.least * heaviest && weights[rows[i]] < own.most * heaviest,
      );
      return dots(pick(depth, members), pick(pick(values, rows), members), own.colour, 1.5);
    }),
  }));
  return {
    name: "trace",
    caption:
      "Each parameter as nested sampling closed in. The points should narrow steadily, and no mode should end abruptly while it has weight.",
    panels: stacked(parts, { domain: domainOf([depth], false, 0), name: VOLUME }),
    legend: classes.map((own) => ({ ...own, style: "band" })),
    table: [
      {
        "minus logvol": depth,
        "sample weight": pick(weights, rows),
        ...Object.fromEntries(shown.map(({ name, values }) => [name, pick(values, rows)])),
      },
    ],
  };
}

export function runFigure({ runTable, results }: RunView): Figure | undefined {
  if (!runTable?.logvol) return undefined;
  const rows = thinned(runTable.logvol.length, 600);
  const [logvol, nlive, logl, logz, logzerr] = ["logvol", "nlive", "logl", "logz", "logzerr"].map((name) =>
    pick(runTable[name], rows),
  );
  const depth = logvol.map((own) => -own);
  const relative = (logs: Float64Array): Float64Array => logs.map((own) => Math.exp(own - extent(logs)[1]));
  const [likelihood, mass] = [relative(logl), relative(logl.map((own, i) => own + logvol[i]))];
  const [evidence, lo, hi] = [0, -1, 1].map((side) =>
    logz.map((own, i) => Math.exp(own + side * (logzerr[i] || 0) - results.logz)),
  );
  const curve = (name: string, unit: string, values: Float64Array, top = values): Pick<Panel, "y" | "marks"> => ({
    y: { name, unit, domain: [0, 1.1 * (extent(top.filter(Number.isFinite))[1] || 1)] },
    marks: [top !== values ? band(depth, lo, hi, colour(0), BAND_OPACITY[68]) : null, line(depth, values, colour(0))],
  });
  const parts = [
    curve("Live points", "", nlive),
    curve("Likelihood", "of its peak", likelihood),
    curve("Posterior mass", "of its peak", mass),
    curve("Evidence", "of the final", evidence, hi),
  ];
  return {
    name: "run",
    caption:
      "The course of nested sampling. The posterior mass should have died away, and the evidence levelled off, before the end.",
    panels: stacked(parts, { domain: domainOf([depth], false, 0), name: VOLUME }),
    table: [{ logvol, nlive, logl, logz, logzerr }],
  };
}

/** Rows run by kept step, then by walker. */
function seriesOf(values: Float64Array, walkers: number, walker: number): Float64Array {
  return new Float64Array(Math.floor(values.length / walkers)).map((_, step) => values[step * walkers + walker]);
}

export function walkerFigure(run: RunView): Figure | undefined {
  const { mcmc } = run.results;
  if (!mcmc) return undefined;
  const shown = shownOf(run);
  const kept = thinned(Math.floor(run.weights.length / mcmc.walkers), shown.length > 12 ? 120 : 300);
  const steps = Float64Array.from(kept, (i) => mcmc.burn_in + i * mcmc.thin);
  const walkers = Array.from(thinned(mcmc.walkers, MAX_WALKERS));
  const paths = shown.map(({ values }) => walkers.map((walker) => pick(seriesOf(values, mcmc.walkers, walker), kept)));
  const parts = shown.map(({ name, unit, isLog }, k) => ({
    y: { name, unit, isLog, domain: domainOf(paths[k], isLog) },
    marks: paths[k].map((path, i) => line(steps, path, colour(i), { strokeWidth: 0.4, strokeOpacity: 0.8 })),
  }));
  return {
    name: "trace",
    caption: `${walkers.length} of the ${mcmc.walkers} walkers after the burn-in. They should cross each other often, with no drift.`,
    panels: stacked(parts, { domain: domainOf([steps], false, 0), name: "Step" }),
    table: walkers.map((walker, i) => ({
      "walker number": steps.map(() => walker + 1),
      "step number": steps,
      ...Object.fromEntries(shown.map(({ name }, k) => [name, paths[k][i]])),
    })),
  };
}

export function autocorrelationFigure(run: RunView): Figure | undefined {
  const { mcmc } = run.results;
  if (!mcmc) return undefined;
  const shown = shownOf(run);
  const length = Math.floor(run.weights.length / mcmc.walkers);
  const wanted = Math.ceil((4 * extent(mcmc.autocorrelation_time)[1]) / mcmc.thin) || 0;
  const lags = thinned(Math.min(Math.max(wanted, 10), Math.ceil(length / 2)) + 1, 50);
  const curves = shown.map(({ values }) => {
    const mean = sum(values) / values.length;
    const products = Float64Array.from(lags, (lag) => {
      let total = 0;
      for (let row = lag * mcmc.walkers; row < values.length; row++)
        total += (values[row] - mean) * (values[row - lag * mcmc.walkers] - mean);
      return total;
    });
    return products.map((own) => own / products[0]);
  });
  const steps = Float64Array.from(lags, (lag) => lag * mcmc.thin);
  const parts = shown.map(({ name }, k) => ({
    y: { name, unit: "correlation", domain: [-0.25, 1.1] as const },
    marks: [
      line([0, steps.at(-1)!], [0, 0], GREY, { strokeDasharray: DASHED, strokeWidth: 0.6 }),
      line(steps, curves[k], colour(0)),
    ],
  }));
  return {
    name: "autocorrelation",
    caption:
      "Each parameter's correlation with itself some steps later, over all walkers. It should fall to 0 in a small part of the chain.",
    panels: stacked(parts, { domain: domainOf([steps], false, 0), name: "Lag", unit: "steps" }),
    table: [{ "lag in steps": steps, ...Object.fromEntries(shown.map(({ name }, k) => [name, curves[k]])) }],
  };
}
