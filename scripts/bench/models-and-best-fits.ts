// What tabulated models, best fits and large responses cost.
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
  median,
  microsecondsPerCall,
  PYTHON,
  REFERENCE,
  rookery,
  ROOT,
  scratch,
} from "./processes.js";

const ROUNDS = [1, 2, 3];

function written(name: string, fit: FitSpecification): string {
  writeFileSync(join(scratch, name), JSON.stringify(fit));
  return join(scratch, name);
}

export function tabulatedModels(): void {
  const row = startTable("One call, in µs (target: at most 3 times a power law)", [
    "Spectrum",
    "powerlaw",
    "apec",
    "Ratio",
    "atable",
    "Ratio",
  ]);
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
    const files = models.map((own, i) => written(`model-${i}.json`, { ...own, model: absorber + own.model, data }));
    // The ratio is the median of each round's own, as a machine's speed drifts between rounds.
    const rounds = Array.from({ length: 5 }, () => files.map((file) => microsecondsPerCall(file)));
    const typical = (of: (round: number[]) => number): string => median(rounds.map(of)).toFixed(1);
    row(
      name,
      typical(([plain]) => plain),
      ...[1, 2].flatMap((i) => [typical((own) => own[i]), typical((own) => own[i] / own[0])]),
    );
  }
}

export function bestFits(fits: readonly string[]): void {
  const row = startTable("A best fit with intervals, in seconds (target: no slower than Sherpa's fit and conf)", [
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
    const ours = [before, run(2), run(3)].sort((a, b) => a.seconds - b.seconds)[1];
    row(
      name,
      ...[peer.seconds, ours.seconds, peer.seconds / ours.seconds].map((value) => value.toFixed(1)),
      `${peer.output.seconds.toFixed(2)} / ${ours.samplingSeconds.toFixed(2)}`,
      `${peer.output.statistic.toFixed(1)} / ${ours.output.fit.statistic.toFixed(1)}`,
    );
  }
}

/** A calorimeter's: as many energies as channels, each spread over the same number of them. */
function responseFile(channels: number, spread: number): Buffer {
  const edgesKeV = Array.from({ length: channels + 1 }, (_, i) => 0.3 + (10 * i) / channels);
  const profile = Array.from({ length: spread }, (_, i) => 10 * Math.exp(-(((i - spread / 2) / 10) ** 2)) + 0.01);
  const small = matrixTable(
    edgesKeV,
    edgesKeV.slice(1).map(() => [1]),
  );
  const firsts = edgesKeV.slice(1).map((_, j) => [1 + Math.min(Math.max(j - spread / 2, 0), channels - spread)]);
  const cells = { F_CHAN: firsts, N_CHAN: firsts.map(() => [spread]), MATRIX: firsts.map(() => profile) };
  const columns = small.columns.map((column) => ({
    ...column,
    values: cells[column.name as keyof typeof cells] ?? column.values,
  }));
  return writeFits([
    { ...small, keywords: { ...small.keywords, DETCHANS: channels, TLMAX4: channels }, columns },
    boundsTable(edgesKeV),
  ]);
}

export function largeResponses(): void {
  const row = startTable("A response 10 times larger (target: at most 12 times the time and memory)", [
    "Elements",
    "One call, µs",
    "A best fit, s",
    "Its peak, MB",
  ]);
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
    const fit = written("large.json", {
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
    const costs = [median(ROUNDS.map(() => microsecondsPerCall(fit))), seconds, peakMB];
    row(formatCount(channels * spread), costs[0].toFixed(0), seconds.toFixed(1), peakMB.toFixed(0));
    return costs;
  });
  row("Ratio", ...large.map((cost, i) => (cost / small[i]).toFixed(1)));
}
