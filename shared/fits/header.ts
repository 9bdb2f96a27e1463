// FITS Standard 4.0, section 4: a header is 80-character cards up to END, padded to whole blocks.
import { InputError } from "../errors.js";
import { parseNumber } from "../text.js";

const BLOCK_BYTES = 2880;
export const CARD_BYTES = 80;

export type HeaderValue = string | number | boolean;

export function paddedLength(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

export function keywordOf(card: string): string {
  return card.slice(0, 8).trim().toUpperCase();
}

export class Header {
  constructor(private readonly values: ReadonlyMap<string, HeaderValue>) {}

  get(keyword: string): HeaderValue | undefined {
    return this.values.get(keyword);
  }

  text(keyword: string): string | undefined {
    return this.values.get(keyword)?.toString().trim();
  }

  /** The value in capitals, for keywords whose value is one of a few words in any letter case. */
  word(keyword: string): string | undefined {
    return this.text(keyword)?.toUpperCase();
  }

  /** Also accepts a number that was written as a string, as some pipelines do. */
  number(keyword: string): number | undefined {
    const value = this.values.get(keyword);
    if (value === undefined || value === "") return undefined;
    if (typeof value === "number") return value;
    const parsed = parseNumber(String(value));
    if (parsed === undefined) throw new InputError(`keyword ${keyword} is "${value}", but must be a number.`);
    return parsed;
  }

  /** As `number`, for a keyword that can be done without: a value that is no number counts as absent. */
  numberIfAny(keyword: string): number | undefined {
    return parseNumber(String(this.values.get(keyword)));
  }

  /** A size or count: an integer ≥ 0. The keyword is required unless a `fallback` is given. */
  count(keyword: string, fallback?: number): number {
    const value = this.number(keyword) ?? fallback;
    if (value === undefined || !Number.isSafeInteger(value) || value < 0) {
      throw new InputError(
        `the header is damaged: ${keyword} is ${value ?? "missing"}, but must be a whole number. Get a fresh copy.`,
      );
    }
    return value;
  }
}

/** Parses the part of a card after "= ". A quote inside a string is doubled; a slash outside one starts the comment. */
function parseValue(field: string): HeaderValue | undefined {
  const quoted = /^\s*'((?:[^']|'')*)'?/.exec(field);
  if (quoted) return quoted[1].replaceAll("''", "'").trimEnd();
  const unquoted = field.split("/", 1)[0].trim();
  if (unquoted === "T" || unquoted === "F") return unquoted === "T";
  return unquoted === "" ? undefined : (parseNumber(unquoted) ?? unquoted);
}

/** Reads the header at `start`. Where a keyword is repeated, its first value counts, as in astropy. */
export function readHeader(bytes: Buffer, start: number): { header: Header; dataStart: number } {
  const values = new Map<string, HeaderValue>();
  let continuedKeyword: string | undefined; // the keyword of a long string that a CONTINUE card may extend
  for (let at = start; at + CARD_BYTES <= bytes.length; at += CARD_BYTES) {
    const card = bytes.toString("latin1", at, at + CARD_BYTES);
    const keyword = keywordOf(card);
    if (keyword === "END") {
      return { header: new Header(values), dataStart: start + paddedLength(at + CARD_BYTES - start) };
    }
    if (keyword === "CONTINUE" && continuedKeyword !== undefined) {
      values.set(
        continuedKeyword,
        String(values.get(continuedKeyword)).slice(0, -1) + String(parseValue(card.slice(8)) ?? ""),
      );
    } else {
      const value = card[8] === "=" && !values.has(keyword) ? parseValue(card.slice(9)) : undefined;
      if (value !== undefined) values.set(keyword, value);
      continuedKeyword = value === undefined ? undefined : keyword;
    }
    if (continuedKeyword !== undefined && !String(values.get(continuedKeyword)).endsWith("&"))
      continuedKeyword = undefined;
  }
  throw new InputError(`the file is truncated: it ends at byte ${bytes.length}, inside a header. Get a fresh copy.`);
}
