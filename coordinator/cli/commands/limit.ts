import type { CommandModule, InferredOptionTypes } from "yargs";
import { formatNumber } from "../../../shared/text.js";
import { upperLimit } from "../../features/simulate/index.js";
import { table } from "../../report/summary.js";
import { toJson } from "../../store/run-files.js";
import { number } from "../flag-kinds.js";
import { fitOverrides } from "../flag-values.js";
import { DERIVED_FLAGS, FIT_FILES, HARMLESS_FLAGS, JSON_FLAG, SPECTRUM_FLAGS } from "../flags.js";
import { showNotice, writeStdout } from "../terminal.js";

const FLAGS = {
  ...HARMLESS_FLAGS,
  ...SPECTRUM_FLAGS,
  ...DERIVED_FLAGS,
  credibility: number("credibility", "The probability that the source is fainter [default: 0.9]", "Derived:"),
  ...JSON_FLAG,
} as const;

export const limitCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { files: string[] }> = {
  command: "limit <files..>",
  describe: "The upper limit on the flux of a source that was not detected",
  builder: (yargs) =>
    yargs
      .positional("files", { ...FIT_FILES, describe: "FIT.yaml, or one or more spectra" })
      .options(FLAGS)
      .example("$0 limit faint.pi --model powerlaw --set PhoIndex=2 --range 0.5:8 --credibility 0.9973", ""),
  async handler(flags) {
    const found = await upperLimit(flags.files, {
      ...fitOverrides(flags),
      credibility: flags.credibility,
      onNotice: showNotice,
    });
    if (flags.json) return void writeStdout(toJson(found));
    const rows = Object.entries(found.limits).map(([name, value]) => [
      name,
      `< ${formatNumber(value, 4)}`,
      found.units[name],
    ]);
    const shape = Object.entries(found.parameters).map(([name, value]) => `${name} = ${formatNumber(value)}`);
    const lines = [
      ...table([["Quantity", `At ${formatNumber(100 * found.credibility, 9)} % credibility`, "Unit"], ...rows]),
      "",
      `${formatNumber(found.counts, 7)} counts were seen, where the background gives ${formatNumber(found.background_counts, 4)}.`,
      `The prior is flat in flux${shape.length > 0 ? `, and ${shape.join(", ")}` : ""}.`,
    ];
    writeStdout(`${lines.join("\n")}\n`);
  },
};
