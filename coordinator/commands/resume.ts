import type { CommandModule, InferredOptionTypes } from "yargs";
import { resume } from "../library.js";
import { EXECUTION_FLAGS, optionsOf, PYTHON_FLAG } from "./flags.js";
import { attend } from "./terminal.js";

const FLAGS = { ...EXECUTION_FLAGS, ...PYTHON_FLAG };

export const resumeCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { run: string }> = {
  command: "resume <run>",
  describe: "Go on with a run that was stopped or killed",
  builder: (yargs) =>
    yargs.positional("run", { type: "string", demandOption: true, describe: "The run's folder" }).options(FLAGS),
  async handler(flags) {
    await attend(flags.run, flags.json, (shown) => resume(flags.run, { ...optionsOf(flags, FLAGS), ...shown }));
  },
};
