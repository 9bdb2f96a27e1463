// Warnings about options that were given, but have no effect. Each option declares when that is, in `unusedWhen`.
import type { Notice } from "../../shared/notices.js";
import type { OptionTable } from "./declaration.js";
import { negatedLabel, optionLabel } from "./describe.js";

type OnNotice = (notice: Notice) => void;

/** `facts` are what `unusedWhen` needs to know beyond the options, such as the method of a run that is resumed. */
export function unusedOptionWarnings(table: OptionTable, options: object, facts: object = {}): string[] {
  const situation = { ...options, ...facts } as never;
  return Object.entries(options).flatMap(([name, value]) => {
    // To ask for the default is not to ask for an effect.
    if (value === undefined || value === table[name]?.default) return [];
    const circumstance = table[name]?.unusedWhen?.(situation);
    if (!circumstance) return [];
    return `${value === false ? negatedLabel(name) : optionLabel(name)} has no effect ${circumstance}.`;
  });
}

/**
 * A warning about the call itself. It is no part of the results, which must not depend on such options. So without
 * `onNotice`, it becomes a warning of Node's.
 */
export function warnOfCall({ onNotice }: { readonly onNotice?: OnNotice }, text: string): void {
  if (onNotice) onNotice({ level: "warning", text });
  else process.emitWarning(text, "RookeryWarning");
}

export function warnOfUnusedOptions(
  table: OptionTable,
  options: object & { readonly onNotice?: OnNotice },
  facts?: object,
): void {
  for (const text of unusedOptionWarnings(table, options, facts)) warnOfCall(options, text);
}

/** The table, with each of the named options unused under one more condition. */
export function alsoUnusedWhen<Table extends OptionTable>(
  table: Table,
  names: readonly (keyof Table)[],
  unusedWhen: (situation: never) => string | false,
): Table {
  const changed = names.map((name) => {
    const declared = table[name];
    return [
      name,
      { ...declared, unusedWhen: (situation: never) => unusedWhen(situation) || declared.unusedWhen?.(situation) },
    ];
  });
  return { ...table, ...Object.fromEntries(changed) };
}

/** For the options that concern files, where the library may be called without a folder for them. */
export const withoutOut = ({ out }: { readonly out?: string }): string | false => out === undefined && 'without "out"';
