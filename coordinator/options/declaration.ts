// How an option is declared. The flag, the library's check, the published type, its doc comment and the reference page
// all follow from the one declaration:
//
//   export const LIMIT_OPTIONS = group("Limit", {
//     credibility: option(positiveNumber(1), { default: 0.9, help: "The probability that the source is fainter" }),
//   });
//   export interface LimitOptions extends OptionsOf<typeof LIMIT_OPTIONS> {}
import type { ValueType } from "./value-types.js";

export interface OptionDetails<Value> {
  /** What the option does, without a full stop. It serves the command's help and the library's doc comment. */
  readonly help: string;
  /** A constant, or a function of whatever the default depends on. A function needs a `defaultText`. */
  readonly default?: Value | ((...context: never[]) => Value);
  /** The default in words, where it is not a constant. */
  readonly defaultText?: string;
  readonly isRequired?: true;
  /** The heading under which the help lists the option. */
  readonly group?: string;
  /** What differs on the command line; or false, for an option that has no flag. */
  readonly flag?: false | { readonly aliases?: readonly string[]; readonly defaultText?: string };
  /** What UltraNest calls the option. A user who writes that is told our name. */
  readonly ultranestNames?: readonly string[];
  /**
   * When the option has no effect: words that complete "It has no effect …". A user who gives it then gets a warning.
   * The situation holds all the options, and the facts that the caller of `warnOfUnusedOptions` adds.
   */
  readonly unusedWhen?: (situation: never) => string | false | undefined;
  /** For a sampler's option: the further methods that it applies to, beside the method of its table. */
  readonly alsoForMethods?: readonly string[];
  /** For a sampler's option: whether `resume` may give it a new value. */
  readonly canChangeOnResume?: true;
}

export interface Option<Value = unknown> extends OptionDetails<Value> {
  readonly type: ValueType<Value>;
}

/** Options by their names in the library. The flag of `livePoints` is `--live-points`. */
export type OptionTable = Readonly<Record<string, Option>>;

type ValueOf<Declared> = Declared extends { readonly type: ValueType<infer Value> } ? Value : never;

type NamesWith<Table, Details> = { [Name in keyof Table]: Table[Name] extends Details ? Name : never }[keyof Table];

/** The type of the object in which a caller gives the options of a table. */
export type OptionsOf<Table> = {
  readonly [Name in Exclude<keyof Table, NamesWith<Table, { isRequired: true }>>]?: ValueOf<Table[Name]>;
} & { readonly [Name in NamesWith<Table, { isRequired: true }>]: ValueOf<Table[Name]> };

/** An option whose type also remembers the details from which other types are derived. */
export type DeclaredOption<Value, Details> = Omit<Option<Value>, "default"> & Details;

/** Declares one option. A mistyped key among the details is a compile error. */
export function option<Value, const Details extends OptionDetails<NoInfer<Value>>>(
  type: ValueType<Value>,
  details: Details & Record<Exclude<keyof Details, keyof Option>, never>,
): DeclaredOption<Value, { [Key in keyof Details & ("default" | "isRequired" | "canChangeOnResume")]: Details[Key] }> {
  return { ...(details as Details), type };
}

/** Puts options under one heading of the help. */
export function group<Table extends OptionTable>(heading: string, table: Table): Table {
  const entries = Object.entries(table).map(([name, declared]) => [name, { ...declared, group: heading }]);
  return Object.fromEntries(entries) as Table;
}

export function pickOptions<Table extends OptionTable, Name extends keyof Table>(
  table: Table,
  ...names: Name[]
): Pick<Table, Name> {
  return Object.fromEntries(names.map((name) => [name, table[name]])) as Pick<Table, Name>;
}

export function omitOptions<Table extends OptionTable, Name extends keyof Table>(
  table: Table,
  ...names: Name[]
): Omit<Table, Name> {
  const entries = Object.entries(table).filter(([name]) => !names.includes(name as Name));
  return Object.fromEntries(entries) as Omit<Table, Name>;
}

/** The options of a table that a resumed run may change. Each then defaults to the value that the run had. */
export function changeableOnResume<Table extends OptionTable>(
  table: Table,
): Pick<Table, NamesWith<Table, { canChangeOnResume: true }>> {
  const entries = Object.entries(table)
    .filter(([, declared]) => declared.canChangeOnResume)
    .map(([name, declared]) => [name, { ...declared, defaultText: "as before" }]);
  return Object.fromEntries(entries) as Pick<Table, NamesWith<Table, { canChangeOnResume: true }>>;
}

type ConstantDefaults<Table> = {
  readonly [Name in NamesWith<Table, { default: string | number | boolean }>]: ValueOf<Table[Name]>;
};

/** Fills in each constant default. The code that uses an option calls any default that is a function itself. */
export function withDefaults<Table extends OptionTable, Options extends object>(
  table: Table,
  options: Options,
): Options & ConstantDefaults<Table> {
  const filled = { ...options } as Record<string, unknown>;
  for (const [name, declared] of Object.entries(table))
    if (declared.default !== undefined && typeof declared.default !== "function") filled[name] ??= declared.default;
  return filled as Options & ConstantDefaults<Table>;
}
