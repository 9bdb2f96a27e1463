// The parts "models", "best-fits" and "responses": the cost of tabulated models, best fits and large responses.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { FitResult, FitSpecification } from "../../coordinator/index.js";
import { writeFits } from "../../shared/fits/write.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { boundsTable, matrixTable } from "../ogip-files.js";
import {
  COMMAND,
  DATA,
  fitPath,
  measure,
  microsecondsPerCall,
  PYTHON,
  REFERENCE,
  rookery,
  ROOT,
  scratch,
} from "./processes.js";
import { median, medianBy } from "./statistics.js";

function writeFitFile(name: string, fit: FitSpecification): string {
  writeFileSync(join(scratch, name), JSON.stringify(fit));
  return join(scratch, name);
}

export function tabulatedModels(): void {
  const row = startTable("One call, in µs", ["Spectrum", "powerlaw", "apec", "Ratio", "atable", "Ratio"]);
  const spectra = {
    "3c273": { file: join(DATA, "3c273/3c273.pi") },
    "cdfs-179": { file: join(DATA, "cdfs-179/179.pi") },
    "xmm-pn": {
      file: join(DATA, "xmm-pn/pn_spec.fits"),
      rmf: join(DATA, "xmm-pn/pn.rmf"),
      arf: join(DATA, "xmm-pn/pn.arf"),
    },
  };
  const models: Omit<FitSpecification, "data">[] = [
    { model: "powerlaw", parameters: { PhoIndex: "uniform(1, 3)" } },
    { model: "apec", parameters: { kT: "loguniform(0.5, 20)", Abundanc: "uniform(0, 2)" } },
    { model: `atable{${join(DATA, "table-models/xspec-tablemodel-RCS.mod")}}` },
  ];
  const cases = Object.entries(spectra).flatMap(([name, entry]) => [
    { name, entry, absorber: "" },
    { name: `${name}, behind a free tbabs`, entry, absorber: "tbabs * " },
  ]);
  for (const { name, entry, absorber } of cases) {
    const data = [{ ...entry, range: [0.5, 7] as [number, number], grouping: "none" as const }];
    const files = models.map((fit, i) =>
      writeFitFile(`model-${i}.json`, { ...fit, model: absorber + fit.model, data }),
    );
    // Ratios are taken within each round, and then their median, because the machine's speed drifts between rounds.
    const rounds = Array.from({ length: 5 }, () => files.map((file) => microsecondsPerCall(file)));
    const medianCell = (figure: (round: number[]) => number): string => median(rounds.map(figure)).toFixed(1);
    row(
      name,
      medianCell(([powerLaw]) => powerLaw),
      ...[1, 2].flatMap((i) => [medianCell((round) => round[i]), medianCell((round) => round[i] / round[0])]),
    );
  }
}

export function bestFits(fits: readonly string[]): void {
  const row = startTable("A best fit with intervals, in seconds", [
    "Fit",
    "Sherpa",
    "Rookery",
    "Ratio",
    "Without start-up (Sherpa / ours)",
    "Statistic (Sherpa / ours)",
  ]);
  for (const name of fits) {
    const run = (seed: number): ReturnType<typeof rookery<FitResult>> =>
      rookery(["fit", fitPath(name), "--method", "optimize", "--seed", String(seed), "--out", join(scratch, "ours")]);
    const before = run(1);
    const peer = measure<{ seconds: number; statistic: number }>([
      PYTHON,
      join(ROOT, "scripts/bench/sherpa_best_fit.py"),
      REFERENCE,
      fitPath(name),
    ]);
    const ours = medianBy([before, run(2), run(3)], ({ seconds }) => seconds);
    row(
      name,
      ...[peer.seconds, ours.seconds, peer.seconds / ours.seconds].map((value) => value.toFixed(1)),
      `${peer.output.seconds.toFixed(2)} / ${ours.samplingSeconds.toFixed(2)}`,
      `${peer.output.statistic.toFixed(1)} / ${ours.output.fit.statistic.toFixed(1)}`,
    );
  }
}

/** A response like a calorimeter's: as many energy bins as channels, each redistributed over `spread` channels. */
function responseFile(channels: number, spread: number): Buffer {
  const edgesKeV = Array.from({ length: channels + 1 }, (_, i) => 0.3 + (10 * i) / channels);
  const profile = Array.from({ length: spread }, (_, i) => 10 * Math.exp(-(((i - spread / 2) / 10) ** 2)) + 0.01);
  const template = matrixTable(
    edgesKeV,
    edgesKeV.slice(1).map(() => [1]),
  );
  const firstChannels = edgesKeV.slice(1).map((_, j) => [1 + Math.min(Math.max(j - spread / 2, 0), channels - spread)]);
  const cells = {
    F_CHAN: firstChannels,
    N_CHAN: firstChannels.map(() => [spread]),
    MATRIX: firstChannels.map(() => profile),
  };
  const columns = template.columns.map((column) => ({
    ...column,
    values: cells[column.name as keyof typeof cells] ?? column.values,
  }));
  return writeFits([
    { ...template, keywords: { ...template.keywords, DETCHANS: channels, TLMAX4: channels }, columns },
    boundsTable(edgesKeV),
  ]);
}

export function largeResponses(): void {
  const row = startTable("A response 10 times larger", ["Elements", "One call, µs", "A best fit, s", "Its peak, MB"]);
  const spread = 500;
  const [small, large] = [4000, 40_000].map((channels) => {
    const [rmf, file] = ["rsp", "pi"].map((ending) => join(scratch, `${channels}.${ending}`));
    writeFileSync(rmf, responseFile(channels, spread));
    const truth = ["nH=0.3", "PhoIndex=2", "norm=0.01"].flatMap((setting) => ["--set", setting]);
    measure([
      process.execPath,
      COMMAND,
      "simulate",
      rmf,
      "--model",
      "tbabs * powerlaw",
      ...truth,
      "--exposure",
      "1e6",
      "--seed",
      "1",
      "--out",
      file,
      "--json",
    ]);
    const fit = writeFitFile("large.json", {
      data: [{ file }],
      model: "tbabs * powerlaw",
      parameters: { nH: "uniform(0, 1)", PhoIndex: "uniform(1, 3)" },
    });
    const { seconds, peakMB } = rookery([
      "fit",
      fit,
      "--method",
      "optimize",
      "--seed",
      "1",
      "--out",
      join(scratch, "ours"),
    ]);
    const costs = [median(Array.from({ length: 3 }, () => microsecondsPerCall(fit))), seconds, peakMB];
    row(formatCount(channels * spread), costs[0].toFixed(0), seconds.toFixed(1), peakMB.toFixed(0));
    return costs;
  });
  row("Ratio", ...large.map((cost, i) => (cost / small[i]).toFixed(1)));
}
