import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { installedFile } from "../installation.js";

const [COLUMNS, ROWS] = [720, 361];

/** The Galaxy's atomic hydrogen in cm⁻², from the HI4PI map of scripts/tables/galactic_nh.py. The angles are J2000. */
export function galacticColumn(raDeg: number, decDeg: number): number {
  const codes = gunzipSync(readFileSync(installedFile("shared/tables/hi4pi.bin.gz")));
  const [x, y] = [2 * (((raDeg % 360) + 360) % 360), 2 * (decDeg + 90)];
  const [column, row] = [Math.floor(x), Math.min(Math.floor(y), ROWS - 2)];
  const along = (own: number): number =>
    (column + 1 - x) * codes[own * COLUMNS + column] + (x - column) * codes[own * COLUMNS + ((column + 1) % COLUMNS)];
  return 3e19 * 10 ** (((row + 1 - y) * along(row) + (y - row) * along(row + 1)) / 85);
}
