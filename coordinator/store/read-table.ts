import { InputError, within } from "../../shared/errors.js";
import { readInput } from "../../shared/loading/files.js";
import { parseNumber } from "../../shared/text.js";
import { decodeText, plainPunctuation } from "../input/text.js";

/** The longest string that Node can hold. */
const MOST_BYTES = 2 ** 29 - 24;
const NOT_FINITE = new Map([
  ["nan", NaN],
  ["inf", Infinity],
  ["-inf", -Infinity],
]);

export interface Table {
  readonly names: readonly string[];
  readonly columns: number;
  /** Row after row. */
  readonly values: Float64Array;
}

/** Numbers separated by spaces, tabs or commas, below a line of names if `hasNames`. */
export function readTable(path: string, hasNames: boolean): Table {
  return within(path, () => {
    const lines = plainPunctuation(decodeText(readInput(path, MOST_BYTES))).split("\n");
    const top = hasNames ? lines.findIndex((line) => line.trim() !== "") : -1;
    const names = lines[top]?.replace(/^\s*#/, "").trim().split(/\s+/) ?? [];
    const values: number[] = [];
    let columns = 0;
    for (let number = top + 1; number < lines.length; number++) {
      const line = lines[number].trim();
      if (line === "" || line.startsWith("#")) continue;
      const cells = line.split(hasNames ? /\s+/ : /\s*,\s*|\s+/);
      const row = cells.map((cell) => parseNumber(cell) ?? NOT_FINITE.get(cell.toLowerCase()));
      columns ||= row.length;
      if (row.length !== columns || row.includes(undefined))
        throw new InputError(`line ${number + 1} is not ${columns} numbers: "${line.slice(0, 80)}". Restore the file.`);
      values.push(...(row as number[]));
    }
    return { names, columns, values: Float64Array.from(values) };
  });
}
