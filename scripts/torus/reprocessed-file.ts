// From tallies to the file that shared/tables/torus.ts reads.
import { writeFits } from "../../shared/fits/write.js";
import { FAINTEST_SHARE, LINE_PIVOT_KEV } from "../../shared/tables/torus.js";
import { LOG_COLUMNS, RING_COVERS, SIGMAS_DEGREES } from "./cells.js";
import { CONTINUUM_BINS, LINE_BINS, LINE_EDGES_KEV, STRETCHES } from "./gas.js";
import { CENTRES_KEV, EMITTED } from "./simulate.js";
import { PHOTON_INDICES } from "./transport.js";

const INDICES = PHOTON_INDICES.length;
/** In the logarithm. It holds a stretch's end near its last bin where the spectrum plunges. */
const LARGEST_EXTRAPOLATION = 1;

/** Each stretch has the centres of its bins, and its two ends. Where it meets the next without a step, neither has one. */
const NODES = STRETCHES.flatMap(({ loKeV, hiKeV, firstBin, bins }, k) => {
  const lastBin = firstBin + bins - 1;
  return [
    ...(loKeV === STRETCHES[k - 1]?.hiKeV ? [] : [{ keV: loKeV, bin: firstBin, other: firstBin + 1 }]),
    ...Array.from({ length: bins }, (_, i) => ({ keV: CENTRES_KEV[firstBin + i], bin: firstBin + i, other: -1 })),
    ...(hiKeV === STRETCHES[k + 1]?.loKeV ? [] : [{ keV: hiKeV, bin: lastBin, other: lastBin - 1 }]),
  ];
});

/** One row of the table, for the k-th photon index. */
export function logShares(tally: Float64Array, k: number): Float64Array {
  const log = (share: number): number => Math.log(Math.max(share, FAINTEST_SHARE));
  const inBin = (bin: number): number => log(tally[bin * INDICES + k] / EMITTED[bin * INDICES + k]);
  const continuum = NODES.map(({ keV, bin, other }) => {
    if (other < 0) return inBin(bin);
    const slope = (inBin(other) - inBin(bin)) / Math.log(CENTRES_KEV[other] / CENTRES_KEV[bin]);
    const change = slope * Math.log(keV / CENTRES_KEV[bin]);
    return log(Math.exp(inBin(bin) + Math.min(Math.max(change, -LARGEST_EXTRAPOLATION), LARGEST_EXTRAPOLATION)));
  });
  const lines = Array.from({ length: LINE_BINS }, (_, line) =>
    log(tally[(CONTINUUM_BINS + line) * INDICES + k] * LINE_PIVOT_KEV ** PHOTON_INDICES[k]),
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
      columns: Object.entries(grid).map(([name, own]) => ({ name, type: "D", values: [own], width: own.length })),
    },
    { name: "SHARES", keywords: {}, columns: [{ name: "LOG_SHARE", type: "E", values: rows, width: rows[0].length }] },
  ]);
}
