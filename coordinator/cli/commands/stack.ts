import type { CommandModule, InferredOptionTypes } from "yargs";
import { InputError } from "../../../shared/errors.js";
import { parseNumber } from "../../../shared/text.js";
import { plainPunctuation } from "../../../shared/text-decoding.js";
import { stack } from "../../features/campaign/index.js";
import { text } from "../flag-kinds.js";
import { freeFolder, optionsOf } from "../flag-values.js";
import { HARMLESS_FLAGS, RUN_FLAGS, STUDY_FLAGS } from "../flags.js";
import { showNotice, showStudy } from "../terminal.js";

const GROUP = "Population:";
const OWN_FLAGS = {
  parameter: { ...text("Which parameter or flux of the runs", GROUP), alias: "name" },
  log: { type: "boolean", describe: "Stack log10 of it; LOW and HIGH are then logarithms", group: GROUP },
  prior: text('The prior of a file\'s samples, as in "gaussian(2, 0.2)" [default: flat]', GROUP),
  seed: { ...RUN_FLAGS.seed, group: GROUP },
  "live-points": { ...RUN_FLAGS["live-points"], group: GROUP },
  ...STUDY_FLAGS,
} as const;
const FLAGS = { ...HARMLESS_FLAGS, ...OWN_FLAGS } as const;

export const stackCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { inputs: string[] }> = {
  command: "stack <inputs..>",
  describe: "The population behind many posteriors, as a histogram and a Gaussian",
  builder: (yargs) =>
    yargs
      .positional("inputs", {
        type: "string",
        array: true,
        demandOption: true,
        describe: "SAMPLES.txt, runs, a catalogue or a campaign; then LOW HIGH BINS",
      })
      .options(FLAGS)
      .example("$0 stack samples.txt -80 80 11", "")
      .example("$0 stack sources-catalogue 1 3 8 --parameter PhoIndex", ""),
  async handler(flags) {
    const [inputs, words] = [flags.inputs.slice(0, -3), flags.inputs.slice(-3)];
    const [low, high, bins] = words.map((own) => parseNumber(plainPunctuation(String(own))));
    if (inputs.length === 0 || low === undefined || high === undefined || bins === undefined)
      throw new InputError(
        `"${words.join(" ")}" is not LOW HIGH BINS. Give those three numbers after the inputs, as in: rookery stack samples.txt 1 3 8`,
      );
    const out = flags.out || freeFolder(inputs.length > 1 ? "runs" : inputs[0], Boolean(flags.overwrite), "stack");
    showStudy(
      await stack(inputs, { ...optionsOf(flags, OWN_FLAGS), low, high, bins, out, onNotice: showNotice }),
      flags.json,
    );
  },
};
