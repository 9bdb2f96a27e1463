// Reads the reprocessed light of the torus, which scripts/torus/ simulates.
import { readFileSync } from "node:fs";
import { BinaryTable } from "../fits/binary-table.js";
import { readFits } from "../fits/file.js";
import { installedFile } from "../installation.js";

/** The smallest share that is stored, so that each has a logarithm. */
export const FAINTEST_SHARE = 1e-12;
/** Line photons are counted against those of a power law, per keV at this energy. */
export const LINE_PIVOT_KEV = 6.4;

export interface TorusTable {
  readonly axes: Readonly<Record<"logNH" | "PhoIndex" | "TORsigma" | "CTKcover", Float64Array>>;
  /** Where the scattered continuum is given, as a share of the incident one. An absorption edge has two close nodes. */
  readonly nodesKeV: Float64Array;
  /** The bins of the fluorescent lines and their Compton shoulders. */
  readonly lineEdgesKeV: Float64Array;
  /** For a point of the grid, the last axis fastest: the logarithms of the continuum's shares, and then of the lines'. */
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

let loaded: TorusTable | undefined;

export function loadTorus(): TorusTable {
  return (loaded ??= readTorusTable(readFileSync(installedFile("shared/tables/torus-reprocessed.fits"))));
}
