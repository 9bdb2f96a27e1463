// FITS Standard 4.0, section 4: a header is 80-character cards up to END, padded to whole blocks.
import { InputError } from "../errors.js";
import { parseNumber } from "../text.js";

const BLOCK_BYTES = 2880;
export const CARD_BYTES = 80;

export type HeaderValue = string | number | boolean;

export function paddedLength(bytes: number): number {
  return Math.ceil(bytes / BLOCK_BYTES) * BLOCK_BYTES;
}

export class Header {
  constructor(private readonly values: ReadonlyMap<string, HeaderValue>) {}

  get(keyword: string): HeaderValue | undefined {
    return this.values.get(keyword);
  }

  text(keyword: string): string | undefined {
    return this.values.get(keyword)?.toString().trim();
  }

  /** For keywords whose value is one of a few words, in any letter case. */
  word(keyword: string): string | undefined {
    return this.text(keyword)?.toUpperCase();
  }

  /** Also takes a number that was written as a string, as some pipelines do. */
  number(keyword: string): number | undefined {
    const value = this.values.get(keyword);
    if (value === undefined || value === "" || typeof value === "number") return value === "" ? undefined : value;
    const parsed = parseNumber(String(value));
    if (parsed === undefined) throw new InputError(`keyword ${keyword} is "${value}", but must be a number.`);
    return parsed;
  }

  /** A size or count, which must be there unless it has a default. */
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

/** The value in what follows "= ". A quote inside a string is doubled; a slash outside one starts the comment. */
function parseValue(field: string): HeaderValue | undefined {
  const quoted = /^\s*'((?:[^']|'')*)'?/.exec(field);
  if (quoted) return quoted[1].replaceAll("''", "'").trimEnd();
  const bare = field.split("/", 1)[0].trim();
  if (bare === "T" || bare === "F") return bare === "T";
  return bare === "" ? undefined : (parseNumber(bare) ?? bare);
}

/** Reads the header at `start`. Where a keyword is repeated, its first value counts, as in astropy. */
export function readHeader(bytes: Buffer, start: number): { header: Header; dataStart: number } {
  const values = new Map<string, HeaderValue>();
  let open: string | undefined; // the keyword of a long string that a CONTINUE card may extend
  for (let at = start; at + CARD_BYTES <= bytes.length; at += CARD_BYTES) {
    const card = bytes.toString("latin1", at, at + CARD_BYTES);
    const keyword = card.slice(0, 8).trim().toUpperCase();
    if (keyword === "END") {
      return { header: new Header(values), dataStart: start + paddedLength(at + CARD_BYTES - start) };
    }
    if (keyword === "CONTINUE" && open !== undefined) {
      values.set(open, String(values.get(open)).slice(0, -1) + String(parseValue(card.slice(8)) ?? ""));
    } else {
      const value = card[8] === "=" && !values.has(keyword) ? parseValue(card.slice(9)) : undefined;
      if (value !== undefined) values.set(keyword, value);
      open = value === undefined ? undefined : keyword;
    }
    if (open !== undefined && !String(values.get(open)).endsWith("&")) open = undefined;
  }
  throw new InputError(`the file is truncated: it ends at byte ${bytes.length}, inside a header. Get a fresh copy.`);
}
