import type { CommandModule, InferredOptionTypes } from "yargs";
import { resume } from "../library.js";
import { attend } from "./attend.js";
import { EXECUTION_FLAGS, GOAL_FLAGS, optionsOf, PYTHON_FLAG } from "./flags.js";

export const FLAGS = { ...EXECUTION_FLAGS, ...PYTHON_FLAG, ...GOAL_FLAGS };

export const resumeCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { run: string }> = {
  command: "resume <run>",
  describe: "Go on with a run that was stopped or killed, or to tighter goals",
  builder: (yargs) =>
    yargs.positional("run", { type: "string", demandOption: true, describe: "The run's folder" }).options(FLAGS),
  async handler(flags) {
    await attend(flags, (shown) => resume(flags.run, { ...optionsOf(flags, FLAGS), ...shown }));
  },
};
