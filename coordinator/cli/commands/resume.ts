import type { CommandModule, InferredOptionTypes } from "yargs";
import { resumeCampaign } from "../../features/campaign/index.js";
import { resume } from "../../features/library.js";
import { formatStudy, studyOf } from "../../report/study.js";
import { formatResult } from "../../report/summary.js";
import { holdsCampaign, holdsParts } from "../../store/run-files.js";
import { optionsOf } from "../flag-values.js";
import { EXECUTION_FLAGS, GOAL_FLAGS, PYTHON_FLAG } from "../flags.js";
import { runWithProgress } from "../run-with-progress.js";

export const FLAGS = { ...EXECUTION_FLAGS, ...PYTHON_FLAG, ...GOAL_FLAGS };

export const resumeCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { run: string }> = {
  command: "resume <run>",
  describe: "Go on with a run or campaign that was stopped or killed, or to tighter goals",
  builder: (yargs) =>
    yargs.positional("run", { type: "string", demandOption: true, describe: "The run's folder" }).options(FLAGS),
  async handler(flags) {
    const options = optionsOf(flags, FLAGS);
    if (!holdsCampaign(flags.run) && !holdsParts(flags.run))
      return runWithProgress(flags, (shown) => resume(flags.run, { ...options, ...shown }), formatResult);
    await runWithProgress(
      flags,
      (shown) => resumeCampaign(flags.run, { ...options, ...shown }),
      (result) => formatStudy(studyOf(result)),
    );
  },
};
