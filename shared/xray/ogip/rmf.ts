// OGIP memo CAL/GEN/92-002, section 3: response matrices.
import { InputError } from "../../errors.js";
import type { BinaryTable } from "../../fits/binary-table.js";
import type { Hdu } from "../../fits/file.js";
import { extent } from "../../numerics/arrays.js";
import type { SparseMatrix } from "../../numerics/sparse-matrix.js";
import { type EnergyBins, findTables, readEnergyBins } from "./extensions.js";

const MAX_ELEMENTS = 2e8;

/** One MATRIX extension: a column per energy bin, and a row per row of EBOUNDS. */
export interface RmfPart extends EnergyBins {
  readonly matrix: SparseMatrix;
  /** The number that F_CHAN gives to the first channel. */
  readonly firstChannel: number;
  /** The file left the first channel open to doubt, so the standard's 1 was taken. */
  readonly isFirstChannelAssumed: boolean;
  /** HDUCLAS3 is FULL: the effective area is said to be included. */
  readonly claimsArea: boolean;
}

export interface Rmf {
  /** The counts of all parts add up. */
  readonly parts: readonly RmfPart[];
  readonly channels: Float64Array;
  readonly channelBounds: EnergyBins;
}

interface Runs {
  readonly columnStart: Int32Array;
  readonly first: number[];
  readonly length: number[];
  readonly elementsInRow: Float64Array;
}

/** N_GRP says how much of F_CHAN and N_CHAN is data, and the sum of N_CHAN how much of MATRIX. */
function readRuns(table: BinaryTable): Runs {
  const groupCounts = table.scalars("N_GRP");
  const runs: Runs = {
    columnStart: new Int32Array(table.rowCount + 1),
    first: [],
    length: [],
    elementsInRow: new Float64Array(table.rowCount),
  };
  groupCounts.forEach((groups, row) => {
    const firsts = table.cell("F_CHAN", row);
    const lengths = table.cell("N_CHAN", row);
    let isSound = groups >= 0 && groups <= Math.min(firsts.length, lengths.length);
    for (let group = 0; isSound && group < groups; group++) {
      isSound = Number.isInteger(firsts[group]) && Number.isInteger(lengths[group]) && lengths[group] >= 0;
      if (lengths[group] === 0) continue;
      runs.first.push(firsts[group]);
      runs.length.push(lengths[group]);
      runs.elementsInRow[row] += lengths[group];
    }
    if (!isSound || runs.elementsInRow[row] > table.cellLength("MATRIX", row)) {
      throw new InputError(
        `row ${row + 1} of ${table.name} is damaged: N_GRP (${groups}) and N_CHAN do not agree with the length of ` +
          "F_CHAN and MATRIX. Make the response again.",
      );
    }
    runs.columnStart[row + 1] = runs.first.length;
  });
  return runs;
}

function readPart(table: BinaryTable, channels: Float64Array): RmfPart {
  const runs = readRuns(table);
  const elements = runs.elementsInRow.reduce((a, b) => a + b, 0);
  if (elements > MAX_ELEMENTS) {
    throw new InputError(`it has ${elements} elements, over the limit of 2e8. Rebin it, or split it with ftrmfsplit.`);
  }
  const [lowest] = extent(runs.first);
  const [, highest] = extent(runs.first.map((first, run) => first + runs.length[run] - 1));
  const declared = table.header.number(table.keywordOf("F_CHAN", "TLMIN"));
  // Without TLMIN the first channel is 1, unless the runs fit only the numbering of EBOUNDS.
  const fits = (origin: number): boolean => lowest >= origin && highest < origin + channels.length;
  const firstChannel = declared ?? (fits(1) ? 1 : channels[0]);
  if (!fits(firstChannel)) {
    throw new InputError(
      `${table.name} spreads counts over channels ${lowest}-${highest}, but the response has only ` +
        `${firstChannel}-${firstChannel + channels.length - 1}. Correct the TLMIN keyword of its F_CHAN column.`,
    );
  }

  const values = new Float64Array(elements);
  let at = 0;
  runs.elementsInRow.forEach((count, row) => {
    table.readCell("MATRIX", row, count, values, at);
    for (const end = at + count; at < end; at++) {
      if (!Number.isFinite(values[at])) {
        throw new InputError(`column MATRIX holds ${values[at]} in row ${row + 1}. Make the response again.`);
      }
    }
  });
  return {
    ...readEnergyBins(table, "ENERG_LO", "ENERG_HI"),
    matrix: {
      rowCount: channels.length,
      columnStart: runs.columnStart,
      runRow: Int32Array.from(runs.first, (first) => first - firstChannel),
      runLength: Int32Array.from(runs.length),
      values,
    },
    firstChannel,
    isFirstChannelAssumed: declared === undefined && firstChannel !== channels[0] && fits(channels[0]),
    claimsArea: table.header.word("HDUCLAS3") === "FULL",
  };
}

export function readRmf(hdus: readonly Hdu[]): Rmf {
  const matrices = findTables(hdus, "matrix");
  const [bounds] = findTables(hdus, "bounds");
  const channelBounds = readEnergyBins(bounds, "E_MIN", "E_MAX");
  const channels = bounds.scalars("CHANNEL");
  const gap = channels.findIndex((channel, row) => channel !== Math.round(channels[0]) + row);
  if (gap >= 0) {
    throw new InputError(`the channels of EBOUNDS must count up by one, but row ${gap + 1} is ${channels[gap]}.`);
  }
  return { parts: matrices.map((table) => readPart(table, channels)), channels, channelBounds };
}
