// The keys of a mapping that may be spelt in several ways. This needs no schema library, which is slow to load.
import { InputError } from "./errors.js";
import { suggest } from "./text.js";

/** Each key's other names, by its documented name. */
type AliasTable = Readonly<Record<string, { readonly aliases: readonly string[] }>>;
export type UnparsedKeys<Table extends AliasTable> = { [Name in keyof Table]?: unknown };

/** In lower case and without spaces, _ or -, so that "Shock speed" matches "shock_speed". */
export function normalizeSpelling(word: string): string {
  return word.toLowerCase().replace(/[\s_-]/g, "");
}

/** The documented name of the key that `spelling` stands for. */
export function findKey<Table extends AliasTable>(table: Table, spelling: string): (keyof Table & string) | undefined {
  const normalized = normalizeSpelling(spelling);
  return Object.keys(table).find((name) => [name, ...table[name].aliases].map(normalizeSpelling).includes(normalized));
}

/**
 * The values under their keys' documented names, in the order of `entries`. An unknown key is refused, and so is one
 * that is there twice. A key with nothing after it, which YAML reads as null, counts as left out.
 */
export function resolveAliases<Table extends AliasTable>(
  table: Table,
  entries: readonly (readonly [string, unknown])[],
): UnparsedKeys<Table> {
  const values: UnparsedKeys<Table> = {};
  for (const [spelling, value] of entries) {
    const name = findKey(table, spelling);
    if (!name) throw new InputError(`unknown key "${spelling}". ${suggest(spelling, Object.keys(table))}`);
    if (value === null || value === undefined) continue;
    if (name in values) throw new InputError(`"${name}" is given twice, the second time as "${spelling}". Keep one.`);
    values[name] = value;
  }
  return values;
}
