import type { CommandModule, InferredOptionTypes } from "yargs";
import { agn } from "../agn.js";
import { formatResult } from "../report/summary.js";
import { attend } from "./attend.js";
import { fitOverrides, optionsOf, runOptions } from "./flag-values.js";
import { AGN_FLAGS, AGN_FIT_FLAGS, RUN_FLAGS } from "./flags.js";

export const FLAGS = { ...AGN_FLAGS, ...AGN_FIT_FLAGS, ...RUN_FLAGS };

export const agnCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { files?: string[] }> = {
  command: "agn [files..]",
  describe: "An AGN's obscuration and intrinsic luminosity, from a faint spectrum",
  builder: (yargs) =>
    yargs
      .positional("files", {
        type: "string",
        array: true,
        describe: "Its spectra, or a list of them [default: FILENAME, or filenames.txt]",
      })
      .options(FLAGS)
      .example("$0 agn source.pi --range 0.5:8", ""),
  async handler(flags) {
    const { files = [] } = flags;
    const options = {
      ...fitOverrides(flags),
      ...optionsOf(flags, AGN_FLAGS),
      ...runOptions(flags, files[0] ?? (process.env.FILENAME || "agn")),
    };
    await attend(flags, (shown) => agn(files, { ...options, ...shown }), formatResult);
  },
};
