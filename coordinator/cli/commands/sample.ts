import { sample } from "../../features/sample/index.js";
import { RUN_OPTIONS } from "../../run/options.js";
import { defineCommand } from "../command.js";
import { RUN_FLAGS, withOutFolder } from "../common.js";
import { runWithProgress } from "../run-with-progress.js";
import { formatRun } from "../terminal.js";

export const sampleCommand = defineCommand({
  usage: "sample <problem>",
  summary: "Sample any likelihood, from a problem module",
  arguments: { problem: { help: "A .mjs, .js, .ts or .py file" } },
  options: RUN_OPTIONS,
  flags: RUN_FLAGS,
  examples: ["eggbox.mjs --seed 1 --out run"],
  async run(invocation) {
    const {
      args: [problem],
      options,
    } = invocation;
    await runWithProgress(
      invocation,
      (live) => sample(problem, { ...withOutFolder(options, problem, "run"), ...live }),
      formatRun,
    );
  },
});
