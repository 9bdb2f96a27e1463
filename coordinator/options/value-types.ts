// The kinds of value that an option can take: how each is checked, and how it is read from the command line.
import { InputError } from "../../shared/errors.js";
import { parseNumber, suggest } from "../../shared/text.js";
import { plainPunctuation } from "../../shared/text-decoding.js";

export interface ValueType<Value> {
  /** Returns the value if it is of this type, and otherwise throws an `InputError` that calls the option `label`. */
  check(value: unknown, label: string): Value;
  /** How the value is written as a flag. Without this, the option exists only in the library. */
  readonly flagSyntax?: FlagSyntax;
  /** The words that the option accepts, for the help. */
  readonly choices?: readonly string[];
}

export type FlagSyntax =
  /** `--name` or `--no-name`. */
  | { readonly kind: "switch" }
  /** `--name WORD`. If the flag is given twice, the last one counts, with a warning. */
  | { readonly kind: "single"; readonly isWordOptional?: boolean; parse(word: string, flag: string): unknown }
  /**
   * `--name WORD --name WORD`. `parse` is also called, with no words, if the flag is absent. Of words with the same
   * `keyOf`, the last one counts, with a warning.
   */
  | { readonly kind: "repeated"; parse(words: readonly string[], flag: string): unknown; keyOf?(word: string): string };

function describeValue(value: unknown): string {
  if (typeof value === "string") return `"${value}"`;
  if (typeof value === "function") return "a function";
  if (Array.isArray(value)) return `[${value.map(describeValue).join(", ")}]`;
  return typeof value === "object" && value !== null ? "an object" : String(value);
}

/** A type whose values are those that pass `accepts`. `expected` completes the sentence "It must be …". */
export function valueType<Value>(
  expected: string,
  accepts: (value: unknown) => boolean,
  flagSyntax?: FlagSyntax,
): ValueType<Value> {
  return {
    flagSyntax,
    check(value, label) {
      if (accepts(value)) return value as Value;
      throw new InputError(`${label} is ${describeValue(value)}, but must be ${expected}.`);
    },
  };
}

/** The flag's word is the value. */
export const TEXT_FLAG: FlagSyntax = { kind: "single", parse: (word) => word };

/** A word that is a number becomes one. Any other word is left for the type's check to accept or refuse. */
export const NUMBER_FLAG: FlagSyntax = { kind: "single", parse: (word) => parseNumber(word) ?? word };

export const isText = (value: unknown): value is string => typeof value === "string";
export const isNumber = (value: unknown): value is number => typeof value === "number" && !Number.isNaN(value);
export const isMapping = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

export const boolean = valueType<boolean>("true or false", (value) => typeof value === "boolean", { kind: "switch" });
export const text = valueType<string>("text", isText, TEXT_FLAG);
export const finiteNumber = valueType<number>("a finite number", Number.isFinite, NUMBER_FLAG);

/** A number, or text that the option's user parses, such as "gaussian(15, 1)". */
export const numberOrText = valueType<number | string>(
  "a number or text",
  (value) => isNumber(value) || isText(value),
  TEXT_FLAG,
);

/** `reason` is added to the message about a value that is out of range, as in " for 3 parameters". */
export function wholeNumber(min: number, max = Number.MAX_SAFE_INTEGER, reason = ""): ValueType<number> {
  const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
  return valueType(
    `a whole number ${range}${reason}`,
    (value) => isNumber(value) && Number.isInteger(value) && value >= min && value <= max,
    NUMBER_FLAG,
  );
}

export function positiveNumber(below = Infinity): ValueType<number> {
  return valueType(
    below < Infinity ? `above 0 and below ${below}` : "above 0 and finite",
    (value) => isNumber(value) && value > 0 && value < below,
    NUMBER_FLAG,
  );
}

export function numberOfAtLeast(min: number): ValueType<number> {
  return valueType(
    `a finite number of at least ${min}`,
    (value) => isNumber(value) && value >= min && value < Infinity,
    NUMBER_FLAG,
  );
}

const SECONDS_PER_UNIT: Record<string, number> = { s: 1, ks: 1e3, Ms: 1e6, m: 60, min: 60, h: 3600, d: 86400 };

/** Seconds, from "90", "30m", "1.5h", "2d", or Slurm's "[days-]hours:minutes:seconds" and "minutes:seconds". */
function parseDuration(word: string, flag: string): number {
  const written = word.trim();
  const clock = /^(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)$/.exec(written);
  if (clock) return [86400, 3600, 60, 1].reduce((total, unit, i) => total + unit * Number(clock[i + 1] ?? 0), 0);
  const [, amount, unit = "s"] = /^(.*?)\s*(s|ks|Ms|m|min|h|d)?$/s.exec(written)!;
  const seconds = (parseNumber(amount) ?? NaN) * SECONDS_PER_UNIT[unit];
  if (seconds >= 0) return seconds;
  throw new InputError(`${flag} is "${written}", but must be a time such as 90s, 30m, 12h or 23:30:00.`);
}

/** A time: seconds in the library, and a number with any unit on the command line. */
export function duration(seconds: ValueType<number> = positiveNumber()): ValueType<number> {
  return { ...seconds, flagSyntax: { kind: "single", parse: parseDuration } };
}

/** One of some words. A table of variants, such as the step samplers, gives its keys. */
export function oneOf<const Word extends string>(
  words: readonly Word[] | Readonly<Record<Word, unknown>>,
): ValueType<Word> {
  const choices: readonly string[] = Array.isArray(words) ? words : Object.keys(words);
  return {
    choices,
    flagSyntax: TEXT_FLAG,
    check(value, label) {
      if (isText(value) && choices.includes(value)) return value as Word;
      throw new InputError(`${label} ${describeValue(value)} is not known. ${suggest(String(value), choices)}`);
    },
  };
}

/** One of some words, written in any case or as a plural. The check returns the word as it is listed. */
export function oneOfAnyCase(words: readonly string[]): ValueType<string> {
  return {
    choices: words,
    flagSyntax: TEXT_FLAG,
    check(value, label) {
      const written = isText(value) ? value.toLowerCase() : undefined;
      const word = words.find((listed) => [listed.toLowerCase(), `${listed.toLowerCase()}s`].includes(written!));
      if (word !== undefined) return word;
      throw new InputError(`${label} is ${describeValue(value)}. ${suggest(String(value), words)}`);
    },
  };
}

/** `--name A --name B`, as a list of the words. */
export const REPEATED_FLAG: Extract<FlagSyntax, { kind: "repeated" }> = {
  kind: "repeated",
  parse: (words) => (words.length > 0 ? words : undefined),
};

/** A list of texts. One text alone counts as a list of one. */
export const textList: ValueType<readonly string[]> = {
  flagSyntax: REPEATED_FLAG,
  check(value, label) {
    const list = isText(value) ? [value] : value;
    if (Array.isArray(list) && list.every(isText)) return list;
    throw new InputError(`${label} is ${describeValue(value)}, but must be a list of texts.`);
  },
};

/** Reads the words of `--flag NAME=VALUE --flag NAME=VALUE`. */
export function parseAssignments(words: readonly string[], flag: string): Record<string, string> {
  const pairs = words.map((word) => {
    const match = /^([^=]+)=(.+)$/s.exec(plainPunctuation(word));
    if (!match) throw new InputError(`${flag} "${word}" is not NAME=VALUE. Write it as in ${flag} tbabs.nH=0.05.`);
    return [match[1].trim(), match[2]];
  });
  // Of two spellings of one name the later counts, so a name that is repeated must take its later place.
  return Object.fromEntries(pairs.filter(([name], i) => pairs.findLastIndex(([other]) => other === name) === i));
}

/** The NAME of NAME=VALUE, or "" if the word is no assignment. */
export const assignedName = (word: string): string => /^([^=]*)=/.exec(word)?.[1].trim() ?? "";

/** Values by name: an object in the library, and NAME=VALUE on the command line. */
export function assignments<Value>(values: ValueType<Value>): ValueType<Readonly<Record<string, Value>>> {
  return {
    flagSyntax: { kind: "repeated", parse: parseAssignments, keyOf: assignedName },
    check(mapping, label) {
      if (!isMapping(mapping))
        throw new InputError(
          `${label} is ${describeValue(mapping)}, but must be an object with a value for each name.`,
        );
      for (const [name, value] of Object.entries(mapping)) values.check(value, `${label}: ${name}`);
      return mapping as Record<string, Value>;
    },
  };
}

export function callback<Callback extends (...args: never[]) => unknown>(): ValueType<Callback> {
  return valueType("a function", (value) => typeof value === "function");
}
