// Numbers as text in C's "%.18e", which is what UltraNest writes.
import { routine } from "../../shared/numerics/routines.js";

const PIECE_CELLS = 2 ** 14;
/** "-1.234567890123456789e-308" and a separator. */
const CELL_BYTES = 27;
const [MIN_POWER, MAX_POWER] = [-324, 342];

type FormatArguments = [
  text: Uint8Array,
  values: Float64Array,
  powers: BigUint64Array,
  columns: number,
  separator: number,
];
const formatRows = routine<FormatArguments>("formatRows", 1);

let powers: BigUint64Array | undefined;

/** The leading 128 bits of each, as two words. */
function powersOfTen(): BigUint64Array {
  const words = new BigUint64Array(2 * (MAX_POWER - MIN_POWER + 1));
  for (let size = 0, whole = 1n; size <= MAX_POWER; size++, whole *= 10n) {
    for (const power of size > 0 && -size >= MIN_POWER ? [size, -size] : [size]) {
      const one = BigInt(127 - Math.floor(power * Math.log2(10)));
      const leading = power < 0 ? (1n << one) / whole : whole << one;
      words[2 * (power - MIN_POWER)] = leading >> 64n;
      words[2 * (power - MIN_POWER) + 1] = leading;
    }
  }
  return words;
}

function lines(text: Buffer, values: Float64Array, columnCount: number, separator: string): Buffer {
  return text.subarray(0, formatRows(text, values, (powers ??= powersOfTen()), columnCount, separator.charCodeAt(0)));
}

export function formatScientific(value: number): string {
  return lines(Buffer.alloc(CELL_BYTES), Float64Array.of(value), 1, " ").toString("latin1").trimEnd();
}

type Cell = (row: number, column: number) => number;

function gather(values: Float64Array, columnCount: number, firstRow: number, cell: Cell): Float64Array {
  for (let row = firstRow, at = 0; at < values.length; row++)
    for (let column = 0; column < columnCount; column++) values[at++] = cell(row, column);
  return values;
}

/** Each piece must be used before the next is asked for. */
export function* table(columnCount: number, rowCount: number, cell: Cell, separator = " "): Generator<Buffer> {
  const pieceRows = Math.min(Math.ceil(PIECE_CELLS / columnCount), rowCount);
  const values = new Float64Array(pieceRows * columnCount);
  const text = Buffer.allocUnsafe(CELL_BYTES * values.length);
  for (let first = 0; first < rowCount; first += pieceRows) {
    const own = values.subarray(0, (rowCount - first) * columnCount);
    yield lines(text, gather(own, columnCount, first, cell), columnCount, separator);
  }
}
