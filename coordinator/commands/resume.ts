import type { CommandModule, InferredOptionTypes } from "yargs";
import { resumeCampaign } from "../campaigns.js";
import { resume } from "../library.js";
import { formatStudy, studyOf } from "../report/study.js";
import { formatResult } from "../report/summary.js";
import { holdsCampaign, holdsParts } from "../store/run-files.js";
import { attend } from "./attend.js";
import { optionsOf } from "./flag-values.js";
import { EXECUTION_FLAGS, GOAL_FLAGS, PYTHON_FLAG } from "./flags.js";

export const FLAGS = { ...EXECUTION_FLAGS, ...PYTHON_FLAG, ...GOAL_FLAGS };

export const resumeCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { run: string }> = {
  command: "resume <run>",
  describe: "Go on with a run or campaign that was stopped or killed, or to tighter goals",
  builder: (yargs) =>
    yargs.positional("run", { type: "string", demandOption: true, describe: "The run's folder" }).options(FLAGS),
  async handler(flags) {
    const options = optionsOf(flags, FLAGS);
    if (!holdsCampaign(flags.run) && !holdsParts(flags.run))
      return attend(flags, (shown) => resume(flags.run, { ...options, ...shown }), formatResult);
    await attend(
      flags,
      (shown) => resumeCampaign(flags.run, { ...options, ...shown }),
      (result) => formatStudy(studyOf(result)),
    );
  },
};
