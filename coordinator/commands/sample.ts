import type { CommandModule, InferredOptionTypes } from "yargs";
import { sample } from "../index.js";
import { RUN_FLAGS, runOptions } from "./flags.js";
import { attend } from "./terminal.js";

export const sampleCommand: CommandModule<object, InferredOptionTypes<typeof RUN_FLAGS> & { problem: string }> = {
  command: "sample <problem>",
  describe: "Sample any likelihood, from a problem module",
  builder: (yargs) =>
    yargs
      .positional("problem", { type: "string", demandOption: true, describe: "A .mjs, .js or .cjs file" })
      .options(RUN_FLAGS)
      .example("$0 sample eggbox.mjs --seed 1 --out run", ""),
  async handler(flags) {
    const options = runOptions(flags, flags.problem);
    await attend(options.out, flags.json, (shown) => sample(flags.problem, { ...options, ...shown }));
  },
};
