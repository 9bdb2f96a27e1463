// OGIP memo CAL/GEN/92-002, section 3: response matrices.
import { InputError } from "../../errors.js";
import type { BinaryTable } from "../../fits/binary-table.js";
import { selectHdus, type Hdu } from "../../fits/file.js";
import type { Notice } from "../../notices.js";
import { extent, sum } from "../../numerics/arrays.js";
import type { SparseMatrix } from "../../numerics/sparse-matrix.js";
import { formatRanges } from "../../text.js";
import { faultOfChannelColumn } from "./channel-column.js";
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
/** A run may pass the last channel by this share of the channels, or by one. More means that EBOUNDS is another matrix's. */
const MAX_OVERRUN_SHARE = 0.01;

/** One MATRIX extension: a column per energy bin, and a row per row of EBOUNDS. */
export interface RmfPart extends EnergyBins {
  readonly matrix: SparseMatrix;
  /** The number that F_CHAN gives to the first channel. */
  readonly firstChannel: number;
  /** HDUCLAS3 is FULL: the effective area is said to be included. */
  readonly claimsArea: boolean;
}

export interface Rmf {
  /** The counts of all parts add up. */
  readonly parts: readonly RmfPart[];
  readonly channels: Float64Array;
  readonly channelBounds: EnergyBins;
  /** EBOUNDS gives no usable channel numbers, so `channels` are those of F_CHAN. */
  readonly isUnnumbered?: boolean;
  readonly mission: Mission;
  /** What was assumed in reading the file. */
  readonly assumptions: readonly Notice[];
}

/** What EBOUNDS says of the channels. */
interface ChannelLayout {
  readonly channelCount: number;
  readonly firstInBounds?: number;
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

/**
 * The number that F_CHAN gives to the first channel: its TLMIN, or without that 1, unless the runs fit only the
 * numbering of EBOUNDS. `firstInBounds` is undefined if EBOUNDS has no usable numbers.
 */
function firstChannelOf(
  table: BinaryTable,
  runs: Runs,
  { channelCount, firstInBounds }: ChannelLayout,
  assumptions: Notice[],
): number {
  const [lowest] = extent(runs.first);
  const [, highest] = extent(runs.first.map((first, run) => first + runs.length[run] - 1));
  const declared = table.has("F_CHAN") ? table.header.numberIfAny(table.keywordOf("F_CHAN", "TLMIN")) : undefined;
  const fits = (origin: number): boolean => lowest >= origin && highest < origin + channelCount;
  const stated = declared ?? 1;
  const other = firstInBounds ?? 0;
  if (fits(stated)) {
    if (declared === undefined && stated !== other && fits(other)) {
      const text =
        `its channels could be counted from ${other}, but F_CHAN has no TLMIN keyword, so it is taken to count from 1, ` +
        "as the standard says. If that is wrong, every energy is off by a channel: set TLMIN.";
      assumptions.push({ level: "warning", text });
    }
    return stated;
  }
  // Runs that pass the end by a little may be a fault of the runs and not of TLMIN. They are not, if they span
  // exactly the channels of EBOUNDS.
  const overrun = highest - (stated + channelCount - 1);
  const mayOverrun = lowest >= stated && overrun <= Math.max(1, MAX_OVERRUN_SHARE * channelCount);
  if (fits(other) && (declared === undefined || !mayOverrun || lowest === other)) {
    if (declared !== undefined) {
      const text = `the TLMIN of F_CHAN is ${declared}, but ${table.name} uses channels ${lowest}-${highest}, so they are counted from ${other}.`;
      assumptions.push({ level: "warning", text });
    }
    return other;
  }
  if (lowest < stated && lowest < other)
    throw new InputError(
      `${table.name} spreads counts over channels ${lowest}-${highest}, but the response starts at channel ${stated}. ` +
        "Correct the TLMIN keyword of its F_CHAN column.",
    );
  return lowest < stated ? other : stated;
}

/** Cuts off the runs that pass the last channel, with a warning. Throws if any passes it by much. */
function withoutOverruns(
  matrix: SparseMatrix,
  table: string,
  firstChannel: number,
  assumptions: Notice[],
): SparseMatrix {
  const { rowCount, columnStart, runRow, runLength, values } = matrix;
  const overrunOf = (run: number): number => runRow[run] + runLength[run] - rowCount;
  if (!runRow.some((_, run) => overrunOf(run) > 0)) return matrix;
  const lastChannel = firstChannel + rowCount - 1;
  const kept = runLength.map((length, run) => Math.max(0, length - Math.max(0, overrunOf(run))));
  const keptValues = new Float64Array(kept.reduce((total, length) => total + length, 0));
  const faultyRows = new Set<number>();
  for (let row = 0, from = 0, to = 0; row < columnStart.length - 1; row++) {
    for (let run = columnStart[row]; run < columnStart[row + 1]; from += runLength[run], to += kept[run++]) {
      if (overrunOf(run) > Math.max(1, MAX_OVERRUN_SHARE * rowCount))
        throw new InputError(
          `row ${row + 1} of ${table} reaches channel ${lastChannel + overrunOf(run)}, but EBOUNDS ends at ${lastChannel}. Make the response again.`,
        );
      if (overrunOf(run) > 0) faultyRows.add(row + 1);
      keptValues.set(values.subarray(from, from + kept[run]), to);
    }
  }
  const rows = `${faultyRows.size > 1 ? "rows" : "row"} ${formatRanges([...faultyRows])}`;
  const text = `in ${rows} of ${table}, a group runs past the last channel, ${lastChannel}. What lies beyond is left out.`;
  assumptions.push({ level: "warning", text });
  return { ...matrix, runRow: runRow.map((row) => Math.min(row, rowCount - 1)), runLength: kept, values: keptValues };
}

function readPart(table: BinaryTable, runCount: number, layout: ChannelLayout, assumptions: Notice[]): RmfPart {
  const runs = readRuns(table, runCount);
  const firstChannel = firstChannelOf(table, runs, layout, assumptions);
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
  const matrix = {
    rowCount: layout.channelCount,
    columnStart: runs.columnStart,
    runRow: runs.first.map((first) => first - firstChannel),
    runLength: runs.length,
    values,
  };
  return {
    ...readEnergyBins(table, "ENERG_LO", "ENERG_HI"),
    matrix: withoutOverruns(matrix, table.name, firstChannel, assumptions),
    firstChannel,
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

/** The number of EBOUNDS' first channel. Undefined if its channels do not count up by one, as only its rows' order matters. */
function firstChannelOfBounds(bounds: BinaryTable, assumptions: Notice[]): number | undefined {
  const channels = bounds.has("CHANNEL") ? bounds.scalars("CHANNEL") : undefined;
  const gap = channels?.findIndex((channel, row) => channel !== Math.round(channels[0]) + row);
  if (gap === -1) return channels![0];
  const fault = channels
    ? (faultOfChannelColumn(channels, "EBOUNDS") ?? `row ${gap! + 1} is ${channels[gap!]}`)
    : "it is missing";
  const text = `the CHANNEL column of EBOUNDS does not count up by one (${fault}), so the rows are taken in order.`;
  assumptions.push({ level: "note", text });
  return undefined;
}

export function readRmf(hdus: readonly Hdu[], choice: FilePartChoice = {}): Rmf {
  const matrices = chooseMatrices(hdus, choice);
  const [bounds] = findTables(hdus, "bounds");
  const channelBounds = readEnergyBins(bounds, "E_MIN", "E_MAX");
  const assumptions: Notice[] = [];
  const layout = { channelCount: bounds.rowCount, firstInBounds: firstChannelOfBounds(bounds, assumptions) };
  const parts = countRuns(matrices).map((runCount, i) => readPart(matrices[i], runCount, layout, assumptions));
  const first = layout.firstInBounds ?? parts[0].firstChannel;
  return {
    parts,
    channels: channelBounds.loKeV.map((_, row) => first + row),
    isUnnumbered: layout.firstInBounds === undefined,
    channelBounds,
    mission: missionOf(matrices[0].header, bounds.header, hdus[0].header),
    assumptions,
  };
}
