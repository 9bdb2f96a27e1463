import { agn } from "../../features/agn/index.js";
import { AGN_RUN_OPTIONS } from "../../features/agn/options.js";
import { omitOptions } from "../../options/declaration.js";
import { defineCommand } from "../command.js";
import { RUN_FLAGS, withOutFolder } from "../common.js";
import { runWithProgress } from "../run-with-progress.js";
import { formatRun } from "../terminal.js";

/** The name that the run's folder is given by default. */
export const agnInputName = (files: readonly string[]): string => files[0] ?? (process.env.FILENAME || "agn");

export const agnCommand = defineCommand({
  usage: "agn [files..]",
  summary: "An AGN's obscuration and intrinsic luminosity, from a faint spectrum",
  arguments: { files: { help: "Its spectra, or a list of them [default: FILENAME, or filenames.txt]" } },
  options: omitOptions(AGN_RUN_OPTIONS, "python"),
  flags: RUN_FLAGS,
  examples: ["source.pi --range 0.5:8"],
  async run(invocation) {
    const { args: files, options } = invocation;
    await runWithProgress(
      invocation,
      (live) => agn(files, { ...withOutFolder(options, agnInputName(files), "run"), ...live }),
      formatRun,
    );
  },
});
