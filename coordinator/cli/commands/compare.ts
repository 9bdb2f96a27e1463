import type { CommandModule, InferredOptionTypes } from "yargs";
import { parseNumber } from "../../../shared/text.js";
import { compare } from "../../features/campaign/index.js";
import { number, text } from "../flag-kinds.js";
import { freeFolder, optionsOf } from "../flag-values.js";
import { HARMLESS_FLAGS, STUDY_FLAGS } from "../flags.js";
import { showNotice, showStudy } from "../terminal.js";

const OWN_FLAGS = {
  threshold: number("threshold", "Rule out what is this many times less probable [default: 30]", "Comparison:"),
  ...STUDY_FLAGS,
} as const;
const FLAGS = {
  ...HARMLESS_FLAGS,
  "prior-odds": text("One number for each run, as in 10:1 [default: equal]", "Comparison:"),
  ...OWN_FLAGS,
} as const;

export const compareCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { runs: string[] }> = {
  command: "compare <runs..>",
  describe: "Compare models by their evidences, and average their posteriors",
  builder: (yargs) =>
    yargs
      .positional("runs", {
        type: "string",
        array: true,
        demandOption: true,
        describe: "Finished runs on the same data, ours or UltraNest's",
      })
      .options(FLAGS)
      .example("$0 compare powerlaw-run absorbed-run line-run --prior-odds 2:2:1", ""),
  async handler(flags) {
    const priorOdds = flags["prior-odds"]
      ?.trim()
      .split(/\s*[:,\s]\s*/)
      .map((own) => parseNumber(own) ?? NaN);
    const out = flags.out || freeFolder("models", Boolean(flags.overwrite), "compared");
    showStudy(
      await compare(flags.runs, { ...optionsOf(flags, OWN_FLAGS), priorOdds, out, onNotice: showNotice }),
      flags.json,
    );
  },
};
