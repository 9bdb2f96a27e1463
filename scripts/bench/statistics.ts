// Summaries of repeated measurements.
import { sum } from "../../shared/numerics/arrays.js";

export const mean = (values: readonly number[]): number => sum(values) / values.length;

export const geometricMean = (values: readonly number[]): number => Math.exp(mean(values.map(Math.log)));

/** Of an even number of values, the higher of the middle two. */
export const median = (values: readonly number[]): number => medianBy(values, (value) => value);

/** The item whose `key` is the median. */
export function medianBy<Item>(items: readonly Item[], key: (item: Item) => number): Item {
  return items.toSorted((a, b) => key(a) - key(b))[items.length >> 1];
}

/** Takes `rounds` rounds of measurements, and returns the median of each. Alternating them evens out drifts in the machine's speed. */
export function mediansOverRounds(rounds: number, measureRound: () => readonly number[]): number[] {
  const rows = Array.from({ length: rounds }, () => measureRound());
  return rows[0].map((_, column) => median(rows.map((row) => row[column])));
}
