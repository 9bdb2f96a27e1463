import type { CommandModule, InferredOptionTypes } from "yargs";
import { evaluate } from "../../features/library.js";
import { formatEvaluation } from "../../report/summary.js";
import { toJson } from "../../store/run-files.js";
import { fitOverrides } from "../flag-values.js";
import { FIT_FILES, FIT_FLAGS, HARMLESS_FLAGS, JSON_FLAG } from "../flags.js";
import { showNotice, writeStdout } from "../terminal.js";

const FLAGS = { ...FIT_FLAGS, ...JSON_FLAG, ...HARMLESS_FLAGS };

export const evalCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { files: string[] }> = {
  command: "eval <files..>",
  describe: "The statistic at one point; free parameters not given by --set sit at their prior's median",
  builder: (yargs) =>
    yargs
      .positional("files", FIT_FILES)
      .options(FLAGS)
      .example("$0 eval source.yaml --set powerlaw.PhoIndex=1.9 --json", ""),
  async handler(flags) {
    const evaluation = await evaluate(flags.files, { ...fitOverrides(flags), onNotice: showNotice });
    writeStdout(flags.json ? toJson(evaluation) : formatEvaluation(evaluation));
  },
};
