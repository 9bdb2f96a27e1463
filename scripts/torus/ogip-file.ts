// Writes the whole torus model, including the direct beam, as an additive table (OGIP memo 92-009).
import { type ColumnToWrite, writeFits } from "../../shared/fits/write.js";
import type { TorusTable } from "../../shared/tables/torus.js";
import { energyGrid } from "../../shared/xray/models/energy-grid.js";
import { gridPoints } from "../../shared/xray/models/table-model.js";
import { torusSpectrum } from "../../shared/xray/models/torus.js";
import { SEGMENTS } from "./gas.js";

const evenlySpaced = (first: number, step: number, count: number): number[] =>
  Array.from({ length: count }, (_, i) => Number((first + i * step).toFixed(3)));

/** The width in ln E of the bins between two energies. Bins are finest around the iron lines and the iron edge. */
function logBinWidth(loKeV: number, hiKeV: number): number {
  if (hiKeV < 0.3 || loKeV > 10) return 0.03;
  return loKeV >= 5.9 && hiKeV < 8.5 ? 0.004 : 0.012;
}

const AXES = [
  {
    name: "logNH",
    unit: "",
    initial: 23,
    values: [20, 20.35, 20.7, ...evenlySpaced(21, 0.2, 5), ...evenlySpaced(22, 0.125, 25), 25.25, 26],
  },
  { name: "PhoIndex", unit: "", initial: 2, values: evenlySpaced(1, 0.2, 11) },
  { name: "TORsigma", unit: "deg", initial: 28, values: [7, 18, 30, 45, 58, 84] },
  { name: "CTKcover", unit: "", initial: 0.4, values: [0, 0.25, 0.6] },
];

/**
 * The table's bin edges. Bins end at the sides of the iron line, and just above each absorption edge, so that the
 * bright spectrum below an edge does not leak into the dark bin above.
 */
function edgesKeV(): Float64Array {
  const edges = SEGMENTS.map(({ loKeV }) => loKeV).filter((keV) => keV > 0.1 && keV < 10);
  const breaks = [0.1, 5.9, 6.391, 6.409, 11, 300, ...edges].sort((a, b) => a - b);
  const inner = breaks.slice(1).flatMap((hi, k) => {
    const lo = breaks[k];
    const logWidth = logBinWidth(lo, hi);
    const bins = Math.ceil(Math.log(hi / lo) / logWidth);
    return Array.from({ length: bins }, (_, bin) => lo * (hi / lo) ** ((bin + 1) / bins));
  });
  return Float64Array.from([breaks[0], ...inner], Math.fround);
}

export function ogipFile(table: TorusTable): Buffer {
  const edges = edgesKeV();
  const loKeV = edges.slice(0, -1);
  const hiKeV = edges.slice(1);
  // Each bin is summed from narrower parts, so that the direct beam is accurate where it is steep, and next to an
  // absorption edge. `cuts` are the parts' borders as fractions of the bin.
  const cuts = [...evenlySpaced(0, 0.1, 9), ...evenlySpaced(0.9, 0.01, 11)];
  const parts = cuts.length - 1;
  const partEdges = (side: number): Float64Array =>
    new Float64Array(parts * loKeV.length).map((_, i) => {
      const bin = Math.floor(i / parts);
      const cut = cuts[(i % parts) + side];
      return (1 - cut) * loKeV[bin] + cut * hiKeV[bin];
    });
  const grid = energyGrid({ loKeV: partEdges(0), hiKeV: partEdges(1) });
  const points = gridPoints(AXES.map(({ values }) => values));
  const spectra = points.map((point) => {
    const photons = torusSpectrum(table, [...point, 0, 1], grid);
    return loKeV.map((_, bin) => photons.subarray(bin * parts, (bin + 1) * parts).reduce((a, b) => a + b));
  });

  const axisColumn = (
    name: string,
    type: "E" | "J",
    valueOf: (axis: (typeof AXES)[number]) => number,
  ): ColumnToWrite => ({
    name,
    type,
    values: AXES.map(valueOf),
  });
  const ogip = { HDUCLASS: "OGIP", HDUCLAS1: "XSPEC TABLE MODEL", HDUVERS: "1.0.0" };
  const maxAxisLength = Math.max(...AXES.map(({ values }) => values.length));
  return writeFits(
    [
      {
        name: "PARAMETERS",
        keywords: { ...ogip, HDUCLAS2: "PARAMETERS", NINTPARM: AXES.length, NADDPARM: 0 },
        columns: [
          { name: "NAME", type: "A", width: 12, values: AXES.map(({ name }) => name) },
          axisColumn("METHOD", "J", () => 0),
          axisColumn("INITIAL", "E", ({ initial }) => initial),
          axisColumn("DELTA", "E", () => 0.01),
          ...["MINIMUM", "BOTTOM"].map((name) => axisColumn(name, "E", ({ values }) => values[0])),
          ...["TOP", "MAXIMUM"].map((name) => axisColumn(name, "E", ({ values }) => values.at(-1)!)),
          axisColumn("NUMBVALS", "J", ({ values }) => values.length),
          { name: "VALUE", type: "E", width: maxAxisLength, values: AXES.map(({ values }) => values) },
          { name: "UNITS", type: "A", width: 12, values: AXES.map(({ unit }) => unit) },
        ],
      },
      {
        name: "ENERGIES",
        keywords: { ...ogip, HDUCLAS2: "ENERGIES" },
        columns: [
          { name: "ENERG_LO", type: "E", unit: "keV", values: loKeV },
          { name: "ENERG_HI", type: "E", unit: "keV", values: hiKeV },
        ],
      },
      {
        name: "SPECTRA",
        keywords: { ...ogip, HDUCLAS2: "MODEL SPECTRA" },
        columns: [
          { name: "PARAMVAL", type: "E", width: AXES.length, values: points },
          { name: "INTPSPEC", type: "E", unit: "photons/cm^2/s", width: loKeV.length, values: spectra },
        ],
      },
    ],
    {
      ...ogip,
      MODLNAME: "rookerytorus",
      MODLUNIT: "photons/cm^2/s",
      REDSHIFT: true,
      ADDMODEL: true,
      CREATOR: "Rookery",
    },
  );
}
