import { formatCards, headerFromCards } from "../../dist/shared/fits/write.js";

/** A FITS image of float32, from its rows. */
export function imageFile(rows, keywords = {}) {
  const layout = { SIMPLE: true, BITPIX: -32, NAXIS: 2, NAXIS1: rows[0].length, NAXIS2: rows.length, ...keywords };
  const header = headerFromCards(Object.entries(layout).map(([keyword, value]) => formatCards(keyword, value)));
  return Buffer.concat([header, Buffer.from(Float32Array.from(rows.flat()).buffer).swap32()]);
}

/** Rows of `valueAt(x, y)`, with both counted from 1. */
export const rowsOf = (width, height, valueAt) =>
  Array.from({ length: height }, (_, row) =>
    Array.from({ length: width }, (_x, column) => valueAt(column + 1, row + 1)),
  );
