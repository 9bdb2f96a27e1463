// How a command is defined. The parser, the help, shell completion and the reference page all read these definitions.
import type { Notice } from "../../shared/notices.js";
import type { OptionsOf, OptionTable } from "../options/declaration.js";

/** A positional argument. */
export interface Argument {
  readonly help: string;
  readonly choices?: readonly string[];
  /** Whether "-" is a value, which stands for standard input. */
  readonly mayBeDash?: boolean;
}

/** What the user typed, once it is parsed. */
export interface Invocation<Options = object, Flags = object> {
  /** The positional arguments, in order. */
  readonly args: readonly string[];
  /** The values of the command's `options`, ready for the library, which checks them. */
  readonly options: Options;
  /** The values of the command's `flags`, checked. */
  readonly flags: Flags;
  /** Each flag of either kind that was given, by its option's name, as words for another command line. */
  readonly flagWords: Readonly<Record<string, readonly string[]>>;
  /** About words of the command line that have no effect. */
  readonly notices: readonly Notice[];
  /** Every command that there is. */
  readonly commands: readonly Command[];
}

export interface Command<Options extends OptionTable = OptionTable, Flags extends OptionTable = OptionTable> {
  /** The name and the arguments in yargs' syntax: <required>, [optional], and <several..>. */
  readonly usage: string;
  readonly aliases?: readonly string[];
  readonly summary: string;
  /** By their names in `usage`, in the same order. */
  readonly arguments?: Readonly<Record<string, Argument>>;
  /** The options of the library function behind the command. Each that can be written as a flag becomes one. */
  readonly options?: Options;
  /** The flags that only the command has. */
  readonly flags?: Flags;
  /** Accept --seed, --workers and --no-report, which scripts pass to every command, where it lacks them. */
  readonly ignoresRunFlags?: boolean;
  /** What follows the command's name. */
  readonly examples?: readonly string[];
  readonly subcommands?: readonly Command[];
  /** Whether this subcommand runs when none is named. */
  readonly isDefault?: boolean;
  /** Take a word that looks like an unknown flag as an argument, such as the declination -02:03:09. */
  readonly takesFlagLikeArguments?: boolean;
  /** Changes the words of the command line before they are parsed. */
  rewriteWords?(words: readonly string[]): string[];
  /** Missing if the command only has subcommands. */
  run?(invocation: Invocation<Partial<OptionsOf<Options>>, OptionsOf<Flags>>): void | Promise<void>;
}

/** Gives `run` the types of the command's options and flags. */
export function defineCommand<
  Options extends OptionTable = Record<never, never>,
  Flags extends OptionTable = Record<never, never>,
>(command: Command<Options, Flags>): Command<Options, Flags> {
  return command;
}

export const nameOf = ({ usage }: Pick<Command, "usage">): string => usage.split(" ")[0];
