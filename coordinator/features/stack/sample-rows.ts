// A file of posterior samples, with a row for each object: PosteriorStacker's matrix, or that as a data frame writes it.
import { InputError, within } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { plural } from "../../../shared/text.js";
import { cellsOf, contentLines, numbersOf, separatorOf } from "../../store/read-table.js";

export interface SampleRow {
  readonly name?: string;
  readonly values: Float64Array;
}

/** With fewer rows, a first column that counts may be samples. */
const MIN_INDEXED = 6;

/** 0, 1, 2, … or 1, 2, 3, … */
const isCounting = (numbers: readonly (number | undefined)[]): boolean =>
  numbers.length > 2 && (numbers[0] === 0 || numbers[0] === 1) && numbers.every((own, i) => own === numbers[0]! + i);

/** Lines without numbers may stand above the rows, and each row may start with a name or its index. */
export function readSampleRows(path: string, notices: Notices): SampleRow[] {
  return within(path, () => {
    const lines = contentLines(path);
    const isOfNumbers = (text: string): boolean => {
      const numbers = numbersOf(text, separatorOf(text));
      return 2 * numbers.filter((own) => own !== undefined).length > numbers.length;
    };
    let body = lines.slice(lines.findIndex(({ text }) => isOfNumbers(text)) >>> 0);
    const separator = separatorOf(body[0]?.text ?? "");
    const labels = cellsOf(body[0]?.text ?? "", separator);
    const heading = numbersOf(body[0]?.text ?? "", separator).slice(labels[0] === "" ? 1 : 0);
    if (body.length > 1 && heading[0] === 0 && isCounting(heading)) body = body.slice(1);
    const hasIndexHeading = /^("")?[,;|]/.test(lines[lines.length - body.length - 1]?.text ?? "");

    const rows = body.map(({ text }) => numbersOf(text, separator));
    const firsts = rows.map(([first]) => first);
    const isWhole = ({ text }: (typeof body)[number]): boolean => /^"?\d+"?[\s,;|]/.test(text);
    const isIndexed = hasIndexHeading || (rows.length >= MIN_INDEXED && isCounting(firsts) && body.every(isWhole));
    const start = isIndexed || firsts.every((own) => own === undefined) ? 1 : 0;
    if (!(rows[0]?.length - start >= 2))
      throw new InputError(
        "it has no line of two or more numbers. It needs a row of posterior samples for each object.",
      );
    if (body.length < lines.length)
      notices.note(`${path}: the samples start at line ${body[0].line}, below a heading.`);
    if (start > 0) notices.note(`${path}: the first column is taken to label the objects.`);
    return rows.map((numbers, j): SampleRow => {
      const cell = (k: number): string => cellsOf(body[j].text, separator)[k];
      const [place, bad] = [`row ${j + 1} (line ${body[j].line})`, numbers.indexOf(undefined, start)];
      if (bad >= 0)
        throw new InputError(`${place} has "${cell(bad).slice(0, 40)}", which is not a number. Mend that row.`);
      if (numbers.length !== rows[0].length)
        throw new InputError(
          `${place} has ${plural(numbers.length - start, "sample")}, but row 1 has ${rows[0].length - start}. Give each object as many.`,
        );
      return {
        name: start > 0 && firsts[j] === undefined ? cell(0) : undefined,
        values: Float64Array.from(numbers.slice(start) as number[]),
      };
    });
  });
}
