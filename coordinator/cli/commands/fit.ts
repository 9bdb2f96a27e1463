import type { CommandModule, InferredOptionTypes } from "yargs";
import { fit } from "../../features/library.js";
import { formatResult } from "../../report/summary.js";
import { fitOverrides, runOptions } from "../flag-values.js";
import { FIT_FILES, FIT_FLAGS, RUN_FLAGS } from "../flags.js";
import { runWithProgress } from "../run-with-progress.js";

export const FLAGS = { ...FIT_FLAGS, ...RUN_FLAGS };

export const fitCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { files: string[] }> = {
  command: "fit <files..>",
  describe: "Fit X-ray spectra or images: a fit file, or data with --model",
  builder: (yargs) =>
    yargs
      .positional("files", FIT_FILES)
      .options(FLAGS)
      .example("$0 fit source.yaml --seed 1 --out run", "")
      .example('$0 fit source.pi --model "tbabs * powerlaw" --range 0.5:7', ""),
  async handler(flags) {
    await runWithProgress(
      flags,
      (shown) => fit(flags.files, { ...fitOverrides(flags), ...runOptions(flags, flags.files[0]), ...shown }),
      formatResult,
    );
  },
};
