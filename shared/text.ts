import { distance } from "fastest-levenshtein";

/** A sentence that offers the known name nearest to a mistyped one, and lists all of them if they are few. */
export function suggest(given: string, known: readonly string[]): string {
  const cost = (name: string): number => distance(given.toLowerCase(), name.toLowerCase());
  const nearest = known.toSorted((a, b) => cost(a) - cost(b))[0];
  if (nearest === undefined) return "";
  const list = known.length <= 24 ? `Known: ${known.join(", ")}.` : "";
  const isClose = cost(nearest) <= Math.max(2, Math.max(given.length, nearest.length) / 2);
  return isClose || !list ? `Did you mean "${nearest}"? ${list}`.trim() : list;
}

/** Rising whole numbers as "1-5, 9, 12-13", cut short after a few runs. */
export function formatRuns(numbers: Iterable<number>, mostRuns = 6): string {
  const runs: [number, number][] = [];
  for (const number of numbers) {
    const last = runs.at(-1);
    if (last?.[1] === number - 1) last[1] = number;
    else runs.push([number, number]);
  }
  const shown = runs.slice(0, mostRuns).map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`));
  return shown.join(", ") + (runs.length > mostRuns ? ` and ${runs.length - mostRuns} more stretches` : "");
}

/** At most `digits` significant digits, with an exponent only for very small or large values. */
export function formatNumber(value: number, digits = 5): string {
  if (!Number.isFinite(value) || value === 0) return String(value);
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size < 1e-3 || size >= 1e7 ? rounded.toExponential() : String(rounded);
}

/** With commas between thousands. toLocaleString would spend 20 ms loading its tables. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** A decimal number as people type it (Fortran's D exponent too); undefined for anything else, "" included. */
export function parseNumber(text: string): number | undefined {
  const trimmed = text.trim();
  return /^[-+]?(\d+\.?\d*|\.\d+)([ed][-+]?\d+)?$/i.test(trimmed) ? Number(trimmed.replace(/d/i, "e")) : undefined;
}

/** A name as the heading of a column in a table that is split at spaces. */
export function asHeading(name: string): string {
  return name.replace(/\s/g, "_");
}
