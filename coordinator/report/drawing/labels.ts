// Ticks, and the words beside them.
import { ticks as evenTicks } from "d3-array";
import { offsetsOf } from "../intervals.js";
import type { Axis } from "./figure.js";

const raised = (power: number | string): string =>
  [...String(power)].map((own) => "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"["0123456789-".indexOf(own)]).join("");
const withMinus = (text: string): string => text.replace(/^-/, "−");
const powerOfTen = (power: number | string): string => `10${raised(Number(power))}`;

/** "photons/keV/cm^2/s at 1 keV" as "ph keV⁻¹ cm⁻² s⁻¹". */
export function prettyUnit(unit: string): string {
  const plain = unit.replace(/ at 1 keV$/, "").replace("photons", "ph");
  return plain
    .replace(/\/([A-Za-zÅµ]+)(?:\^(\d))?/g, (whole, name: string, power = "1") =>
      /^\w+\//.test(plain) ? ` ${name}^-${power}` : whole,
    )
    .replace(/\b1e(-?\d+)/g, (_, power: string) => powerOfTen(power))
    .replace(/\^(-?\d+)/g, (_, power: string) => raised(power));
}

export function prettyInterval(median: number, lo: number, hi: number): string {
  const { value, toLower, toUpper, both, power } = offsetsOf(median, lo, hi);
  const text = `${withMinus(value)} ${both ? `± ${both}` : `${withMinus(toUpper)} ${withMinus(toLower)}`}`;
  return power === undefined ? text : `(${text})×${powerOfTen(power)}`;
}

/** Near enough for DejaVu Sans. */
export function textWidth(text: string, size: number): number {
  return (
    size *
    [...text].reduce(
      (total, own) => total + (/[ .,:;()/ilIfrt⁰¹²³⁴-⁹⁻]/.test(own) ? 0.4 : /[mwMW%±+−×<>=]/.test(own) ? 0.9 : 0.65),
      0,
    )
  );
}

export interface Ticks {
  readonly major: number[];
  readonly minor: number[];
  readonly texts: string[];
  /** The axis' name and unit, with any factor that its numbers share. */
  readonly label: string[];
}

function labelOf({ name, unit = "", isTight }: Axis, power = 0): string[] {
  const measure = [power ? `${powerOfTen(power)}${unit.startsWith("1e") ? " ×" : ""}` : "", prettyUnit(unit)]
    .filter(Boolean)
    .join(" ");
  const parts = [name ?? "", measure && `(${measure})`].filter(Boolean);
  return isTight ? parts : [parts.join(" ")];
}

/** At most `room` of them have numbers. Those keep off the ends, where the next panel's would be. */
export function ticksOf(axis: Axis, room: number): Ticks {
  const [lo, hi] = axis.domain;
  const place = (value: number): number =>
    axis.isLog ? Math.log(value / lo) / Math.log(hi / lo) : (value - lo) / (hi - lo);
  const inside = (values: number[], margin = 0): number[] =>
    values.filter((value) => place(value) >= margin - 1e-9 && place(value) <= 1 - margin + 1e-9);
  const margin = axis.isTight ? 0.05 : 0;
  if (axis.isLog && hi / lo > 6) {
    const first = Math.floor(Math.log10(lo));
    const powers = Array.from({ length: Math.ceil(Math.log10(hi)) - first + 1 }, (_, i) => first + i);
    const at = (digits: number[], stride = 1): number[] =>
      powers
        .filter((power) => power % stride === 0)
        .flatMap((power) => digits.map((digit) => Number(`${digit}e${power}`)));
    const choices = [at([1, 2, 5]), at([1, 3]), ...[1, 2, 3, 5, 10, 20, 50, 100].map((stride) => at([1], stride))].map(
      (own) => inside(own, margin),
    );
    const major = (choices[2].length >= 3 ? choices.slice(2) : choices).find(({ length }) => length <= room) ?? [];
    const isPlain = lo >= 5e-4 && hi < 1e4;
    const shared =
      isPlain || major.every((value) => /^1e/.test(value.toExponential()))
        ? 0
        : Math.floor(Math.log10(major[major.length >> 1]) + 1e-9);
    const texts = major.map((value) =>
      isPlain || shared
        ? String(Number((value / 10 ** shared).toPrecision(3)))
        : value
            .toExponential()
            .replace(
              /^(\d)e(.*)/,
              (_, digit: string, power: string) => (digit === "1" ? "" : `${digit}×`) + powerOfTen(power),
            ),
    );
    return {
      major,
      texts,
      minor: inside(at(powers.length > 9 ? [1] : [1, 2, 3, 4, 5, 6, 7, 8, 9], Math.ceil(powers.length / 40))),
      label: labelOf(axis, shared),
    };
  }
  // The finest that fit. Where those are under two, every other one of the next finer.
  const sets = Array.from({ length: room + 6 }, (_, i) => inside(evenTicks(lo, hi, room + 6 - i), margin));
  const fitting = sets.find(({ length }) => length >= 2 && length <= room);
  const major = fitting ?? (sets.findLast(({ length }) => length > room) ?? sets[0]).filter((_, i) => i % 2 === 0);
  const size = Math.floor(Math.log10(Math.max(Math.abs(lo), Math.abs(hi))));
  const power = size < -2 || size > 4 ? size : 0;
  const step = (fitting ? major[1] - major[0] : (major[1] - major[0]) / 2 || (hi - lo) / 10) / 10 ** power;
  const decimals = Math.min(15, Math.max(0, Math.ceil(-Math.log10(step) - 1e-3)));
  return {
    major,
    minor: [],
    texts: major.map((value) => withMinus((value / 10 ** power).toFixed(decimals))),
    label: labelOf(axis, power),
  };
}
