// Measures the Monte Carlo's noise at the resolution of a CCD, by comparing two independent tables.
import type { TorusTable } from "../../shared/tables/torus.js";
import { energyGrid } from "../../shared/xray/models/energy-grid.js";
import { torusSpectrum } from "../../shared/xray/models/torus.js";
import { incident } from "../../shared/xray/models/torus-physics.js";
import { CELLS, LOG_COLUMNS } from "./cells.js";

/** Resolution elements from 0.1 to 200 keV. They are 130 eV wide at 6.4 keV, and their width grows as √E. */
const edges = [0.1];
while (edges.at(-1)! < 200) edges.push(edges.at(-1)! + 0.13 * Math.sqrt(edges.at(-1)! / 6.4));
export const CCD = energyGrid({
  loKeV: Float64Array.from(edges.slice(0, -1)),
  hiKeV: Float64Array.from(edges.slice(1)),
});

export const incidentOnCcd = (index: number): Float64Array =>
  CCD.loKeV.map((lo, bin) => incident((lo + CCD.hiKeV[bin]) / 2, index) * (CCD.hiKeV[bin] - lo));

/** The root mean square, the 99th percentile and the largest of some relative errors. */
function describeErrors(errors: readonly number[]): string {
  const sorted = Float64Array.from(errors, Math.abs).sort();
  const rms = Math.sqrt(sorted.reduce((total, error) => total + error * error, 0) / sorted.length);
  const percent = (fraction: number): string => `${(100 * fraction).toFixed(2)} %`;
  return `${sorted.length} values, rms ${percent(rms)}, 99 % below ${percent(sorted[Math.floor(0.99 * sorted.length)])}, largest ${percent(sorted.at(-1)!)}`;
}

const BANDS_KEV = [
  [0.1, 10],
  [10, 200],
];
/** The report groups the elements by their level: the emerging spectrum divided by the incident one. */
const LEVELS = [
  [1e-3, Infinity],
  [1e-4, 1e-3],
  [1e-5, 1e-4],
  [1e-6, 1e-5],
  [1e-7, 1e-6],
];

/**
 * The table is the mean (a + b) / 2 of two halves. Its error is estimated by (a - b) / 2, which has the same variance.
 */
export function noiseReport(first: TorusTable, second: TorusTable): string {
  const elements = CELLS.flatMap(({ logNH, sigmaDegrees, ringCover }, cell) =>
    [1, 2, 3].flatMap((index) => {
      const values = [logNH < LOG_COLUMNS.at(-1)! ? logNH : 26, index, sigmaDegrees, ringCover, 0, 1];
      const [a, b] = [first, second].map((table) => torusSpectrum(table, values, CCD));
      return Array.from(incidentOnCcd(index), (photons, bin) => ({
        cell,
        keV: CCD.loKeV[bin],
        level: (a[bin] + b[bin]) / 2 / photons,
        error: (a[bin] - b[bin]) / (a[bin] + b[bin]),
      }));
    }),
  );
  const lines = BANDS_KEV.flatMap(([loKeV, hiKeV]) => {
    const inBand = elements.filter(({ keV }) => keV >= loKeV && keV < hiKeV);
    const byLevel = LEVELS.flatMap(([minLevel, maxLevel]) => {
      const errors = inBand.filter(({ level }) => level >= minLevel && level < maxLevel).map(({ error }) => error);
      return errors.length > 0
        ? [`  at ${minLevel} to ${maxLevel} of the incident light: ${describeErrors(errors)}`]
        : [];
    });
    const byCell = CELLS.map((): number[] => []);
    for (const { cell, level, error } of inBand) if (level >= 1e-5) byCell[cell].push(error ** 2);
    const rms = byCell.map((squaredErrors) =>
      Math.sqrt(squaredErrors.reduce((a, b) => a + b, 0) / Math.max(squaredErrors.length, 1)),
    );
    const worst = rms.indexOf(Math.max(...rms));
    return [
      `${loKeV} to ${hiKeV} keV`,
      ...byLevel,
      `  rms of each cell above 1e-5: ${describeErrors(rms)}, at ${JSON.stringify(CELLS[worst])}`,
    ];
  });
  return lines.join("\n");
}
