// The model before the instrument, with the data scaled as it would have them.
import { basename } from "node:path";
import { extent } from "../../../../shared/numerics/arrays.js";
import { BAND_NAMES, bandOf } from "../../../../shared/numerics/bands.js";
import { gathered } from "../../../../shared/xray/checks/checked-data.js";
import { forEachSpectrum } from "../../../../shared/xray/derived/sampled-spectra.js";
import type { FitDescription } from "../../../../shared/xray/fit-description.js";
import { foldedModel } from "../../../../shared/xray/prediction.js";
import { SourceModel } from "../../../../shared/xray/source-model.js";
import {
  clampedTo,
  colour,
  type Columns,
  domainOf,
  type Figure,
  INK,
  type Panel,
} from "../../../report/drawing/figure.js";
import { bands, crosses } from "../../../report/drawing/marks.js";
import { type Display, X_UNITS } from "./display.js";
import type { ShownSpectrum } from "./shown-spectrum.js";
import { bandLegend, frameOf } from "./spectrum.js";

const [POINTS, HEIGHT] = [400, 220];
const FORMS = [
  { name: "unfolded", label: "f(E)", unit: "photons/keV/cm^2/s" },
  { name: "unfolded_e", label: "E f(E)", unit: "photons/cm^2/s" },
  { name: "unfolded_e2", label: "E² f(E)", unit: "keV/cm^2/s" },
];

/** In photons/keV/cm²/s. As in XSPEC, a bin's net counts are scaled by the best model's flux over its folded counts. */
function unfold(
  fit: FitDescription,
  index: number,
  shown: ShownSpectrum,
  samples: readonly Float64Array[],
  best: Float64Array,
): { energies: Float64Array; quantiles: Float64Array[]; data: Float64Array[] } {
  const spectrum = fit.spectra[index];
  const [[least], [, most]] = [extent(shown.loKeV), extent(shown.hiKeV)];
  const edges = Float64Array.from({ length: POINTS + 1 }, (_, i) => least * (most / least) ** (i / POINTS));
  const grid = { loKeV: edges.slice(0, -1), hiKeV: edges.slice(1) };
  const curves: Float64Array[] = [];
  forEachSpectrum(fit, [spectrum.model], grid, samples, ([flux]) =>
    curves.push(flux.map((own, j) => own / (edges[j + 1] - edges[j]))),
  );

  const parts = 8;
  const inside = (end: 0 | 1): Float64Array =>
    Float64Array.from({ length: parts * shown.loKeV.length }, (_, i) => {
      const g = Math.floor(i / parts);
      return shown.loKeV[g] + ((shown.hiKeV[g] - shown.loKeV[g]) * ((i % parts) + end)) / parts;
    });
  const fine = new SourceModel(fit, spectrum.model, { loKeV: inside(0), hiKeV: inside(1) }).exact(best);
  const flux = gathered(fine, { rowCount: shown.loKeV.length, target: Int32Array.from(fine, (_, i) => i / parts) });
  const [folded, behind] = [
    foldedModel(fit, spectrum).exact(best),
    spectrum.addend ? foldedModel(fit, spectrum.addend).exact(best) : shown.checked.measured.background,
  ].map((own) => gathered(own, shown.rows));
  const { kind, variance } = shown.checked.measured;
  const [counts] = shown.counts;
  const ofBackground = gathered(
    variance.map((own) => (kind === "net" ? 0 : own)),
    shown.rows,
  );
  const data = shown.counts.map((ends, side) =>
    ends.map((end, g) => {
      const error = [0, -1, 1][side] * Math.sqrt((end - counts[g]) ** 2 + ofBackground[g]);
      return ((counts[g] - behind[g] + error) * flux[g]) / folded[g] / (shown.hiKeV[g] - shown.loKeV[g]);
    }),
  );
  return { energies: grid.loKeV.map((lo, j) => Math.sqrt(lo * edges[j + 1])), quantiles: bandOf(curves), data };
}

/** `spectra` are those of sources, not of backgrounds. */
export function unfoldedFigures(
  fit: FitDescription,
  spectra: readonly ShownSpectrum[],
  samples: readonly Float64Array[],
  best: Float64Array,
  { xUnit }: Display,
): Figure[] {
  const { name: xName, unit: xUnitName, fromKeV } = X_UNITS[xUnit === "channel" ? "keV" : xUnit];
  const all = spectra.map((shown, i) => ({ shown, ...unfold(fit, i, shown, samples, best) }));
  return FORMS.map(({ name, label, unit }, power): Figure => {
    const raised = all.map(({ shown: { loKeV, hiKeV }, energies, quantiles, data }) => {
      const centres = loKeV.map((lo, g) => Math.sqrt(lo * hiKeV[g]));
      const [from, to, centre, places] = [loKeV, hiKeV, centres, energies].map((own) => own.map(fromKeV!));
      const times = (at: Float64Array) => (values: Float64Array) => values.map((own, j) => own * at[j] ** power);
      return {
        bins: { from, to, centre },
        places,
        quantiles: quantiles.map(times(energies)),
        data: data.map(times(centres)),
      };
    });
    const panels = raised.map(({ bins, places, quantiles, data: [own, lo, hi] }, i): Panel => {
      const domain = extent([...bins.from, ...bins.to]);
      const sure = own.map((value, g) => (lo[g] > 0 ? value / 2 : NaN));
      const [, peak] = extent(quantiles[0]);
      const y = { name: label, unit, isLog: true, domain: domainOf([sure, [peak, peak / 2], hi], true, 0.06, 7) };
      const clamped = clampedTo(y);
      return {
        ...frameOf(i, spectra.length, HEIGHT),
        height: HEIGHT,
        y,
        title: [basename(spectra[i].binning.file)],
        x: { name: xName, unit: xUnitName, domain, isLog: domain[1] > 3 * domain[0] },
        marks: [
          bands(places, quantiles.map(clamped), colour(0)),
          crosses(bins, clamped(own), clamped(lo), clamped(hi), INK),
        ],
      };
    });
    return {
      name,
      caption: `The unfolded model as ${label}. The data are scaled by the model, and so lean towards it: judge the fit by the counts.`,
      panels,
      legend: [{ label: "Net data", colour: INK, style: "cross" }, ...bandLegend("Model")],
      table: raised.flatMap(({ bins, data: [data, lo, hi], places, quantiles }, i): Columns[] => [
        {
          spectrum: data.map(() => i + 1),
          x: bins.centre,
          x_from: bins.from,
          x_to: bins.to,
          data,
          data_lo: lo,
          data_hi: hi,
        },
        {
          spectrum: places.map(() => i + 1),
          x: places,
          ...Object.fromEntries(quantiles.map((own, k) => [`model_${BAND_NAMES[k]}`, own])),
        },
      ]),
    };
  });
}
