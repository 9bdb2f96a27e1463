import type { CommandModule, InferredOptionTypes } from "yargs";
import { agn } from "../../features/agn/index.js";
import type { AgnOptions } from "../../features/agn/options.js";
import { formatResult } from "../../report/summary.js";
import { fitOverrides, optionsOf, runOptions } from "../flag-values.js";
import { AGN_FIT_FLAGS, AGN_FLAGS, RUN_FLAGS } from "../flags.js";
import { runWithProgress } from "../run-with-progress.js";

export const FLAGS = { ...AGN_FLAGS, ...AGN_FIT_FLAGS, ...RUN_FLAGS };

export const FILES = {
  type: "string",
  array: true,
  describe: "Its spectra, or a list of them [default: FILENAME, or filenames.txt]",
} as const;

type AgnFlags = InferredOptionTypes<typeof FLAGS> & { files?: string[] };

export function agnOptions(flags: AgnFlags): AgnOptions & ReturnType<typeof runOptions> {
  return {
    ...fitOverrides(flags),
    ...optionsOf(flags, AGN_FLAGS),
    ...runOptions(flags, flags.files?.[0] ?? (process.env.FILENAME || "agn")),
  };
}

export const agnCommand: CommandModule<object, AgnFlags> = {
  command: "agn [files..]",
  describe: "An AGN's obscuration and intrinsic luminosity, from a faint spectrum",
  builder: (yargs) => yargs.positional("files", FILES).options(FLAGS).example("$0 agn source.pi --range 0.5:8", ""),
  async handler(flags) {
    const options = agnOptions(flags);
    await runWithProgress(flags, (shown) => agn(flags.files ?? [], { ...options, ...shown }), formatResult);
  },
};
