import type { CommandModule, InferredOptionTypes } from "yargs";
import { report } from "../../features/simulate/index.js";
import { toJson } from "../../store/run-files.js";
import { number, several, text } from "../flag-kinds.js";
import { optionsOf } from "../flag-values.js";
import { DISPLAY_FLAGS, HARMLESS_FLAGS, JSON_FLAG } from "../flags.js";
import { showNotice, writeStdout } from "../terminal.js";

const OWN_FLAGS = {
  ...DISPLAY_FLAGS,
  residuals: text("sigma, ratio or difference [default: sigma]", "Plots:"),
  overlay: several("Another run, for the corner plot; repeatable", "Plots:"),
  simulations: number("simulations", "For the p-values [default: 999, or 399 for many bins]", "Checks:"),
} as const;
const FLAGS = { ...HARMLESS_FLAGS, ...OWN_FLAGS, ...JSON_FLAG } as const;

export const reportCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { run: string }> = {
  command: "report <run>",
  describe: "Check a run and draw its plots and report.html, also if it is unfinished or UltraNest's",
  builder: (yargs) =>
    yargs
      .positional("run", { type: "string", demandOption: true, describe: "The run's folder" })
      .options(FLAGS)
      .example('$0 report run --x-unit angstrom --rebin "snr(5)" --residuals ratio --png', ""),
  async handler(flags) {
    const made = await report(flags.run, { ...optionsOf(flags, OWN_FLAGS), onNotice: showNotice });
    writeStdout(
      flags.json
        ? toJson(made)
        : [...made.verdict.map((own) => own.text), `The report is ${made.file}.`, ""].join("\n"),
    );
  },
};
