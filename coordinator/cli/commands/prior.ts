import type { CommandModule, InferredOptionTypes } from "yargs";
import { formatNumber } from "../../../shared/text.js";
import { priorCheck } from "../../features/simulate/index.js";
import { table } from "../../report/summary.js";
import { toJson } from "../../store/run-files.js";
import { number, text } from "../flag-kinds.js";
import { fitOverrides, freeFolder, optionsOf } from "../flag-values.js";
import { DISPLAY_FLAGS, FIT_FILES, HARMLESS_FLAGS, JSON_FLAG, SPECTRUM_FLAGS } from "../flags.js";
import { showNotice, writeStdout } from "../terminal.js";

const OWN_FLAGS = {
  ...DISPLAY_FLAGS,
  draws: number("draws", "From the prior [default: 1000]", "Plots:"),
  seed: number("seed", "Of the draws [default: 1]", "Plots:"),
  out: text("A folder for the plot [default: a new one]", "Plots:"),
  overwrite: { type: "boolean", describe: "Replace a plot that is there", group: "Plots:" },
} as const;
const FLAGS = { ...HARMLESS_FLAGS, ...SPECTRUM_FLAGS, ...OWN_FLAGS, ...JSON_FLAG } as const;

export const priorCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { files: string[] }> = {
  command: "prior <files..>",
  describe: "Draw spectra from the prior over the data, before any fitting",
  builder: (yargs) =>
    yargs.positional("files", { ...FIT_FILES, describe: "FIT.yaml, or one or more spectra" }).options(FLAGS),
  async handler(flags) {
    const out = flags.out || freeFolder(flags.files[0], Boolean(flags.overwrite), "prior");
    const check = await priorCheck(flags.files, {
      ...fitOverrides(flags),
      ...optionsOf(flags, OWN_FLAGS),
      out,
      onNotice: showNotice,
    });
    const rows = check.spectra.map((own) => [
      own.file,
      formatNumber(own.counts, 7),
      ...[own.share_fainter, own.share_outside].map((share) => `${Math.round(100 * share)} %`),
    ]);
    const lines = [
      ...table([["Spectrum", "Counts", "Draws that are fainter", "Bins outside the 95 % band"], ...rows]),
      `The plot is in ${out}.`,
      "",
    ];
    writeStdout(flags.json ? toJson(check) : lines.join("\n"));
  },
};
