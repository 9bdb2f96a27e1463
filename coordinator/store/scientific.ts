// Numbers as text in C's "%.18e", which is what UltraNest writes. The digits come from WebAssembly, in
// shared/numerics/assembly/decimal.ts. `toExponential(18)` cannot replace it without changing files: it rounds a tie
// up, where C rounds to the even digit. It would also make a small fit take longer.
import { routine } from "../../shared/numerics/routines.js";

/** A table is formatted in pieces of about this many numbers. */
const PIECE_CELLS = 2 ** 14;
/** "-1.234567890123456789e-308" and a separator. */
const CELL_BYTES = 27;
/** The powers of ten that are needed to scale any float64 to 19 digits. */
const MIN_POWER = -324;
const MAX_POWER = 342;

type FormatArguments = [
  text: Uint8Array,
  values: Float64Array,
  powers: BigUint64Array,
  columns: number,
  separator: number,
];
const formatRows = routine<FormatArguments>("formatRows", 1);

let powers: BigUint64Array | undefined;

/** The leading 128 bits of each power of ten, as two words, the high one first. */
function powersOfTen(): BigUint64Array {
  const words = new BigUint64Array(2 * (MAX_POWER - MIN_POWER + 1));
  for (let size = 0, tenToTheSize = 1n; size <= MAX_POWER; size++, tenToTheSize *= 10n) {
    for (const power of size > 0 && -size >= MIN_POWER ? [size, -size] : [size]) {
      const shift = BigInt(127 - Math.floor(power * Math.log2(10)));
      const leading = power < 0 ? (1n << shift) / tenToTheSize : tenToTheSize << shift;
      words[2 * (power - MIN_POWER)] = leading >> 64n;
      words[2 * (power - MIN_POWER) + 1] = leading;
    }
  }
  return words;
}

/** Writes `values` into `text` as lines of `columnCount` numbers, and returns the part of `text` that was written. */
function formatLines(text: Buffer, values: Float64Array, columnCount: number, separator: string): Buffer {
  powers ??= powersOfTen();
  const length = formatRows(text, values, powers, columnCount, separator.charCodeAt(0));
  return text.subarray(0, length);
}

export function formatScientific(value: number): string {
  return formatLines(Buffer.alloc(CELL_BYTES), Float64Array.of(value), 1, " ").toString("latin1").trimEnd();
}

type Cell = (row: number, column: number) => number;

function fillWithCells(values: Float64Array, columnCount: number, firstRow: number, cell: Cell): Float64Array {
  for (let row = firstRow, at = 0; at < values.length; row++)
    for (let column = 0; column < columnCount; column++) values[at++] = cell(row, column);
  return values;
}

/** The lines of a table, in pieces. The pieces share one buffer, so each must be used before the next is asked for. */
export function* formatTable(columnCount: number, rowCount: number, cell: Cell, separator = " "): Generator<Buffer> {
  const pieceRows = Math.min(Math.ceil(PIECE_CELLS / columnCount), rowCount);
  const values = new Float64Array(pieceRows * columnCount);
  const text = Buffer.allocUnsafe(CELL_BYTES * values.length);
  for (let first = 0; first < rowCount; first += pieceRows) {
    const pieceValues = values.subarray(0, (rowCount - first) * columnCount);
    yield formatLines(text, fillWithCells(pieceValues, columnCount, first, cell), columnCount, separator);
  }
}
