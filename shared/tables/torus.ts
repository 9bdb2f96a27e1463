// Reads the table of the light that the torus reprocesses, which scripts/torus/ simulates. The table's values are
// called shares: the reprocessed photons divided by the incident ones.
import { readFileSync } from "node:fs";
import { BinaryTable } from "../fits/binary-table.js";
import { readFits } from "../fits/file.js";
import { installedFile } from "../installation.js";

/** Smaller shares are stored as this value, so that every share has a logarithm. */
export const MIN_TABLE_SHARE = 1e-12;
/** A line's share is its photons divided by E^-PhoIndex at this energy. */
export const LINE_PIVOT_KEV = 6.4;

export interface TorusTable {
  readonly axes: Readonly<Record<"logNH" | "PhoIndex" | "TORsigma" | "CTKcover", Float64Array>>;
  /** The energies at which the scattered continuum is given. An absorption edge has two close nodes. */
  readonly nodesKeV: Float64Array;
  /** The bins of the fluorescent lines and their Compton shoulders. */
  readonly lineEdgesKeV: Float64Array;
  /** The ln shares of one grid point: the continuum's, and then the lines'. Points count with the last axis fastest. */
  row(point: number): Float64Array;
}

export function readTorusTable(bytes: Buffer): TorusTable {
  const [grid, shares] = readFits(bytes)
    .slice(1)
    .map((hdu) => new BinaryTable(hdu));
  const [logNH, PhoIndex, TORsigma, CTKcover, nodesKeV, lineEdgesKeV] = grid.columnNames.map((name) =>
    grid.cell(name, 0),
  );
  const rows: Float64Array[] = [];
  const row = (point: number): Float64Array => (rows[point] ??= shares.cell("LOG_SHARE", point));
  return { axes: { logNH, PhoIndex, TORsigma, CTKcover }, nodesKeV, lineEdgesKeV, row };
}

let cachedTable: TorusTable | undefined;

export function loadTorus(): TorusTable {
  return (cachedTable ??= readTorusTable(readFileSync(installedFile("shared/tables/torus-reprocessed.fits"))));
}
