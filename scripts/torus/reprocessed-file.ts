// Turns the Monte Carlo's tallies into the file that shared/tables/torus.ts reads.
import { writeFits } from "../../shared/fits/write.js";
import { MIN_TABLE_SHARE, LINE_PIVOT_KEV } from "../../shared/tables/torus.js";
import { LOG_COLUMNS, RING_COVERS, SIGMAS_DEGREES } from "./cells.js";
import { CONTINUUM_BINS, LINE_BINS, LINE_EDGES_KEV, SEGMENTS } from "./gas.js";
import { CENTRES_KEV, EMITTED } from "./simulate.js";
import { PHOTON_INDICES } from "./transport.js";

const INDEX_COUNT = PHOTON_INDICES.length;
/**
 * The largest change of ln(share) from a segment's outermost bin to its end. The limit matters where the spectrum falls
 * steeply.
 */
const MAX_LOG_EXTRAPOLATION = 1;

/**
 * The energies at which the table gives the continuum: the centre of each bin, and the two ends of each segment. An end
 * is extrapolated from `bin` and `neighbour`; a centre has a `neighbour` of -1. Where two segments meet without an
 * absorption edge, there is no node for their ends.
 */
const NODES = SEGMENTS.flatMap(({ loKeV, hiKeV, firstBin, bins }, k) => {
  const lastBin = firstBin + bins - 1;
  return [
    ...(loKeV === SEGMENTS[k - 1]?.hiKeV ? [] : [{ keV: loKeV, bin: firstBin, neighbour: firstBin + 1 }]),
    ...Array.from({ length: bins }, (_, i) => ({ keV: CENTRES_KEV[firstBin + i], bin: firstBin + i, neighbour: -1 })),
    ...(hiKeV === SEGMENTS[k + 1]?.loKeV ? [] : [{ keV: hiKeV, bin: lastBin, neighbour: lastBin - 1 }]),
  ];
});

/** One row of the table, for the k-th photon index. */
export function logShares(tally: Float64Array, k: number): Float64Array {
  const clampedLog = (share: number): number => Math.log(Math.max(share, MIN_TABLE_SHARE));
  const logShareInBin = (bin: number): number =>
    clampedLog(tally[bin * INDEX_COUNT + k] / EMITTED[bin * INDEX_COUNT + k]);
  const continuum = NODES.map(({ keV, bin, neighbour }) => {
    if (neighbour < 0) return logShareInBin(bin);
    const slope = (logShareInBin(neighbour) - logShareInBin(bin)) / Math.log(CENTRES_KEV[neighbour] / CENTRES_KEV[bin]);
    const change = slope * Math.log(keV / CENTRES_KEV[bin]);
    return clampedLog(
      Math.exp(logShareInBin(bin) + Math.min(Math.max(change, -MAX_LOG_EXTRAPOLATION), MAX_LOG_EXTRAPOLATION)),
    );
  });
  const lines = Array.from({ length: LINE_BINS }, (_, line) =>
    clampedLog(tally[(CONTINUUM_BINS + line) * INDEX_COUNT + k] * LINE_PIVOT_KEV ** PHOTON_INDICES[k]),
  );
  return Float64Array.of(...continuum, ...lines);
}

/** `tallies` are in the order of the cells. */
export function reprocessedFile(tallies: readonly Float64Array[]): Buffer {
  const perColumn = SIGMAS_DEGREES.length * RING_COVERS.length;
  const rows = LOG_COLUMNS.flatMap((_, column) =>
    PHOTON_INDICES.flatMap((_index, k) =>
      tallies.slice(column * perColumn, (column + 1) * perColumn).map((tally) => logShares(tally, k)),
    ),
  );
  const grid = {
    LOGNH: LOG_COLUMNS,
    PHOINDEX: PHOTON_INDICES,
    TORSIGMA: SIGMAS_DEGREES,
    CTKCOVER: RING_COVERS,
    NODES: NODES.map(({ keV }) => keV),
    LINE_EDGES: LINE_EDGES_KEV,
  };
  return writeFits([
    {
      name: "GRID",
      keywords: {},
      columns: Object.entries(grid).map(([name, cell]) => ({ name, type: "D", values: [cell], width: cell.length })),
    },
    { name: "SHARES", keywords: {}, columns: [{ name: "LOG_SHARE", type: "E", values: rows, width: rows[0].length }] },
  ]);
}
