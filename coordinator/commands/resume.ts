import type { CommandModule, InferredOptionTypes } from "yargs";
import { resume } from "../index.js";
import { EXECUTION_FLAGS } from "./flags.js";
import { attend } from "./terminal.js";

export const resumeCommand: CommandModule<object, InferredOptionTypes<typeof EXECUTION_FLAGS> & { run: string }> = {
  command: "resume <run>",
  describe: "Go on with a run that was stopped or killed",
  builder: (yargs) =>
    yargs
      .positional("run", { type: "string", demandOption: true, describe: "The run's folder" })
      .options(EXECUTION_FLAGS),
  async handler({ run, json, workers }) {
    await attend(run, json, (shown) => resume(run, { workers, ...shown }));
  },
};
