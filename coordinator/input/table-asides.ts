// The lines of a table that are no entries: totals, notes, units, and column names that come again.
import { parseNumber } from "../../shared/text.js";

export const SUMMARY_LABEL =
  /^(grand |sub-?|weighted )?(totals?|sums?|mean|average|avg|median|std\.? ?dev|standard deviation)\b[\s.:]*(\(.*\)|of .*|\d+)?$/i;
const BRACKETED = /^[([](.*)[)\]]$/;
const UNIT_WORD =
  /^(1e\d+|10\^?\{?-?\d+\}?|-?\d|[kmg]?pc|[kmg]?ev|[kmc]?m|[km]?s|d|days?|mjd|deg(rees?)?|arc(sec|min)|ergs?|c(oun)?ts|ph(otons)?|atoms|mag|units?)$/i;

/** "(Mpc)", "keV" or "10^22 cm^-2", but not "1e22". */
function isUnit(cell: string): boolean {
  const words = cell.split(/[\s/*]+|(?<=[a-z])\^?\{?(?=-?\d\}?(?:$|[\s/]))/i).filter(Boolean);
  const isWritten = words.every((word) => UNIT_WORD.test(word.replace(/\}$/, ""))) && parseNumber(cell) === undefined;
  return isWritten || /^[([][^,]*[)\]]$/.test(cell);
}

/** The unit of each column, "" where it has none, if the row is one of units. */
export function unitsOf(cells: readonly string[]): string[] | undefined {
  const units = cells.map((cell) => (/^(-*|n\/?a|none)$/i.test(cell) ? "" : cell));
  if (!units.some(Boolean) || !units.filter(Boolean).every(isUnit)) return undefined;
  return units.map((unit) => (/^units?$/i.test(unit) ? "" : unit.replace(BRACKETED, "$1").trim()));
}

/** A sentence, or a label with a colon. A source's name has fewer words, and a file's name has an ending. */
function isProse(text: string): boolean {
  if (/\.(pi|pha2?|fak|fits?|ftz|gz|grp)\b/i.test(text)) return false;
  return (
    /^\W*(notes?|remarks?|source|generated|exported|created|end)\b\s*(:|$)|^\W*\d+ (rows?|sources?)\W*$|^\*|\p{L}: /iu.test(
      text,
    ) || (text.match(/\p{L}{2,}/gu) ?? []).length >= 3
  );
}

/** What the row is, in words, if it is no entry. */
export function describeAside(cells: readonly string[], names: readonly string[]): string | undefined {
  const filled = cells.filter(Boolean);
  if (SUMMARY_LABEL.test(filled[0] ?? "")) return "a summary";
  if (names.every((name, k) => name === (cells[k] ?? ""))) return "the column names again";
  // A separator within a sentence splits it into cells, which then hold no numbers.
  const isOneText =
    filled.length === 1 || (cells.length !== names.length && filled.every((cell) => parseNumber(cell) === undefined));
  return isOneText && cells[0] !== "" && isProse(filled.join(" ")) ? "a note" : undefined;
}
