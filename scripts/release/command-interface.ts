// Reads a checkout's commands, positionals and flags from its own --help, and finds the flags that the help hides.
import { tmpdir } from "node:os";
import { runCommand, startCommand } from "./checkout.js";

/** Flags are given by every spelling, without dashes. */
export interface CommandInterface {
  /** As in "<campaign> <fit>" or "[files..]". */
  readonly positionals: string;
  readonly aliases: readonly string[];
  /** Whether the parent command runs this one when no subcommand is named. */
  readonly isDefault: boolean;
  /** Flags without a value. Each may be negated, as in --no-report. */
  readonly switches: readonly string[];
  /** Flags that take one value. */
  readonly values: readonly string[];
  /** Flags that take a value and may be repeated. */
  readonly lists: readonly string[];
  /** Flags that are accepted but not in the help, as they are typed: "--seed 1", "--no-report". */
  readonly hidden?: readonly string[];
}

const UNKNOWN_FLAG = "qqqqqqqq";

type Flags = Pick<CommandInterface, "switches" | "values" | "lists">;
type Heading = Omit<CommandInterface, keyof Flags>;

/** The entries of a help text. Each starts on a line that matches `start`, and takes in the indented lines below. */
function helpEntries(help: string, start: RegExp): string[] {
  const entries: string[] = [];
  let isInEntry = false;
  for (const line of help.split("\n")) {
    if (start.test(line)) {
      entries.push(line);
      isInEntry = true;
    } else if (isInEntry && line.startsWith(" ")) entries[entries.length - 1] += `\n${line}`;
    else isInEntry = false;
  }
  return entries;
}

function flagsIn(help: string): Flags {
  const flags = { switches: [] as string[], values: [] as string[], lists: [] as string[] };
  for (const entry of helpEntries(help, /^ {2,6}--?\w/)) {
    const spellings = /^ *((?:--?[\w-]+(?:, )?)+)/.exec(entry)![1].split(", ");
    const names = spellings.map((spelling) => spelling.replace(/^-+/, ""));
    if (entry.includes("[boolean]")) flags.switches.push(...names);
    else if (entry.includes("[array]")) flags.lists.push(...names);
    else flags.values.push(...names);
  }
  return flags;
}

/** The commands that a help text lists, by their full names, such as "slurm fit". */
function commandsIn(help: string): [name: string, heading: Heading][] {
  const section = /^Commands:\n(.*?)\n\n/ms.exec(help)?.[1] ?? "";
  return helpEntries(section, /^ {2}rookery /).map((entry) => {
    const [, name, positionals] = /^ {2}rookery((?: [\w-]+)+)((?: [<[]\S+)*)/.exec(entry)!;
    const aliases = /\[aliases: (.*?)\]/.exec(entry)?.[1].split(", ") ?? [];
    return [name.trim(), { positionals: positionals.trim(), aliases, isDefault: entry.includes("[default]") }];
  });
}

/** Every command and subcommand, with the flags of its help. This starts one process for each. */
export async function readCommands(checkout: string): Promise<Record<string, CommandInterface>> {
  const helpOf = (name: string): Promise<string> => runCommand(checkout, `${name} --help`, tmpdir());
  const commands: Record<string, CommandInterface> = {};
  const pending = commandsIn(await helpOf(""));
  for (const [name, heading] of pending) {
    const help = await helpOf(name);
    commands[name] = { ...heading, ...flagsIn(help) };
    pending.push(...commandsIn(help));
  }
  return commands;
}

/**
 * The names of those of `typedFlags` that a command refuses as unknown. A flag that no command has is added, so that
 * the command stops at its parser and does no work.
 */
export async function refusedFlags(
  checkout: string,
  name: string,
  positionals: string,
  typedFlags: readonly string[],
): Promise<string[]> {
  const placeholders = (positionals.match(/<\S+>/g) ?? []).map(() => "placeholder");
  // Twice, as `nh` would take a placeholder and one unknown flag for RA and DEC.
  const line = [name, ...placeholders, ...typedFlags, `--${UNKNOWN_FLAG} --${UNKNOWN_FLAG}`].join(" ");
  const { status, stderr } = await startCommand(checkout, line, tmpdir()).exit;
  // Most commands list the unknown flags. `nh` takes them for coordinates, and quotes them as they were typed.
  const bareName = (word: string): string => word.replace(/^--(no-)?/, "");
  const named = stderr.split(/[^\w-]+/).map(bareName);
  if (status !== 2 || !named.includes(UNKNOWN_FLAG))
    throw new Error(`"rookery ${line}" did not refuse an unknown flag as expected. It said: ${stderr}`);
  return typedFlags.map((typed) => bareName(typed.split(" ")[0])).filter((flag) => named.includes(flag));
}

/** A hidden flag is another command's, which this one tolerates. So each command is offered all the others' flags. */
export async function withHiddenFlags(
  checkout: string,
  commands: Readonly<Record<string, CommandInterface>>,
): Promise<Record<string, CommandInterface>> {
  const flagsOf = ({ switches, values, lists }: Flags): string[] => [...switches, ...values, ...lists];
  const allFlags = [...new Set(Object.values(commands).flatMap(flagsOf))];
  const allSwitches = new Set(Object.values(commands).flatMap(({ switches }) => switches));
  const asTyped = (flag: string): string => (allSwitches.has(flag) ? `--no-${flag}` : `--${flag} 1`);
  const completed = { ...commands };
  for (const [name, command] of Object.entries(commands)) {
    const hasSubcommands = Object.keys(commands).some((other) => other.startsWith(`${name} `));
    if (hasSubcommands) continue;
    const unlisted = allFlags.filter((flag) => !flagsOf(command).includes(flag));
    const refused = await refusedFlags(checkout, name, command.positionals, unlisted.map(asTyped));
    // The parser also takes a positional's name as a flag, and ignores it.
    const isPositional = (flag: string): boolean => command.positionals.split(/\W+/).includes(flag);
    const hidden = unlisted.filter((flag) => !refused.includes(flag) && !isPositional(flag)).map(asTyped);
    if (hidden.length > 0) completed[name] = { ...command, hidden };
  }
  return completed;
}
