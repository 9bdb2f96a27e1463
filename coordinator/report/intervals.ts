// A value and its interval as text, to the digits that matter.
import { formatNumber } from "../../shared/text.js";

/** A median and its interval, to the digit that shows the interval's nearer side to two figures. */
function toOneDigit(median: number, lower: number, upper: number): [string, string, string] {
  const values = [median, lower, upper];
  const scale = Math.min(Math.abs(median - lower), Math.abs(upper - median)) || upper - lower;
  if (!(scale > 0 && scale < Infinity)) return values.map((value) => formatNumber(value)) as [string, string, string];
  const exponent = Math.floor(Math.log10(Math.max(Math.abs(median), scale)));
  const shift = exponent < -3 || exponent > 5 ? exponent : 0;
  const decimals = Math.min(15, Math.max(0, 1 - Math.floor(Math.log10(scale)) + shift));
  return values.map((value) => (value / 10 ** shift).toFixed(decimals) + (shift ? `e${shift}` : "")) as [
    string,
    string,
    string,
  ];
}

/** The same; but where they span powers of ten, each has its own. */
export function formatInterval(median: number, lower: number, upper: number): [string, string, string] {
  if (!(lower > 0 && upper > 100 * lower)) return toOneDigit(median, lower, upper);
  return [formatNumber(median, 3), formatNumber(lower, 3), formatNumber(upper, 3)];
}

export interface Offsets {
  readonly value: string;
  /** Each has its sign, since a best fit can lie outside the range of its draws. */
  readonly toLower: string;
  readonly toUpper: string;
  /** Without a sign, if the interval reaches as far either way. */
  readonly both?: string;
  /** Of ten, by which all are multiplied. */
  readonly power?: number;
}

/** A value, and the steps from it to the ends of its interval, to the same digit. */
export function offsetsOf(median: number, lower: number, upper: number): Offsets {
  const [[value, power], [low], [high]] = toOneDigit(median, lower, upper).map((text) => text.split("e"));
  const decimals = value.split(".")[1]?.length ?? 0;
  const [down, up] = [Number(value) - Number(low), Number(high) - Number(value)];
  const [below, above] = [down, up].map((step) => Math.abs(step).toFixed(decimals));
  return {
    value,
    toLower: (down < 0 ? "+" : "-") + below,
    toUpper: (up < 0 ? "-" : "+") + above,
    both: below === above && down >= 0 && up >= 0 ? above : undefined,
    power: power === undefined ? undefined : Number(power),
  };
}
