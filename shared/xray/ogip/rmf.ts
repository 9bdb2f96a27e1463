// OGIP memo CAL/GEN/92-002, section 3: response matrices.
import { InputError } from "../../errors.js";
import type { BinaryTable } from "../../fits/binary-table.js";
import { chosenHdus, type Hdu } from "../../fits/file.js";
import { extent, sum } from "../../numerics/arrays.js";
import type { SparseMatrix } from "../../numerics/sparse-matrix.js";
import {
  type Choice,
  chosenRow,
  cm2PerUnit,
  type EnergyBins,
  findTables,
  type Mission,
  missionOf,
  readEnergyBins,
} from "./extensions.js";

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
  readonly mission: Mission;
}

interface Runs {
  readonly columnStart: Int32Array;
  readonly first: Int32Array;
  readonly length: Int32Array;
  readonly elementsInRow: Float64Array;
}

/** N_GRP says how much of F_CHAN and N_CHAN is data, and the sum of N_CHAN how much of MATRIX. */
function forEachGroup(table: BinaryTable, visit: (row: number, first: number, length: number) => void): void {
  const [firstsOf, lengthsOf] = ["F_CHAN", "N_CHAN"].map((name) => {
    const common = table.has(name) ? undefined : table.scalarsOrKeyword(name);
    return (row: number) => common?.subarray(row, row + 1) ?? table.cell(name, row);
  });
  const isWhole = (value: number): boolean => (value | 0) === value;
  table.scalarsOrKeyword("N_GRP").forEach((groups, row) => {
    if (groups === 0) return;
    const firsts = firstsOf(row);
    const lengths = lengthsOf(row);
    let isSound = groups > 0 && groups <= Math.min(firsts.length, lengths.length);
    let elements = 0;
    for (let group = 0; isSound && group < groups; group++) {
      isSound = isWhole(firsts[group]) && isWhole(lengths[group]) && lengths[group] >= 0;
      if (isSound && lengths[group] > 0) visit(row, firsts[group], lengths[group]);
      elements += lengths[group];
    }
    if (!isSound || elements > table.cellLength("MATRIX", row)) {
      throw new InputError(
        `row ${row + 1} of ${table.name} is damaged: N_GRP (${groups}) and N_CHAN do not agree with the length of ` +
          "F_CHAN and MATRIX. Make the response again.",
      );
    }
  });
}

/** Rows may share their cells, so a small file can stand for a huge matrix. It is counted before anything is held. */
function countRuns(tables: readonly BinaryTable[]): number[] {
  let elements = 0;
  return tables.map((table) => {
    let runs = 0;
    forEachGroup(table, (_row, _first, length) => {
      runs++;
      if ((elements += length) > MAX_ELEMENTS)
        throw new InputError("it has more elements than the limit of 2e8. Rebin it, or split it with ftrmfsplit.");
    });
    return runs;
  });
}

function readRuns(table: BinaryTable, count: number): Runs {
  const [columnStart, first, length] = [table.rowCount + 1, count, count].map((size) => new Int32Array(size));
  const elementsInRow = new Float64Array(table.rowCount);
  let run = 0;
  forEachGroup(table, (row, from, elements) => {
    first[run] = from;
    length[run] = elements;
    elementsInRow[row] += elements;
    columnStart[row + 1] = ++run;
  });
  for (let row = 0; row < table.rowCount; row++) columnStart[row + 1] ||= columnStart[row];
  return { columnStart, first, length, elementsInRow };
}

/** Returns the place of the first value that is not finite, or `end`. */
function scaleWhileFinite(values: Float64Array, at: number, end: number, factor: number): number {
  while (at < end && Number.isFinite((values[at] *= factor))) at++;
  return at;
}

function readPart(table: BinaryTable, runCount: number, channels: Float64Array): RmfPart {
  const runs = readRuns(table, runCount);
  const [lowest] = extent(runs.first);
  const [, highest] = extent(runs.first.map((first, run) => first + runs.length[run] - 1));
  const declared = table.has("F_CHAN") ? table.header.number(table.keywordOf("F_CHAN", "TLMIN")) : undefined;
  // Without TLMIN the first channel is 1, unless the runs fit only the numbering of EBOUNDS.
  const fits = (origin: number): boolean => lowest >= origin && highest < origin + channels.length;
  const firstChannel = declared ?? (fits(1) ? 1 : channels[0]);
  if (!fits(firstChannel)) {
    throw new InputError(
      `${table.name} spreads counts over channels ${lowest}-${highest}, but the response has only ` +
        `${firstChannel}-${firstChannel + channels.length - 1}. Correct the TLMIN keyword of its F_CHAN column.`,
    );
  }

  const values = new Float64Array(sum(runs.elementsInRow));
  const factor = cm2PerUnit(table, "MATRIX");
  let at = 0;
  for (let row = 0; row < table.rowCount; row++) {
    const count = runs.elementsInRow[row];
    table.readCell("MATRIX", row, count, values, at);
    const bad = scaleWhileFinite(values, at, (at += count), factor);
    if (bad < at)
      throw new InputError(`column MATRIX holds ${values[bad]} in row ${row + 1}. Make the response again.`);
  }
  return {
    ...readEnergyBins(table, "ENERG_LO", "ENERG_HI"),
    matrix: {
      rowCount: channels.length,
      columnStart: runs.columnStart,
      runRow: runs.first.map((first) => first - firstChannel),
      runLength: runs.length,
      values,
    },
    firstChannel,
    isFirstChannelAssumed: declared === undefined && firstChannel !== channels[0] && fits(channels[0]),
    claimsArea: table.header.word("HDUCLAS3") === "FULL",
  };
}

/** Several matrices are parts of one response, unless they are for different times, as in Fermi's .rsp2 files. */
function chooseMatrices(hdus: readonly Hdu[], choice: Choice): BinaryTable[] {
  const all = findTables(chosenHdus(hdus, choice), "matrix");
  const areAlternatives = ["TSTART", "RSP_NUM"].some(
    (keyword) => new Set(all.flatMap(({ header }) => header.get(keyword) ?? [])).size > 1,
  );
  if (!areAlternatives && choice.row === undefined) return all;
  return [all[chosenRow(all.length, choice, ["matrix", "responses, for different times"])]];
}

export function readRmf(hdus: readonly Hdu[], choice: Choice = {}): Rmf {
  const matrices = chooseMatrices(hdus, choice);
  const [bounds] = findTables(hdus, "bounds");
  const channelBounds = readEnergyBins(bounds, "E_MIN", "E_MAX");
  const channels = bounds.scalars("CHANNEL");
  const gap = channels.findIndex((channel, row) => channel !== Math.round(channels[0]) + row);
  if (gap >= 0) {
    throw new InputError(`the channels of EBOUNDS must count up by one, but row ${gap + 1} is ${channels[gap]}.`);
  }
  const parts = countRuns(matrices).map((runCount, i) => readPart(matrices[i], runCount, channels));
  return { parts, channels, channelBounds, mission: missionOf(matrices[0].header, bounds.header, hdus[0].header) };
}
