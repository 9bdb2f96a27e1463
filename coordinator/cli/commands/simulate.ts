import { InputError } from "../../../shared/errors.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { formatNumber } from "../../../shared/text.js";
import { simulate } from "../../features/simulate/index.js";
import { SIMULATE_OPTIONS } from "../../features/simulate/options.js";
import type { SimulatedSpectrum, Simulation } from "../../features/simulate/results.js";
import { splitFileList } from "../../input/named-files.js";
import { omitOptions } from "../../options/declaration.js";
import { alignColumns } from "../../report/columns.js";
import { defineCommand } from "../command.js";
import { JSON_FLAG, withOutFolder } from "../common.js";
import { showNotice, showResult } from "../terminal.js";

const MAX_LISTED_SPECTRA = 12;

interface SpectrumTotals extends Omit<SimulatedSpectrum, "channels" | "counts" | "model_counts" | "background"> {
  readonly channels: number;
  readonly counts: number;
  readonly model_counts: number;
  readonly background?: { readonly file?: string; readonly exposure: number; readonly counts: number };
}

/** The command prints totals, as the files have the counts in each channel. */
function totalsOf({ channels, counts, model_counts, background, ...rest }: SimulatedSpectrum): SpectrumTotals {
  return {
    ...rest,
    channels: channels.length,
    counts: sum(counts),
    model_counts: sum(model_counts),
    background: background && { ...background, counts: sum(background.counts) },
  };
}

function formatSimulation({ seed, fit_files: fitFiles }: Simulation, spectra: readonly SpectrumTotals[]): string {
  const rows = spectra
    .slice(0, MAX_LISTED_SPECTRA)
    .map(({ file, exposure, counts, model_counts, background }) => [
      file!,
      ...[exposure, counts, model_counts].map((value) => formatNumber(value, 7)),
      background ? `${formatNumber(background.counts, 7)} counts in ${background.file}` : "none",
    ]);
  return [
    ...alignColumns([["Spectrum", "Exposure, s", "Counts", "Expected from the source", "Background"], ...rows]),
    ...(spectra.length > MAX_LISTED_SPECTRA ? [`and ${spectra.length - MAX_LISTED_SPECTRA} more`] : []),
    `Seed ${seed}${fitFiles.length > 0 ? `; to fit: rookery fit ${fitFiles[0]}` : ""}`,
    "",
  ].join("\n");
}

export const simulateCommand = defineCommand({
  usage: "simulate [files..]",
  summary: "Simulate spectra and their backgrounds, as XSPEC's fakeit does",
  arguments: { files: { help: "FIT.yaml, spectra, a response, or a run" } },
  options: omitOptions(SIMULATE_OPTIONS, "flux", "distance", "redshift"),
  flags: JSON_FLAG,
  ignoresRunFlags: true,
  examples: [
    "run --exposure 200ks --out longer",
    "ccd.rmf --arf ccd.arf --exposure 1e4 --model powerlaw --set PhoIndex=2 --set norm=1e-3",
  ],
  async run({ args, options, flags }) {
    const files = args.length > 0 ? args : [splitFileList(options.rmf ?? [])].flat().slice(0, 1);
    if (files.length === 0)
      throw new InputError("there is nothing to simulate from. Name a fit file, a spectrum, a response or a run.");
    const simulation = await simulate(files, {
      ...withOutFolder(options, files[0], "simulated"),
      onNotice: showNotice,
    });
    const spectra = simulation.spectra.map(totalsOf);
    showResult({ ...simulation, spectra }, flags.json, () => formatSimulation(simulation, spectra));
  },
});
