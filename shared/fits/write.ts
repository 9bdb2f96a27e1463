// Writes FITS files of binary tables.
import { CARD_BYTES, type HeaderValue, paddedLength } from "./header.js";

/** The characters that fit between the quotes of one card. */
const MAX_CARD_TEXT = 68;
/** A variable-length cell holds its length and its offset in the heap, as two int32. */
const DESCRIPTOR_BYTES = 8;

type NumberType = "I" | "J" | "E" | "D";

export interface ColumnToWrite {
  readonly name: string;
  /** The type letter of TFORMn: I is int16, J int32, E float32, D float64 and A text. */
  readonly type: NumberType | "A";
  readonly unit?: string;
  /** One number, text or array per row. Arrays make a variable-length column, unless `width` is given. */
  readonly values: ArrayLike<number> | readonly ArrayLike<number>[] | readonly string[];
  /** The length of every cell. Shorter texts are padded with spaces, and shorter arrays with zeros. */
  readonly width?: number;
}

export interface TableToWrite {
  readonly name: string;
  readonly keywords: Readonly<Record<string, HeaderValue | undefined>>;
  readonly columns: readonly ColumnToWrite[];
}

const WRITERS: Record<
  ColumnToWrite["type"],
  [bytes: number, write: (to: Buffer, value: number, at: number) => number]
> = {
  A: [1, (to, value, at) => to.writeUInt8(value, at)],
  I: [2, (to, value, at) => to.writeInt16BE(value, at)],
  J: [4, (to, value, at) => to.writeInt32BE(value, at)],
  E: [4, (to, value, at) => to.writeFloatBE(value, at)],
  D: [8, (to, value, at) => to.writeDoubleBE(value, at)],
};

/** A header holds only printable ASCII. */
export function fitsInHeader(text: string): boolean {
  return /^[ -~]*$/.test(text);
}

/** The 80-character card of a keyword, or several cards for a long string (FITS Standard 4.0, section 4.2.1.2). */
export function formatCards(keyword: string, value: HeaderValue): string {
  const start = `${keyword.padEnd(8)}= `;
  if (typeof value !== "string") {
    const field = typeof value === "boolean" ? (value ? "T" : "F") : String(value).toUpperCase();
    return (start + field.padStart(20)).padEnd(CARD_BYTES);
  }
  const escaped = value
    .replace(/[^ -~]/g, "?")
    .replaceAll("'", "''")
    .padEnd(8);
  const pieces = [""];
  for (const character of escaped.match(/''|./g)!) {
    if (escaped.length > MAX_CARD_TEXT && pieces.at(-1)!.length + character.length > MAX_CARD_TEXT - "&".length)
      pieces.push("");
    pieces[pieces.length - 1] += character;
  }
  return pieces
    .map((piece, i) => `${i === 0 ? start : "CONTINUE  "}'${piece}${i < pieces.length - 1 ? "&" : ""}'`)
    .map((card) => card.padEnd(CARD_BYTES))
    .join("");
}

/** A whole header: the cards, END, and spaces up to the end of a block. */
export function headerFromCards(headerCards: readonly string[]): Buffer {
  const text = `${headerCards.join("")}END`;
  return Buffer.from(text.padEnd(paddedLength(text.length)), "latin1");
}

function headerBytes(keywords: TableToWrite["keywords"]): Buffer {
  const headerCards = Object.entries(keywords).map(([keyword, value]) =>
    value === undefined ? "" : formatCards(keyword, value),
  );
  if (headerCards.some(({ length }) => length > CARD_BYTES)) headerCards.push(formatCards("LONGSTRN", "OGIP 1.0"));
  return headerFromCards(headerCards);
}

function variableLengthCells(column: ColumnToWrite): readonly ArrayLike<number>[] | undefined {
  return typeof column.values[0] === "object" && column.width === undefined
    ? (column.values as readonly ArrayLike<number>[])
    : undefined;
}

function tableBytes({ name, keywords, columns }: TableToWrite): Buffer[] {
  const rowCount = columns[0].values.length;
  const columnKeywords: Record<string, HeaderValue | undefined> = {};
  let rowBytes = 0;
  let heapBytes = 0;
  columns.forEach((column, i) => {
    const lengths = variableLengthCells(column)?.map((cell) => cell.length);
    const [size] = WRITERS[column.type];
    rowBytes += lengths ? DESCRIPTOR_BYTES : size * (column.width ?? 1);
    heapBytes += size * (lengths?.reduce((a, b) => a + b) ?? 0);
    columnKeywords[`TTYPE${i + 1}`] = column.name;
    columnKeywords[`TFORM${i + 1}`] = lengths
      ? `P${column.type}(${lengths.reduce((a, b) => Math.max(a, b))})`
      : `${column.width ?? ""}${column.type}`;
    columnKeywords[`TUNIT${i + 1}`] = column.unit;
  });

  const heapStart = rowBytes * rowCount;
  const data = Buffer.alloc(paddedLength(heapStart + heapBytes));
  let at = 0;
  let heapAt = heapStart;
  const writers = columns.map(({ type }) => WRITERS[type][1]);
  for (let row = 0; row < rowCount; row++) {
    for (let k = 0; k < columns.length; k++) {
      const column = columns[k];
      const write = writers[k];
      const cell = column.values[row];
      if (typeof cell === "number") {
        at = write(data, cell, at);
        continue;
      }
      if (typeof cell === "string" || column.width !== undefined) {
        const width = column.width ?? 1;
        if (cell.length > width) throw new RangeError(`${column.name} holds ${width} values, not ${cell.length}`);
        const cellValues = typeof cell === "string" ? Buffer.from(cell.padEnd(width), "latin1") : cell;
        for (let i = 0; i < width; i++) at = write(data, cellValues[i] ?? 0, at);
        continue;
      }
      at = data.writeInt32BE(cell.length, at);
      at = data.writeInt32BE(heapAt - heapStart, at);
      for (let i = 0; i < cell.length; i++) heapAt = write(data, cell[i], heapAt);
    }
  }
  const layout = { XTENSION: "BINTABLE", BITPIX: 8, NAXIS: 2, NAXIS1: rowBytes, NAXIS2: rowCount, PCOUNT: heapBytes };
  const header = { ...layout, GCOUNT: 1, TFIELDS: columns.length, ...columnKeywords, EXTNAME: name, ...keywords };
  return [headerBytes(header), data];
}

/** A FITS file of an empty primary HDU with these keywords, and these binary tables. */
export function writeFits(tables: readonly TableToWrite[], keywords: TableToWrite["keywords"] = {}): Buffer {
  return Buffer.concat([
    headerBytes({ SIMPLE: true, BITPIX: 8, NAXIS: 0, EXTEND: true, ...keywords }),
    ...tables.flatMap(tableBytes),
  ]);
}
