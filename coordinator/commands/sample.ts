import type { CommandModule, InferredOptionTypes } from "yargs";
import { sample } from "../library.js";
import { PYTHON_FLAG, RUN_FLAGS, runOptions } from "./flags.js";
import { attend } from "./terminal.js";

const FLAGS = { ...RUN_FLAGS, ...PYTHON_FLAG };

export const sampleCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { problem: string }> = {
  command: "sample <problem>",
  describe: "Sample any likelihood, from a problem module",
  builder: (yargs) =>
    yargs
      .positional("problem", { type: "string", demandOption: true, describe: "A .mjs, .js, .ts or .py file" })
      .options(FLAGS)
      .example("$0 sample eggbox.mjs --seed 1 --out run", ""),
  async handler(flags) {
    const options = runOptions(flags, flags.problem);
    await attend(options.out, flags.json, (shown) =>
      sample(flags.problem, { ...options, python: flags.python, ...shown }),
    );
  },
};
