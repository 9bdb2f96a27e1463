// What yargs would pass over in silence: a word attached to a switch, a flag that is given twice, and surplus words.
import { InputError } from "../../shared/errors.js";
import type { Notice } from "../../shared/notices.js";
import { parseYesOrNo } from "../../shared/quantities.js";
import type { Option } from "../options/declaration.js";
import { flagName } from "../options/describe.js";
import type { Command } from "./command.js";
import type { ParsedFlag } from "./flags.js";

/**
 * Each value that a switch was given, in order. yargs keeps only the last, and reads `--name=WORD` as false for any word
 * but "true". Here a word that is neither yes nor no is kept, for the option's check to accept or refuse.
 */
export function switchValues(name: string, { flag }: Option, words: readonly string[]): (boolean | string)[] {
  const spellings = [flagName(name), ...((flag || {}).aliases ?? [])];
  return words.flatMap((word, i) => {
    const [, negation, spelling, attached] = /^--(no-)?([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
    if (!spellings.includes(spelling)) return [];
    if (attached !== undefined) return parseYesOrNo(attached) ?? attached;
    return !negation && words[i + 1] !== "false";
  });
}

const warning = (text: string): Notice => ({ level: "warning", text });

/** Notices about the words of one flag that do not count. */
export function overriddenWords(name: string, { type }: Option, parsed: ParsedFlag): Notice[] {
  const flag = `--${flagName(name)}`;
  const syntax = type.flagSyntax!;
  const words = [parsed].flat().map(String);
  if (syntax.kind === "single" && words.at(-1) === "" && !syntax.isWordOptional)
    return [warning(`${flag} is given an empty value. If that comes from a shell variable, check that it is set.`)];
  const keyOf = syntax.kind === "repeated" ? syntax.keyOf : () => "";
  if (!keyOf) return [];
  return [...new Set(words.map(keyOf))].flatMap((key) => {
    const rivals = words.filter((word) => keyOf(word) === key);
    if (new Set(rivals).size < 2) return [];
    const quoted = rivals.map((word) => `"${word}"`);
    return warning(`${flag} is given as ${quoted.join(" and as ")}. Only the last counts.`);
  });
}

/** yargs takes an argument's name as a flag too, as in `--run other`, and drops that if the argument is there. */
export function droppedArguments(command: Command, args: readonly string[], words: readonly string[]): Notice[] {
  return Object.keys(command.arguments ?? {}).flatMap((name) =>
    words.flatMap((word, i) => {
      const value = word === `--${name}` ? words[i + 1] : word.startsWith(`--${name}=`) && word.slice(name.length + 3);
      if (value === false || args.includes(value)) return [];
      return warning(`--${name} is not a flag of this command, and has no effect. It works on ${args.join(" ")}.`);
    }),
  );
}

/** yargs drops all that follows "--". */
export function refuseWordsAfterDashes(words: readonly string[], args: readonly string[]): void {
  const dropped = words.includes("--") ? words.slice(words.indexOf("--") + 1) : [];
  if (dropped.some((word) => !args.includes(word)))
    throw new InputError(`"${dropped.join(" ")}" comes after "--", and would not be read. Leave the "--" out.`);
}

/** For a command that takes arguments such as -02:03:09, which yargs cannot tell from unknown flags. */
export function refuseUnknownFlags(args: readonly string[]): void {
  const unknown = args.filter((word) => /^-+[a-z]/i.test(word));
  if (unknown.length > 0) throw new InputError(`Unknown argument: ${unknown.join(", ")}. See "rookery --help".`);
}
