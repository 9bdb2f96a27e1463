// Building blocks for the zod schemas of the files that users write, with error messages in the user's terms.
import * as z from "zod";
import { InputError } from "./errors.js";
import type { UnparsedKeys } from "./key-aliases.js";
import { suggest } from "./text.js";

export { findKey, normalizeSpelling, resolveAliases, type UnparsedKeys } from "./key-aliases.js";

/** One of `words`, in any case and with any space around it. The error suggests the nearest word. */
export function oneOf<const Words extends readonly string[]>(words: Words): z.ZodType<Words[number]> {
  return z.preprocess(
    (value) => (typeof value === "string" ? value.trim().toLowerCase() : value),
    z.enum(words, { error: ({ input }) => `${JSON.stringify(input)} is not known. ${suggest(String(input), words)}` }),
  );
}

/**
 * A mapping that has no keys but those of `shape`. The error for an unknown key suggests the nearest known one.
 * A key with nothing after it, which YAML reads as null, counts as left out.
 */
export function strictMapping<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const strict = z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `unknown key "${issue.keys[0]}". ${suggest(issue.keys[0], Object.keys(shape))}`
        : `expected "key: value" lines with the keys ${Object.keys(shape).join(", ")}.`,
  });
  return z.preprocess(withoutNullValues, strict);
}

function withoutNullValues(value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([, entry]) => entry !== null));
}

/** Text that is not empty once trimmed. `expected` completes the error's "Give …", as in "a file name". */
export function nonEmptyText(expected: string): z.ZodString {
  const error = ({ input }: { input?: unknown }): string => {
    const fault = input === undefined || input === "" ? "it is missing" : `${JSON.stringify(input)} is not text`;
    return `${fault}. Give ${expected}.`;
  };
  return z.string({ error }).trim().min(1, { error });
}

/** A mapping from names of the user's choice to numbers or text. `expected` completes the error's "Give …". */
export function namedValues(expected: string): z.ZodType<Record<string, string | number>> {
  const value = z.union([z.number(), z.string()], {
    error: ({ input }) => {
      const fault = input === null ? "it has no value" : `${JSON.stringify(input) ?? input} cannot be used`;
      return `${fault}. Give ${expected}.`;
    },
  });
  return z.record(z.string(), value, { error: 'expected one "name: value" line for each.' });
}

/**
 * Returns `value` as `schema` parses it, or throws an InputError that names one fault and its place, as in
 * `data: entry 2: unknown key "rnage". …`. An unknown key is reported first, because it often causes the other faults.
 */
export function parseWithSchema<Schema extends z.ZodType>(schema: Schema, value: unknown): z.output<Schema> {
  // A file is checked once, so compiling a parser for it would cost more than it saves.
  const result = schema.safeParse(value, { jitless: true });
  if (result.success) return result.data;
  const { issues } = result.error;
  const { path, message } = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  const place = path.map((step) => (typeof step === "number" ? `entry ${step + 1}` : String(step)));
  throw new InputError([...place, message].join(": "));
}

/** A value that `parse` converts. An InputError that `parse` throws is reported at the value's key. */
export function parsedBy<Value>(parse: (value: unknown) => Value): z.ZodType<Value> {
  return z.unknown().transform((value, context) => {
    try {
      return parse(value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.addIssue(error.message);
      return z.NEVER;
    }
  });
}

/** A key that has other names. Its schema gives its type, and its default if it has one. */
export interface KeyDeclaration<Schema extends z.ZodType = z.ZodType> {
  readonly schema: Schema;
  readonly aliases: readonly string[];
}

/**
 * The keys of a mapping, by their documented names. Such a mapping is read in two steps, so that the command line can
 * replace a value in between: `resolveAliases` checks the keys, and `parseKeys` checks the values.
 */
export type KeyTable = Readonly<Record<string, KeyDeclaration>>;
export type ParsedKeys<Table extends KeyTable> = { [Name in keyof Table]: z.output<Table[Name]["schema"]> };

export function declareKey<Schema extends z.ZodType>(schema: Schema, ...aliases: string[]): KeyDeclaration<Schema> {
  return { schema, aliases };
}

/** Parses each value by its key's schema, and fills in the defaults. Keys that `table` does not have are dropped. */
export function parseKeys<Table extends KeyTable>(table: Table, values: UnparsedKeys<Table>): ParsedKeys<Table> {
  const shape = Object.fromEntries(Object.entries(table).map(([name, { schema }]) => [name, schema]));
  return parseWithSchema(z.object(shape), withoutNullValues(values)) as ParsedKeys<Table>;
}
