import { distance } from "fastest-levenshtein";

/** A sentence that suggests the known name nearest to a mistyped one, and lists all of them if they are few. */
export function suggest(mistyped: string, knownNames: readonly string[]): string {
  const editDistance = (name: string): number => distance(mistyped.toLowerCase(), name.toLowerCase());
  const nearest = knownNames.toSorted((a, b) => editDistance(a) - editDistance(b))[0];
  if (nearest === undefined) return "";
  const list = knownNames.length <= 24 ? `Known: ${knownNames.join(", ")}.` : "";
  const isClose = editDistance(nearest) <= Math.max(2, Math.max(mistyped.length, nearest.length) / 2);
  return isClose || !list ? `Did you mean "${nearest}"? ${list}`.trim() : list;
}

/** One slip of the hand in a short word, or two in a long one. Two letters that have changed places are one slip. */
export function isMisspelling(written: string, known: string): boolean {
  const isSwap = written.length === known.length && [...written].sort().join() === [...known].sort().join();
  const slips = distance(written, known) - (isSwap ? 1 : 0);
  return slips <= (known.length >= 7 ? 2 : known.length >= 4 ? 1 : 0);
}

/** Formats ascending whole numbers as "1-5, 9, 12-13", with at most `maxRanges` ranges written out. */
export function formatRanges(numbers: Iterable<number>, maxRanges = 6): string {
  const ranges: [number, number][] = [];
  for (const number of numbers) {
    const last = ranges.at(-1);
    if (last?.[1] === number - 1) last[1] = number;
    else ranges.push([number, number]);
  }
  const listed = ranges.slice(0, maxRanges).map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return listed.join(", ") + (ranges.length > maxRanges ? ` and ${ranges.length - maxRanges} more stretches` : "");
}

/** At most `digits` significant digits, with an exponent only for very small or large values. */
export function formatNumber(value: number, digits = 5): string {
  if (!Number.isFinite(value) || value === 0) return String(value);
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size < 1e-3 || size >= 1e7 ? rounded.toExponential() : String(rounded);
}

/** A whole number with commas between thousands. toLocaleString would spend 20 ms loading its tables. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** A count with its noun: "1 worker", "1,200 workers". */
export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** A decimal number as people type it (Fortran's D exponent too); undefined for anything else, "" included. */
export function parseNumber(text: string): number | undefined {
  const trimmed = text.trim();
  return /^[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?$/i.test(trimmed) ? Number(trimmed.replace(/d/i, "e")) : undefined;
}

/** Replaces white space by "_", so that a name can head a column of a space-separated table. */
export function asHeading(name: string): string {
  return name.replace(/\s/g, "_");
}

/**
 * Makes text from another process safe for a terminal: cuts it short, and replaces control characters other than "\n".
 */
export function printable(text: string, maxLength = 4000): string {
  return text.slice(0, maxLength).replace(/[^\P{Cc}\n]/gu, "?");
}
