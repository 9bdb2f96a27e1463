// The ranges to leave out, in XSPEC's syntax ("1:**-0.5 8.0-**") or Sherpa's (":0.5,8:"), each with that program's rule
// for a limit that falls on an edge.
import { InputError } from "../../errors.js";
import { UNSIGNED_NUMBER } from "../../quantities.js";

export interface IgnoreRange {
  /** XSPEC's whole numbers are bins, counted from 1, and its other numbers keV. Sherpa's are always keV. */
  readonly rule: "XSPEC bins" | "XSPEC keV" | "Sherpa keV";
  readonly from: number;
  readonly to: number;
}

/** One end of an XSPEC range: a number, or * or ** for no limit. */
const BOUND = String.raw`\*\*?|${UNSIGNED_NUMBER}`;
const XSPEC_RANGE = new RegExp(`^(${BOUND})(?:-(${BOUND}))?$`, "i");
const SHERPA_RANGE = new RegExp(`^(${UNSIGNED_NUMBER})?:(${UNSIGNED_NUMBER})?$`, "i");
/** XSPEC's choice of spectra before a range, as in "2:", "1-3:" or "**:". */
const SPECTRUM_PREFIX = /^([1-9]\d*|\*\*?)(?:-([1-9]\d*|\*\*?))?:(.+)$/;

function wordsOf(text: string): string[] {
  // A space after a colon may be a separator, as in "8: 1:2", so it is dropped only before one of XSPEC's ranges.
  const joined = text.replace(/\s*-\s*/g, "-").replace(/:\s+(?=[^\s,:]*[-*])(?![^\s,]*:)/g, ":");
  return joined.split(/[\s,]+/).filter((word) => word !== "");
}

/**
 * Removes XSPEC's spectrum numbers from the `ignore` of each spectrum of a fit, so that each is left with its own
 * ranges. As in XSPEC, a range without a number is for the spectra that were named last.
 */
export function withoutSpectrumNumbers(texts: readonly (string | undefined)[]): (string | undefined)[] {
  return texts.map((text, index) => {
    const words = wordsOf(text ?? "");
    if (!words.some((word) => SPECTRUM_PREFIX.test(word))) return text;
    // "2:3" is a band in Sherpa, and a bin of the second spectrum in XSPEC. The other words may settle which.
    const mayBeEither = (word: string): boolean =>
      SHERPA_RANGE.test(word) && Number(SPECTRUM_PREFIX.exec(word)?.[1]) <= texts.length;
    const isSherpas = words.some((word) => SHERPA_RANGE.test(word) && !mayBeEither(word));
    if (isSherpas && words.every((word) => SHERPA_RANGE.test(word)))
      return words.map((word) => word.replace(/^(\d+):/, "$1.:")).join(",");
    if (words.every(mayBeEither)) {
      const [first, second] = words[0].split(":");
      throw new InputError(
        `ignore: "${words[0]}" could be Sherpa's band or XSPEC's range in spectrum ${first}. Write "${first}.0:${second}" or "${first}:${second}-${second}".`,
      );
    }
    let applies = true;
    const ownWords = words.flatMap((word) => {
      const [, first, last = first, range = word] = SPECTRUM_PREFIX.exec(word) ?? [];
      if (first !== undefined) {
        const from = first[0] === "*" ? 1 : Number(first);
        const to = last[0] === "*" ? texts.length : Number(last);
        if (Math.max(from, to) > texts.length || from > to)
          throw new InputError(`ignore: "${word}" names spectra that are not among the fit's 1 to ${texts.length}.`);
        applies = index + 1 >= from && index + 1 <= to;
        if (!applies && texts[from - 1] !== text)
          throw new InputError(
            `ignore: "${word}" is for spectrum ${from}, but is given for spectrum ${index + 1}. Leave out "${word.split(":")[0]}:".`,
          );
      }
      return applies || word.toLowerCase() === "bad" ? range : [];
    });
    return ownWords.join(" ") || undefined;
  });
}

function parseRange(word: string): IgnoreRange {
  const sherpas = SHERPA_RANGE.exec(word);
  if (sherpas) return { rule: "Sherpa keV", from: Number(sherpas[1] ?? -Infinity), to: Number(sherpas[2] ?? Infinity) };
  const match = XSPEC_RANGE.exec(word);
  if (!match)
    throw new InputError(`"${word}" is not a range. Write XSPEC's "**-0.5 8.0-**" or "1-10", or Sherpa's ":0.5,8:".`);
  const [from, to = from] = match.slice(1);
  const areWhole = new Set([from, to].filter((bound) => bound[0] !== "*").map((bound) => /^\d+$/.test(bound)));
  if (areWhole.size > 1)
    throw new InputError(`"${word}" mixes a bin (a whole number) with an energy. For keV write both as in 8.0.`);
  return {
    rule: areWhole.has(false) ? "XSPEC keV" : "XSPEC bins",
    from: from[0] === "*" ? -Infinity : Number(from),
    to: to[0] === "*" ? Infinity : Number(to),
  };
}

/** `text` has no spectrum numbers; see `withoutSpectrumNumbers`. */
export function parseIgnore(text: string): IgnoreRange[] {
  // Bad channels are dropped anyway, by `quality`.
  const words = wordsOf(text).filter((word) => word.toLowerCase() !== "bad");
  const ranges = words.map((word) => {
    const range = parseRange(word);
    if (range.from > range.to) throw new InputError(`"${word}" runs backwards. Put the lower limit first.`);
    return range;
  });
  if (new Set(ranges.map(({ rule }) => rule === "Sherpa keV")).size > 1)
    throw new InputError(
      `"${text}" mixes XSPEC's ranges with Sherpa's, whose numbers differ in meaning. Use one kind.`,
    );
  return ranges;
}
