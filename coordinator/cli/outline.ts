// A command's definition as plain text, for shell completion and the reference page.
import { type Command, nameOf } from "./command.js";
import { describeFlag, type FlagDescription, flaggedOptions } from "./flags.js";

export interface Outline {
  readonly name: string;
  readonly aliases: readonly string[];
  /** As in "fit <files..>". */
  readonly usage: string;
  readonly summary: string;
  readonly positionals: readonly {
    readonly name: string;
    readonly summary: string;
    readonly choices: readonly string[];
  }[];
  readonly flags: readonly FlagDescription[];
  /** What follows the command's name. */
  readonly examples: readonly string[];
  readonly subcommands: readonly Outline[];
  /** Whether its parent runs it when no subcommand is named. */
  readonly isDefault: boolean;
}

export function outlineOf(command: Command): Outline {
  const { usage, aliases = [], summary, examples = [], subcommands = [], isDefault = false } = command;
  return {
    name: nameOf(command),
    aliases,
    usage,
    summary,
    positionals: Object.entries(command.arguments ?? {}).map(([name, { help, choices = [] }]) => ({
      name,
      summary: help,
      choices,
    })),
    flags: flaggedOptions({ ...command.options, ...command.flags }).map(([name, declared]) =>
      describeFlag(name, declared),
    ),
    examples,
    subcommands: subcommands.map(outlineOf),
    isDefault,
  };
}
