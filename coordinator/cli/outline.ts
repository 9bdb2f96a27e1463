// A command's definition as plain data, for shell completion and the reference.
import type { Argv, CommandModule, Options, PositionalOptions } from "yargs";

export interface Flag {
  /** With its dashes, and negated if that is the form in use: "--seed", "--no-report". */
  readonly name: string;
  readonly aliases: readonly string[];
  readonly takesValue: boolean;
  readonly summary: string;
  readonly group: string;
}

export interface Outline {
  readonly name: string;
  readonly aliases: readonly string[];
  /** As in "fit <files..>". */
  readonly usage: string;
  readonly summary: string;
  readonly positionals: { readonly name: string; readonly summary: string; readonly choices: readonly string[] }[];
  readonly flags: Flag[];
  readonly examples: string[];
  readonly subcommands: Outline[];
  /** Whether its parent runs it when no subcommand is named. */
  readonly isDefault: boolean;
}

type Definition = Pick<CommandModule, "command" | "aliases" | "describe"> & { readonly builder?: unknown };

function flagOf(name: string, { type, alias = [], describe = "", group = "" }: Options): Flag {
  const isNegated = describe.startsWith(`--no-${name}`);
  return {
    name: `--${isNegated ? "no-" : ""}${name}`,
    aliases: [alias].flat().map((own) => `--${own}`),
    takesValue: type !== "boolean",
    summary: describe,
    group: group.replace(/:$/, ""),
  };
}

/** yargs has no public way to read a definition back, so the builder is given a stand-in that takes notes. */
export function outlineOf({ command = [], aliases = [], describe, builder }: Definition): Outline {
  const [usage, ...others] = [command].flat();
  const outline: Outline = {
    name: usage.split(" ")[0],
    aliases: [aliases].flat(),
    usage,
    summary: describe || "",
    positionals: [],
    flags: [],
    examples: [],
    subcommands: [],
    isDefault: others.some((own) => own.startsWith("$0")),
  };
  const notes: Record<string, (...args: never[]) => void> = {
    positional: (name: string, { describe: summary = "", choices = [] }: PositionalOptions) =>
      outline.positionals.push({ name, summary, choices: choices.map(String) }),
    options: (flags: Record<string, Options>) =>
      outline.flags.push(...Object.entries(flags).flatMap(([name, own]) => (own.hidden ? [] : flagOf(name, own)))),
    example: (given: string | [string, string][]) =>
      outline.examples.push(...(typeof given === "string" ? [given] : given.map(([line]) => line))),
    command: (command: string | string[], describe: string, builder: unknown) =>
      outline.subcommands.push(outlineOf({ command, describe, builder })),
  };
  const recorder = new Proxy({} as Argv, {
    get:
      (_, method: string) =>
      (...args: never[]): Argv => {
        notes[method]?.(...args);
        return recorder;
      },
  });
  (builder as (yargs: Argv) => unknown)(recorder);
  return outline;
}
