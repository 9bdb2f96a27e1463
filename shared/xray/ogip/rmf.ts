// OGIP memo CAL/GEN/92-002, section 3: response matrices.
import { InputError } from "../../errors.js";
import type { BinaryTable } from "../../fits/binary-table.js";
import { selectHdus, type Hdu } from "../../fits/file.js";
import { extent, sum } from "../../numerics/arrays.js";
import type { SparseMatrix } from "../../numerics/sparse-matrix.js";
import {
  type FilePartChoice,
  chosenIndex,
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
  /**
   * F_CHAN has no TLMIN, and fits both the numbering of EBOUNDS and the standard's from 1. The standard's was taken.
   */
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

/** The runs of consecutive channels (the memo's "groups") of one MATRIX table, in which each row is one energy. */
interface Runs {
  /** The index of each energy's first run, and after those the number of runs. */
  readonly columnStart: Int32Array;
  readonly first: Int32Array;
  readonly length: Int32Array;
  readonly elementsInRow: Float64Array;
}

/**
 * Calls `visit` for each run of channels. Cells may be padded: only the first N_GRP values of F_CHAN and N_CHAN are
 * data, and only the first Σ N_CHAN values of MATRIX.
 */
function forEachRun(table: BinaryTable, visit: (row: number, first: number, length: number) => void): void {
  const [firstsOf, lengthsOf] = ["F_CHAN", "N_CHAN"].map((name) => {
    const common = table.has(name) ? undefined : table.scalarsOrKeyword(name);
    return (row: number) => common?.subarray(row, row + 1) ?? table.cell(name, row);
  });
  const isWhole = (value: number): boolean => (value | 0) === value;
  table.scalarsOrKeyword("N_GRP").forEach((groups, row) => {
    if (groups === 0) return;
    const firsts = firstsOf(row);
    const lengths = lengthsOf(row);
    let isValid = groups > 0 && groups <= Math.min(firsts.length, lengths.length);
    let elements = 0;
    for (let group = 0; isValid && group < groups; group++) {
      isValid = isWhole(firsts[group]) && isWhole(lengths[group]) && lengths[group] >= 0;
      if (isValid && lengths[group] > 0) visit(row, firsts[group], lengths[group]);
      elements += lengths[group];
    }
    if (!isValid || elements > table.cellLength("MATRIX", row)) {
      throw new InputError(
        `row ${row + 1} of ${table.name} is damaged: N_GRP (${groups}) and N_CHAN do not agree with the length of ` +
          "F_CHAN and MATRIX. Make the response again.",
      );
    }
  });
}

/**
 * The number of runs in each table. Rows may point to the same stored cell, so a small file can describe a huge
 * matrix; the limit on elements is checked here, before any memory is allocated.
 */
function countRuns(tables: readonly BinaryTable[]): number[] {
  let elements = 0;
  return tables.map((table) => {
    let runs = 0;
    forEachRun(table, (_row, _first, length) => {
      runs++;
      elements += length;
      if (elements > MAX_ELEMENTS)
        throw new InputError("it has more elements than the limit of 2e8. Rebin it, or split it with ftrmfsplit.");
    });
    return runs;
  });
}

function readRuns(table: BinaryTable, count: number): Runs {
  const columnStart = new Int32Array(table.rowCount + 1);
  const first = new Int32Array(count);
  const length = new Int32Array(count);
  const elementsInRow = new Float64Array(table.rowCount);
  let run = 0;
  forEachRun(table, (row, from, elements) => {
    first[run] = from;
    length[run] = elements;
    elementsInRow[row] += elements;
    columnStart[row + 1] = ++run;
  });
  for (let row = 0; row < table.rowCount; row++) columnStart[row + 1] ||= columnStart[row];
  return { columnStart, first, length, elementsInRow };
}

/** Multiplies `values` from `at` to `end` by `factor`. Returns the index of the first that is not finite, or `end`. */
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
    const firstBad = scaleWhileFinite(values, at, at + count, factor);
    at += count;
    if (firstBad < at)
      throw new InputError(`column MATRIX holds ${values[firstBad]} in row ${row + 1}. Make the response again.`);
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
function chooseMatrices(hdus: readonly Hdu[], choice: FilePartChoice): BinaryTable[] {
  const matrices = findTables(selectHdus(hdus, choice), "matrix");
  const areAlternatives = ["TSTART", "RSP_NUM"].some(
    (keyword) => new Set(matrices.flatMap(({ header }) => header.get(keyword) ?? [])).size > 1,
  );
  if (!areAlternatives && choice.row === undefined) return matrices;
  return [matrices[chosenIndex(matrices.length, choice, ["matrix", "responses, for different times"])]];
}

export function readRmf(hdus: readonly Hdu[], choice: FilePartChoice = {}): Rmf {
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
