// Reads a file of posterior samples with a row for each object: PosteriorStacker's plain matrix, or the same matrix
// as a data frame writes it, with column labels and an index.
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { plural } from "../../../shared/text.js";
import { cellsOf, contentLines, numbersOf, separatorOf } from "../../store/read-table.js";

export interface SampleRow {
  readonly name?: string;
  readonly values: Float64Array;
}

/** With fewer rows, a first column of 1, 2, 3, … might be samples, and is not taken for an index. */
const MIN_ROWS_FOR_INDEX = 6;
const MAX_QUOTED_CHARACTERS = 40;

/** Whether the numbers are 0, 1, 2, … or 1, 2, 3, … */
const isConsecutive = (numbers: readonly (number | undefined)[]): boolean =>
  numbers.length > 2 &&
  (numbers[0] === 0 || numbers[0] === 1) &&
  numbers.every((value, i) => value === numbers[0]! + i);

function isMostlyNumbers(text: string): boolean {
  const numbers = numbersOf(text, separatorOf(text));
  return 2 * numbers.filter((value) => value !== undefined).length > numbers.length;
}

const startsWithInteger = (text: string): boolean => /^"?\d+"?[\s,;|]/.test(text);

/** Heading lines may come before the rows, and each row may start with a name or its index. */
export function readSampleRows(path: string, notices: Notices): SampleRow[] {
  return withErrorPrefix(path, () => {
    const lines = contentLines(path);
    const firstNumeric = lines.findIndex(({ text }) => isMostlyNumbers(text));
    let body = firstNumeric < 0 ? [] : lines.slice(firstNumeric);
    const firstText = body[0]?.text ?? "";
    const separator = separatorOf(firstText);

    // A data frame labels its columns 0, 1, 2, …, after an empty cell above its index.
    const labels = numbersOf(firstText, separator).slice(cellsOf(firstText, separator)[0] === "" ? 1 : 0);
    if (body.length > 1 && labels[0] === 0 && isConsecutive(labels)) body = body.slice(1);
    const lastHeading = lines[lines.length - body.length - 1]?.text ?? "";
    const hasIndexHeading = /^("")?[,;|]/.test(lastHeading);

    const rows = body.map(({ text }) => numbersOf(text, separator));
    const firstColumn = rows.map(([first]) => first);
    const isIndexed =
      hasIndexHeading ||
      (rows.length >= MIN_ROWS_FOR_INDEX &&
        isConsecutive(firstColumn) &&
        body.every(({ text }) => startsWithInteger(text)));
    const labelColumns = isIndexed || firstColumn.every((value) => value === undefined) ? 1 : 0;
    if (!(rows[0]?.length - labelColumns >= 2))
      throw new InputError(
        "it has no line of two or more numbers. It needs a row of posterior samples for each object.",
      );
    if (body.length < lines.length)
      notices.note(`${path}: the samples start at line ${body[0].line}, below a heading.`);
    if (labelColumns > 0) notices.note(`${path}: the first column is taken to label the objects.`);
    return rows.map((numbers, j): SampleRow => {
      const cell = (k: number): string => cellsOf(body[j].text, separator)[k];
      const place = `row ${j + 1} (line ${body[j].line})`;
      const badColumn = numbers.indexOf(undefined, labelColumns);
      if (badColumn >= 0)
        throw new InputError(
          `${place} has "${cell(badColumn).slice(0, MAX_QUOTED_CHARACTERS)}", which is not a number. Correct that row.`,
        );
      if (numbers.length !== rows[0].length)
        throw new InputError(
          `${place} has ${plural(numbers.length - labelColumns, "sample")}, but row 1 has ${rows[0].length - labelColumns}. Give every object the same number of samples.`,
        );
      return {
        name: labelColumns > 0 && firstColumn[j] === undefined ? cell(0) : undefined,
        values: Float64Array.from(numbers.slice(labelColumns) as number[]),
      };
    });
  });
}
