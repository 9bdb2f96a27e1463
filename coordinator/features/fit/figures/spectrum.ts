// Counts against energy: under the fitted model, under data simulated from it, and under the prior.
import { basename } from "node:path";
import type { Markish } from "@observablehq/plot";
import { extent } from "../../../../shared/numerics/arrays.js";
import { BAND_NAMES, bandOf } from "../../../../shared/numerics/bands.js";
import { gathered, sampledCounts } from "../../../../shared/xray/checks/checked-data.js";
import { residualSigma } from "../../../../shared/xray/checks/measured.js";
import type { Predictive } from "../../../../shared/xray/checks/predictive.js";
import { emittersIn, onlyEmitter } from "../../../../shared/xray/derived/model-parts.js";
import type { FitDescription } from "../../../../shared/xray/fit-description.js";
import { foldedModel } from "../../../../shared/xray/prediction.js";
import {
  type Axis,
  cell,
  clampedTo,
  colour,
  type Columns,
  domainOf,
  type Figure,
  GREY,
  INK,
  type LegendEntry,
  type Panel,
} from "../../../report/drawing/figure.js";
import { band, BAND_OPACITY, bands, crosses, DASHED, line, staircase } from "../../../report/drawing/marks.js";
import type { Display } from "./display.js";
import type { ShownSpectrum } from "./shown-spectrum.js";

const [WIDTH, HEIGHT, LOWER] = [330, 200, 66];
const DATA: LegendEntry = { label: "Data", colour: INK, style: "cross" };
const BACKGROUND: LegendEntry = { label: "Background", colour: GREY, style: "line" };
export const bandLegend = (label: string): LegendEntry[] => [
  { label, colour: colour(0), style: "line" },
  ...([68, 95] as const).map((share) => ({
    label: `${share} %`,
    colour: colour(0),
    style: "band" as const,
    opacity: BAND_OPACITY[share],
  })),
];

export function frameOf(index: number, count: number, height: number): Pick<Panel, "left" | "top" | "width"> {
  return { ...cell(index, count > 6 ? 3 : count > 1 ? 2 : 1, WIDTH + 68, height + 58), width: WIDTH };
}

const named = (prefix: string, quantiles: readonly Float64Array[]): Columns =>
  Object.fromEntries(quantiles.map((own, k) => [`${prefix}_${BAND_NAMES[k]}`, own]));

/** The data over `main`'s bands and whatever `under` adds, all given in counts per shown bin. */
function overBands(
  shown: ShownSpectrum,
  main: readonly Float64Array[],
  reach: readonly Float64Array[],
  under: (place: (counts: Float64Array) => number[], x: number[]) => Markish,
): Pick<Panel, "x" | "y" | "marks" | "title"> & { columns: Columns } {
  const [data, lo, hi] = shown.counts.map(shown.scaled);
  const y = {
    name: shown.yName,
    unit: shown.yUnit,
    isLog: true,
    domain: domainOf([data.map((own) => own / 2), hi, ...reach.map(shown.scaled)], true, 0.04, 7),
  };
  const [clamped, stairs] = [clampedTo(y), staircase(shown)];
  const place = (counts: Float64Array): number[] => stairs.of(clamped(shown.scaled(counts)));
  return {
    x: shown.x,
    y,
    title: [basename(shown.binning.file)],
    marks: [
      under(place, stairs.x),
      bands(stairs.x, main.map(place), colour(0)),
      crosses(shown, clamped(data), clamped(lo), clamped(hi), INK),
    ],
    columns: { x_from: shown.from, x_to: shown.to, counts: shown.counts[0], data, data_lo: lo, data_hi: hi },
  };
}

/** The bands of the total in the source region, from the model's counts in each fitted bin. */
function totalBands({ checked, rows }: ShownSpectrum, models: readonly Float64Array[]): Float64Array[] {
  const background = gathered(checked.background, rows);
  return bandOf(models.map((own) => gathered(own, rows))).map((own) => own.map((counts, g) => counts + background[g]));
}

function residualsOf(
  shown: ShownSpectrum,
  models: readonly Float64Array[],
  total: Float64Array,
  { residuals }: Display,
): { y: Axis; level: number; values: Float64Array[] } {
  const { starts, counts, checked } = shown;
  const axis = (name: string, unit: string, values: Float64Array[], level: number): ReturnType<typeof residualsOf> => {
    const reach =
      1.12 *
        extent(values.flatMap((own) => [...own].map((value) => Math.abs(value - level)).filter(Number.isFinite)))[1] ||
      1;
    return {
      y: {
        name,
        unit,
        isTight: true,
        domain: [
          residuals === "ratio" ? Math.max(1 - reach, Math.min(0, extent(values[1])[0])) : -reach,
          level + reach,
        ],
      },
      level,
      values,
    };
  };
  if (residuals === "ratio")
    return axis(
      "Data / model",
      "",
      counts.map((own) => own.map((value, g) => value / total[g])),
      1,
    );
  if (residuals === "difference")
    return axis(
      "Data − model",
      shown.yUnit,
      counts.map((own) => shown.scaled(own.map((value, g) => value - total[g]))),
      0,
    );
  const [median] = bandOf(models, [0.5]);
  const sigma = total.map((_, g) => residualSigma(checked.measured, median, starts[g], starts[g + 1]));
  return axis(
    "Residual",
    "σ",
    [0, -1, 1].map((side) => sigma.map((own) => own + side)),
    0,
  );
}

export function spectrumFigure(
  fit: FitDescription,
  spectra: readonly ShownSpectrum[],
  samples: readonly Float64Array[],
  { models }: Predictive,
  display: Display,
): Figure {
  const parts = new Map<string, LegendEntry>();
  const drawn = spectra.map((shown, i) => {
    const spectrum = fit.spectra[i];
    const total = totalBands(shown, models[i]);
    const bandsOf = (own: Parameters<typeof foldedModel>[1]): Float64Array[] =>
      bandOf(sampledCounts(foldedModel(fit, own), samples, shown.rows));
    const background = spectrum.addend ? bandsOf(spectrum.addend)[0] : gathered(shown.checked.background, shown.rows);
    const [hasBackground, emitters] = [background.some((own) => own > 0), emittersIn(spectrum.model, fit.instances)];
    const components = (
      emitters.length > 1 || background.some((own, g) => own > 0.2 * total[0][g]) ? emitters : []
    ).map((index) => {
      const { name } = fit.instances[index];
      if (!parts.has(name)) parts.set(name, { label: name, colour: colour(1 + (parts.size % 7)), style: "dashed" });
      return { name, quantiles: bandsOf({ ...spectrum, model: onlyEmitter(spectrum.model, fit.instances, index) }) };
    });
    // The background is kept in view if it comes within a few per cent of the total.
    const reach = [total[0], background.map((own, g) => (own > total[0][g] / 30 ? own : NaN))];
    const { columns, ...upper } = overBands(shown, total, reach, (place, x) => [
      hasBackground ? line(x, place(background), GREY, { strokeWidth: 0.8 }) : null,
      components.map(({ name, quantiles: [median, lo, hi] }) => [
        band(x, place(lo), place(hi), parts.get(name)!.colour, BAND_OPACITY[95]),
        line(x, place(median), parts.get(name)!.colour, { strokeDasharray: DASHED, strokeWidth: 0.8 }),
      ]),
    ]);
    const { y, level, values } = residualsOf(shown, models[i], total[0], display);
    const frame = frameOf(i, spectra.length, HEIGHT + LOWER);
    const marks = [
      line(shown.x.domain, [level, level], colour(0)),
      crosses(shown, values[0], values[1], values[2], INK),
    ];
    return {
      hasBackground,
      panels: [
        { ...frame, ...upper, height: HEIGHT, x: { ...shown.x, name: undefined } },
        { ...frame, top: frame.top + HEIGHT + 5, height: LOWER, x: shown.x, y, marks },
      ],
      table: Object.assign(
        {
          spectrum: values[0].map(() => i + 1),
          ...columns,
          ...named("model", total.map(shown.scaled)),
          background: shown.scaled(background),
          residual: values[0],
        },
        ...components.map(({ name, quantiles }) => named(`${name}.model`, quantiles.slice(0, 3).map(shown.scaled))),
      ) as Columns,
    };
  });
  return {
    name: "spectrum",
    caption:
      "The data with 68 % error bars, and the folded model with its 68 % and 95 % bands. Counts include the background, and so does the model. Bins are joined for display only.",
    panels: drawn.flatMap(({ panels }) => panels),
    legend: [
      DATA,
      ...bandLegend("Model"),
      ...parts.values(),
      ...(drawn.some((own) => own.hasBackground) ? [BACKGROUND] : []),
    ],
    table: drawn.map(({ table }) => table),
  };
}

function bandFigure(
  spectra: readonly ShownSpectrum[],
  draw: (shown: ShownSpectrum, i: number) => ReturnType<typeof overBands>,
): Pick<Figure, "panels" | "table"> {
  const drawn = spectra.map(draw);
  return {
    panels: drawn.map((own, i) => ({ ...own, ...frameOf(i, spectra.length, HEIGHT), height: HEIGHT })),
    table: drawn.map(({ columns }, i) => ({ spectrum: spectra[i].loKeV.map(() => i + 1), ...columns })),
  };
}

export function predictiveFigure(spectra: readonly ShownSpectrum[], { replicas }: Predictive): Figure {
  return {
    name: "predictive",
    caption:
      "The data beside data simulated from the posterior. About 68 % and 95 % of the points should lie in the two bands.",
    legend: [DATA, ...bandLegend("Simulated data")],
    ...bandFigure(spectra, (shown, i) => {
      const quantiles = bandOf(replicas[i].map((own) => gathered(own, shown.rows)));
      const own = overBands(shown, quantiles, [quantiles[4]], () => null);
      return { ...own, columns: { ...own.columns, ...named("simulated", quantiles.map(shown.scaled)) } };
    }),
  };
}

/** `models` has, by spectrum and draw, the counts in each fitted bin. */
export function priorFigure(spectra: readonly ShownSpectrum[], models: readonly (readonly Float64Array[])[]): Figure {
  return {
    name: "prior",
    caption:
      "The data beside spectra drawn from the prior. They should lie well inside the bands, and some draws should look like them.",
    legend: [DATA, ...bandLegend("Prior"), { label: "Single draws", colour: GREY, style: "line" }],
    ...bandFigure(spectra, (shown, i) => {
      const quantiles = totalBands(shown, models[i]);
      const draws = models[i].slice(0, 25).map((model) => totalBands(shown, [model])[0]);
      const reach = quantiles
        .slice(1, 3)
        .map((own) =>
          own.map((value, g) => Math.min(Math.max(value, shown.counts[2][g] / 300), 300 * shown.counts[2][g])),
        );
      const own = overBands(shown, quantiles, reach, (place, x) =>
        draws.map((draw) => line(x, place(draw), GREY, { strokeWidth: 0.3 })),
      );
      return { ...own, columns: { ...own.columns, ...named("prior", quantiles.map(shown.scaled)) } };
    }),
  };
}
