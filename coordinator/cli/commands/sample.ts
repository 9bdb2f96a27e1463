import type { CommandModule, InferredOptionTypes } from "yargs";
import { sample } from "../../features/library.js";
import { formatResult } from "../../report/summary.js";
import { runOptions } from "../flag-values.js";
import { PYTHON_FLAG, RUN_FLAGS } from "../flags.js";
import { runWithProgress } from "../run-with-progress.js";

export const FLAGS = { ...RUN_FLAGS, ...PYTHON_FLAG };

export const sampleCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { problem: string }> = {
  command: "sample <problem>",
  describe: "Sample any likelihood, from a problem module",
  builder: (yargs) =>
    yargs
      .positional("problem", { type: "string", demandOption: true, describe: "A .mjs, .js, .ts or .py file" })
      .options(FLAGS)
      .example("$0 sample eggbox.mjs --seed 1 --out run", ""),
  async handler(flags) {
    await runWithProgress(
      flags,
      (shown) => sample(flags.problem, { ...runOptions(flags, flags.problem), python: flags.python, ...shown }),
      formatResult,
    );
  },
};
