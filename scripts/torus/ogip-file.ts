// The whole model, direct beam and all, as an additive table of OGIP memo 92-009.
import { type ColumnToWrite, writeFits } from "../../shared/fits/write.js";
import type { TorusTable } from "../../shared/tables/torus.js";
import { energyGrid } from "../../shared/xray/models/energy-grid.js";
import { torusSpectrum } from "../../shared/xray/models/torus.js";
import { STRETCHES } from "./gas.js";

const steps = (first: number, step: number, count: number): number[] =>
  Array.from({ length: count }, (_, i) => Number((first + i * step).toFixed(3)));

const AXES = [
  {
    name: "logNH",
    unit: "",
    initial: 23,
    values: [20, 20.35, 20.7, ...steps(21, 0.2, 5), ...steps(22, 0.125, 25), 25.25, 26],
  },
  { name: "PhoIndex", unit: "", initial: 2, values: steps(1, 0.2, 11) },
  { name: "TORsigma", unit: "deg", initial: 28, values: [7, 18, 30, 45, 58, 84] },
  { name: "CTKcover", unit: "", initial: 0.4, values: [0, 0.25, 0.6] },
];

/** Bins end just above the absorption edges, so that no bright sliver falls into a dark bin, and at the sides of the iron line. */
function edgesKeV(): Float64Array {
  const edges = STRETCHES.map(({ loKeV }) => loKeV).filter((keV) => keV > 0.1 && keV < 10);
  const breaks = [0.1, 5.9, 6.391, 6.409, 11, 300, ...edges].sort((a, b) => a - b);
  const inner = breaks.slice(1).flatMap((hi, k) => {
    const lo = breaks[k];
    const logWidth = hi < 0.3 || lo > 10 ? 0.03 : lo >= 5.9 && hi < 8.5 ? 0.004 : 0.012;
    const bins = Math.ceil(Math.log(hi / lo) / logWidth);
    return Array.from({ length: bins }, (_, bin) => lo * (hi / lo) ** ((bin + 1) / bins));
  });
  return Float64Array.from([breaks[0], ...inner], Math.fround);
}

export function ogipFile(table: TorusTable): Buffer {
  const edges = edgesKeV();
  const [loKeV, hiKeV] = [edges.slice(0, -1), edges.slice(1)];
  // Each bin is summed from parts, so that the direct beam is right where it is steep, and beside an edge.
  const cuts = [...steps(0, 0.1, 9), ...steps(0.9, 0.01, 11)];
  const parts = cuts.length - 1;
  const partEdges = (side: number): Float64Array =>
    new Float64Array(parts * loKeV.length).map((_, i) => {
      const [bin, cut] = [Math.floor(i / parts), cuts[(i % parts) + side]];
      return (1 - cut) * loKeV[bin] + cut * hiKeV[bin];
    });
  const grid = energyGrid({ loKeV: partEdges(0), hiKeV: partEdges(1) });
  const points = AXES.reduce<number[][]>(
    (all, { values }) => all.flatMap((point) => values.map((value) => [...point, value])),
    [[]],
  );
  const spectra = points.map((point) => {
    const photons = torusSpectrum(table, [...point, 0, 1], grid);
    return loKeV.map((_, bin) => photons.subarray(bin * parts, (bin + 1) * parts).reduce((a, b) => a + b));
  });

  const ofAxes = (name: string, type: "E" | "J", of: (axis: (typeof AXES)[number]) => number): ColumnToWrite => ({
    name,
    type,
    values: AXES.map(of),
  });
  const ogip = { HDUCLASS: "OGIP", HDUCLAS1: "XSPEC TABLE MODEL", HDUVERS: "1.0.0" };
  const longest = Math.max(...AXES.map(({ values }) => values.length));
  return writeFits(
    [
      {
        name: "PARAMETERS",
        keywords: { ...ogip, HDUCLAS2: "PARAMETERS", NINTPARM: AXES.length, NADDPARM: 0 },
        columns: [
          { name: "NAME", type: "A", width: 12, values: AXES.map(({ name }) => name) },
          ofAxes("METHOD", "J", () => 0),
          ofAxes("INITIAL", "E", ({ initial }) => initial),
          ofAxes("DELTA", "E", () => 0.01),
          ...["MINIMUM", "BOTTOM"].map((name) => ofAxes(name, "E", ({ values }) => values[0])),
          ...["TOP", "MAXIMUM"].map((name) => ofAxes(name, "E", ({ values }) => values.at(-1)!)),
          ofAxes("NUMBVALS", "J", ({ values }) => values.length),
          { name: "VALUE", type: "E", width: longest, values: AXES.map(({ values }) => values) },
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
