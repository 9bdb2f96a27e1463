// XSPEC's `ignore`: ranges such as "**-0.5 8.0-**". Whole numbers are bins, counted from 1; others are keV.
import { InputError } from "../../errors.js";

export interface IgnoreRange {
  readonly unit: "bin" | "keV";
  readonly from: number;
  readonly to: number;
}

/** One end of a range: a number, or * or ** for no limit. */
const BOUND = String.raw`\*\*?|(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?`;
const RANGE = new RegExp(`^(${BOUND})(?:-(${BOUND}))?$`, "i");

export function parseIgnore(text: string): IgnoreRange[] {
  const words = text.replace(/\s*-\s*/g, "-").split(/[\s,]+/);
  // Bad channels are dropped anyway, by `quality`.
  return words
    .filter((word) => word !== "" && word.toLowerCase() !== "bad")
    .map((word) => {
      const match = RANGE.exec(word);
      if (!match) throw new InputError(`"${word}" is not a range. Write it as in "**-0.5 8.0-**" or "1-10".`);
      const [from, to = from] = match.slice(1);
      const units = new Set(
        [from, to].filter((bound) => bound[0] !== "*").map((bound) => (/^\d+$/.test(bound) ? "bin" : "keV")),
      );
      if (units.size > 1) {
        throw new InputError(`"${word}" mixes a bin (a whole number) with an energy. For keV write both as in 8.0.`);
      }
      const range = {
        unit: [...units][0] ?? "bin",
        from: from[0] === "*" ? -Infinity : Number(from),
        to: to[0] === "*" ? Infinity : Number(to),
      } as const;
      if (range.from > range.to) throw new InputError(`"${word}" runs backwards. Put the lower limit first.`);
      return range;
    });
}

/** XSPEC's edge rule: the bins that contain the two energies are ignored as well. */
export function isIgnored(
  ranges: readonly IgnoreRange[],
  bin: { number: number; loKeV: number; hiKeV: number },
): boolean {
  return ranges.some(({ unit, from, to }) =>
    unit === "bin"
      ? bin.number >= from && bin.number <= to
      : bin.hiKeV > from && (bin.loKeV < to || bin.loKeV === from),
  );
}
