import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { installedFile } from "../installation.js";

/** The map has one byte for each half degree: a column for each right ascension, and a row for each declination. */
const COLUMNS = 720;
const ROWS = 361;
/** A byte b stands for the column density MIN_COLUMN_CM2 × 10^(b / CODES_PER_DECADE). */
const MIN_COLUMN_CM2 = 3e19;
const CODES_PER_DECADE = 85;

/**
 * The Galaxy's column density of atomic hydrogen in cm⁻², interpolated in the HI4PI map that
 * scripts/tables/galactic_nh.py writes. The coordinates are J2000.
 */
export function galacticColumn(raDeg: number, decDeg: number): number {
  const codes = gunzipSync(readFileSync(installedFile("shared/tables/hi4pi.bin.gz")));
  const [x, y] = [2 * (((raDeg % 360) + 360) % 360), 2 * (decDeg + 90)];
  const column = Math.floor(x);
  const row = Math.min(Math.floor(y), ROWS - 2);
  const interpolateInRow = (mapRow: number): number =>
    (column + 1 - x) * codes[mapRow * COLUMNS + column] +
    (x - column) * codes[mapRow * COLUMNS + ((column + 1) % COLUMNS)];
  return (
    MIN_COLUMN_CM2 *
    10 ** (((row + 1 - y) * interpolateInRow(row) + (y - row) * interpolateInRow(row + 1)) / CODES_PER_DECADE)
  );
}
