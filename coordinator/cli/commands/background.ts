import { plural } from "../../../shared/text.js";
import { fitBackground, trainBackground } from "../../features/background/index.js";
import { BACKGROUND_OPTIONS, TRAIN_OPTIONS } from "../../features/background/options.js";
import type { Training } from "../../features/background/results.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG, withOutFolder } from "../common.js";
import { showNotice, showResult, showStudy } from "../terminal.js";

const fitSubcommand = defineCommand({
  usage: "fit <spectrum>",
  summary: "Choose the model of a spectrum's background, and check it",
  arguments: { spectrum: { help: "The source's spectrum" } },
  options: BACKGROUND_OPTIONS,
  flags: JSON_FLAG,
  ignoresRunFlags: true,
  async run({ args: [spectrum], options, flags }) {
    const result = await fitBackground(spectrum, {
      ...withOutFolder(options, spectrum, "background"),
      onNotice: showNotice,
    });
    showStudy(result, flags.json);
  },
});

function formatTraining({ file, components, channels, stacks, spectra }: Training): string {
  return (
    `${file} has ${plural(components, "component")} in channels ${channels.join(" to ")}, ` +
    `from ${plural(stacks, "stack")} of ${spectra} spectra.\n`
  );
}

const trainSubcommand = defineCommand({
  usage: "train <spectra..>",
  summary: "Make a template for pca from background spectra",
  arguments: { spectra: { help: "Background spectra of one detector" } },
  options: TRAIN_OPTIONS,
  flags: JSON_FLAG,
  ignoresRunFlags: true,
  async run({ args: spectra, options, flags }) {
    showResult(await trainBackground(spectra, { ...options, onNotice: showNotice }), flags.json, formatTraining);
  },
});

export const backgroundCommand = defineCommand({
  usage: "background",
  summary: "Fit a background alone, or train a template",
  subcommands: [fitSubcommand, trainSubcommand],
});
