import type { CommandModule, InferredOptionTypes } from "yargs";
import { InputError } from "../../../shared/errors.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { formatNumber } from "../../../shared/text.js";
import { simulate } from "../../features/simulate/index.js";
import { table } from "../../report/summary.js";
import { toJson } from "../../store/run-files.js";
import { duration, number, text } from "../flag-kinds.js";
import { fitOverrides, freeFolder, optionsOf } from "../flag-values.js";
import { HARMLESS_FLAGS, JSON_FLAG, SPECTRUM_FLAGS } from "../flags.js";
import { showNotice, writeStdout } from "../terminal.js";

const GROUP = "Simulation:";
const OWN_FLAGS = {
  exposure: duration("exposure", "Seconds, or as in 50ks [default: the spectrum's]", GROUP),
  "background-exposure": duration(
    "background-exposure",
    "The same for the background [default: in the same ratio as before]",
    GROUP,
  ),
  count: number("count", "How many independent simulations [default: 1]", GROUP),
  noise: { type: "boolean", describe: "--no-noise writes the expected counts", group: GROUP },
  seed: number("seed", "The same seed gives the same files [default: random]", GROUP),
  out: text("A folder, or a name that ends in .pi [default: a new folder]", GROUP),
  overwrite: { type: "boolean", describe: "Replace files that are there", group: GROUP },
} as const;
const FLAGS = { ...HARMLESS_FLAGS, ...SPECTRUM_FLAGS, ...OWN_FLAGS, ...JSON_FLAG } as const;
const MAX_LINES = 12;

export const simulateCommand: CommandModule<object, InferredOptionTypes<typeof FLAGS> & { files?: string[] }> = {
  command: "simulate [files..]",
  describe: "Simulate spectra and their backgrounds, as XSPEC's fakeit does",
  builder: (yargs) =>
    yargs
      .positional("files", { type: "string", array: true, describe: "FIT.yaml, spectra, a response, or a run" })
      .options(FLAGS)
      .example("$0 simulate run --exposure 200ks --out longer", "")
      .example(
        "$0 simulate ccd.rmf --arf ccd.arf --exposure 1e4 --model powerlaw --set PhoIndex=2 --set norm=1e-3",
        "",
      ),
  async handler(flags) {
    const files = flags.files?.length ? flags.files : [flags.rmf ?? []].flat();
    if (files.length === 0)
      throw new InputError("there is nothing to go by. Name a fit file, a spectrum, a response or a run.");
    const out = flags.out || freeFolder(files[0], Boolean(flags.overwrite), "simulated");
    const done = await simulate(files, {
      ...fitOverrides(flags),
      ...optionsOf(flags, OWN_FLAGS),
      out,
      onNotice: showNotice,
    });
    const spectra = done.spectra.map(({ channels, counts, model_counts: model, background, ...rest }) => ({
      ...rest,
      channels: channels.length,
      counts: sum(counts),
      model_counts: sum(model),
      background: background && { ...background, counts: sum(background.counts) },
    }));
    if (flags.json) return void writeStdout(toJson({ ...done, spectra }));
    const rows = spectra
      .slice(0, MAX_LINES)
      .map(({ file, exposure, counts, model_counts: model, background }) => [
        file!,
        ...[exposure, counts, model].map((value) => formatNumber(value, 7)),
        background ? `${formatNumber(background.counts, 7)} counts in ${background.file}` : "none",
      ]);
    const lines = [
      ...table([["Spectrum", "Exposure, s", "Counts", "Expected from the source", "Background"], ...rows]),
      ...(spectra.length > MAX_LINES ? [`and ${spectra.length - MAX_LINES} more`] : []),
      `Seed ${done.seed}${done.fit_files.length > 0 ? `; to fit: rookery fit ${done.fit_files[0]}` : ""}`,
    ];
    writeStdout(`${lines.join("\n")}\n`);
  },
};
