import type { Argv, CommandModule } from "yargs";
import { plural } from "../../../shared/text.js";
import { fitBackground, trainBackground } from "../../features/agn/index.js";
import { toJson } from "../../store/run-files.js";
import { number, text } from "../flag-kinds.js";
import { freeFolder, optionsOf } from "../flag-values.js";
import { HARMLESS_FLAGS, JSON_FLAG, SPECTRUM_FLAGS, STUDY_FLAGS } from "../flags.js";
import { showNotice, showStudy, writeStdout } from "../terminal.js";

const { rmf, arf, background, range, ignore, quality } = SPECTRUM_FLAGS;
const FIT_FLAGS = {
  model: text("auto or pca [default: auto]", "Fit:"),
  templates: { ...SPECTRUM_FLAGS["background-templates"], alias: "background-templates" },
  rmf,
  arf,
  background,
  range,
  ignore,
  quality,
  seed: number("seed", "Of the check [default: 1]", "Fit:"),
  ...STUDY_FLAGS,
};
const GROUP = "Template:";
const TRAIN_FLAGS = {
  components: number("components", "At most this many [default: 10]", GROUP),
  channels: text("FIRST:LAST [default: those that have counts]", GROUP),
  "min-counts": number("min-counts", "Sum fainter spectra up to this [default: 10 for each channel]", GROUP),
  out: text("A folder, or a name that ends in .json [default: here, named after the detector]", GROUP),
  overwrite: { type: "boolean", describe: "Replace a template that is there", group: GROUP },
  ...JSON_FLAG,
} as const;

/** `defer` runs the chosen command once parsing is over. */
export function backgroundCommand(defer: (action: () => Promise<void>) => void): CommandModule {
  const builder = (yargs: Argv): Argv =>
    yargs
      .command(
        "fit <spectrum>",
        "Choose the model of a spectrum's background, and check it",
        (own) =>
          own
            .positional("spectrum", { type: "string", demandOption: true, describe: "The source's spectrum" })
            .options({ ...HARMLESS_FLAGS, ...FIT_FLAGS }),
        (flags) =>
          defer(async () => {
            const out = flags.out || freeFolder(flags.spectrum, Boolean(flags.overwrite), "background");
            showStudy(
              await fitBackground(flags.spectrum, { ...optionsOf(flags, FIT_FLAGS), out, onNotice: showNotice }),
              flags.json,
            );
          }),
      )
      .command(
        "train <spectra..>",
        "Make a template for pca from background spectra",
        (own) =>
          own
            .positional("spectra", { type: "string", array: true, demandOption: true, describe: "Of one detector" })
            .options({ ...HARMLESS_FLAGS, ...TRAIN_FLAGS }),
        (flags) =>
          defer(async () => {
            const made = await trainBackground(flags.spectra, {
              ...optionsOf(flags, TRAIN_FLAGS),
              onNotice: showNotice,
            });
            const words = `${made.file} has ${plural(made.components, "component")} in channels ${made.channels.join(" to ")}, from ${plural(made.stacks, "stack")} of ${made.spectra} spectra.\n`;
            writeStdout(flags.json ? toJson(made) : words);
          }),
      )
      .demandCommand(1, "Name what to do: fit or train");
  return { command: "background", describe: "Fit a background alone, or train a template", builder, handler: () => {} };
}
