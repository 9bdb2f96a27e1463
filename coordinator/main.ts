// The `rookery` command.
import yargs from "yargs";
import { tuneEngine } from "../shared/engine.js";
import { InputError, LikelihoodError, RunError } from "../shared/errors.js";
import { VERSION } from "../shared/version.js";
import { type Action, allCommands } from "./cli/command-list.js";
import { EXIT, writeStdout } from "./cli/terminal.js";

function report(error: unknown): number {
  if (error instanceof InputError || error instanceof LikelihoodError || error instanceof RunError) {
    process.stderr.write(`rookery: ${error.message}\n`);
    return error instanceof InputError ? EXIT.badInput : EXIT.fault;
  }
  process.stderr.write(
    `rookery: this is a fault in Rookery; please report it.\n${error instanceof Error ? error.stack : error}\n`,
  );
  return EXIT.fault;
}

function plainWords(words: string[]): string[] {
  // Those who know other wrappers put "--" before the command that is to be submitted.
  if (words[0] === "slurm") return words.filter((word) => word !== "--");
  // yargs takes a limit such as -1e2 for flags, but leaves one with a true minus sign alone.
  if (words[0] === "stack")
    return words.map((word) => (/^-[\d.]+(e[-+]?\d+|\.)$/i.test(word) ? word.replace("-", "\u2212") : word));
  return words;
}

async function parse(words: string[]): Promise<Action | undefined> {
  let action: Action | undefined;
  await yargs(plainWords(words))
    .scriptName("rookery")
    .locale("en")
    .version(VERSION)
    .command(allCommands((chosen) => (action = chosen)))
    .demandCommand(1, "Name a command")
    .recommendCommands()
    .strict()
    .alias("help", "h")
    .parserConfiguration({ "camel-case-expansion": false, "dot-notation": false, "parse-positional-numbers": false })
    .fail((message: string | null, error: Error | undefined) => {
      if (message === null) throw error;
      throw new InputError(`${message.replace(/\s*\n\s*/g, " ").replace(/(?<![.?])$/, ".")} See "rookery --help".`);
    })
    .parseAsync();
  return action;
}

export async function main(): Promise<void> {
  // A closed pipe or terminal must not end a run, whose results go to disk.
  for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
  // Node would call it a success if nothing were left to wait for.
  process.once("beforeExit", () =>
    process.exit(report(new RunError("it was left waiting for a promise that nothing can settle."))),
  );
  try {
    const action = await parse(process.argv.slice(2));
    tuneEngine();
    await action?.();
  } catch (error) {
    process.exitCode = report(error);
  }
  // A user's module may have left a timer or a socket open. Leave as soon as the output is out.
  writeStdout("", () => process.stderr.write("", () => process.exit()));
}
