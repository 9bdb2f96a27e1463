#!/usr/bin/env node
import yargs, { type CommandModule } from "yargs";
import { tuneEngine } from "../shared/engine.js";
import { InputError, LikelihoodError, RunError } from "../shared/errors.js";
import { agnCommand } from "./commands/agn.js";
import { backgroundCommand } from "./commands/background.js";
import { campaignCommands, mergeCommand, rerunCommand } from "./commands/campaigns.js";
import { compareCommand } from "./commands/compare.js";
import { completionCommand } from "./commands/completion.js";
import { doctorCommand } from "./commands/doctor.js";
import { evalCommand } from "./commands/eval.js";
import { fitCommand } from "./commands/fit.js";
import { infoCommand } from "./commands/info.js";
import { keywordsCommand } from "./commands/keywords.js";
import { limitCommand } from "./commands/limit.js";
import { modelsCommand } from "./commands/models.js";
import { nhCommand } from "./commands/nh.js";
import { priorCommand } from "./commands/prior.js";
import { reportCommand } from "./commands/report.js";
import { resumeCommand } from "./commands/resume.js";
import { sampleCommand } from "./commands/sample.js";
import { simulateCommand } from "./commands/simulate.js";
import { slurmCommand } from "./commands/slurm.js";
import { stackCommand } from "./commands/stack.js";
import { statusCommand } from "./commands/status.js";
import { supernovaCommand } from "./commands/supernova.js";
import { EXIT, writeStdout } from "./commands/terminal.js";
import { workerCommand } from "./commands/worker.js";
import { VERSION } from "./version.js";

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

// A closed pipe or terminal must not end a run, whose results go to disk.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});

let action: (() => void | Promise<void>) | undefined;

/** Runs the handler after parsing. Given one that is asynchronous, yargs first lays out the whole help text, slowly. */
function deferred<Flags>(command: CommandModule<object, Flags>): CommandModule<object, Flags> {
  return { ...command, handler: (flags) => void (action = () => command.handler(flags)) };
}

function plainWords(words: string[]): string[] {
  // Those who know other wrappers put "--" before the command that is to be submitted.
  if (words[0] === "slurm") return words.filter((word) => word !== "--");
  // yargs takes a limit such as -1e2 for flags, but leaves one with a true minus sign alone.
  if (words[0] === "stack")
    return words.map((word) => (/^-[\d.]+(e[-+]?\d+|\.)$/i.test(word) ? word.replace("-", "\u2212") : word));
  return words;
}

try {
  await yargs(plainWords(process.argv.slice(2)))
    .scriptName("rookery")
    .locale("en")
    .version(VERSION)
    .command(deferred(fitCommand))
    .command(deferred(evalCommand))
    .command(deferred(sampleCommand))
    .command(deferred(resumeCommand))
    .command(deferred(statusCommand))
    .command(deferred(reportCommand))
    .command(deferred(priorCommand))
    .command(deferred(workerCommand))
    .command(deferred(simulateCommand))
    .command(deferred(compareCommand))
    .command(campaignCommands.map(deferred))
    .command(deferred(mergeCommand))
    .command(deferred(rerunCommand))
    .command(deferred(stackCommand))
    .command(deferred(agnCommand))
    .command(backgroundCommand((chosen) => (action = chosen)))
    .command(deferred(supernovaCommand))
    .command(deferred(limitCommand))
    .command(deferred(infoCommand))
    .command(deferred(keywordsCommand))
    .command(deferred(modelsCommand))
    .command(deferred(nhCommand))
    .command(slurmCommand((chosen) => (action = chosen)))
    .command(deferred(doctorCommand))
    .command(deferred(completionCommand))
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
  tuneEngine();
  await action?.();
} catch (error) {
  process.exitCode = report(error);
}
// A user's module may have left a timer or a socket open. Leave as soon as the output is out.
writeStdout("", () => process.stderr.write("", () => process.exit()));
