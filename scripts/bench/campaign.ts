// Campaigns: beside BXA's loop, on two workers, and in memory.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import type { Calibration } from "../../coordinator/index.js";
import { sum } from "../../shared/numerics/arrays.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { fitPath, measure, PYTHON, REFERENCE, ROOT, scratch, withPeak } from "./processes.js";

const FIT = fitPath("3c273-absorbed");
const OUT = join(scratch, "campaign");
/** One free parameter and few live points. Each fit still keeps the default number of samples. */
const CHEAP = ["--set", "nH=0.05", "--set", "PhoIndex=2", "--live-points", "20", "--min-ess", "40"];

function calibrate(runs: number, workers: number, flags: readonly string[] = []): { seconds: number; peakMB: number } {
  const common = ["--runs", runs, "--workers", workers, "--seed", 1, "--out", OUT, "--overwrite", "--json"].map(String);
  const run = withPeak<Calibration>(["calibrate", FIT, ...common, ...flags], workers === 0);
  if (run.output.failed > 0) throw new Error(`A fit failed: ${run.output.failures[0].error}`);
  return run;
}

function besideBxa(runs: number, peerRuns: number): void {
  const row = startTable("A campaign on one core (targets: 40 times BXA, and 100 in the end)", [
    "Program",
    "Fits",
    "Fits per second",
    "Counts",
    "Calls",
    "Effective samples",
  ]);
  const before = calibrate(runs, 0);
  const table = join(OUT, "results.csv");
  const script = join(ROOT, "scripts/bench/bxa_campaign.py");
  const { output: peer } = measure<Record<string, number>>([
    PYTHON,
    script,
    REFERENCE,
    FIT,
    table,
    String(peerRuns),
    join(scratch, "bxa-campaign"),
  ]);
  const seconds = (before.seconds + calibrate(runs, 0).seconds) / 2 / runs;
  const rows = parse(readFileSync(table), { columns: true }) as Record<string, string>[];
  const means = (chosen: typeof rows): string[] =>
    ["counts", "ncall", "ess"].map((key) => formatCount(sum(chosen.map((own) => Number(own[key]))) / chosen.length));
  row("BXA", String(peerRuns), (1 / peer.seconds).toFixed(3), ...[peer.counts, peer.ncall, peer.ess].map(formatCount));
  row("Rookery, at BXA's truths", String(peerRuns), "", ...means(rows.slice(0, peerRuns)));
  row("Rookery", formatCount(runs), (1 / seconds).toFixed(2), ...means(rows));
  console.log(
    `\n${(peer.seconds / seconds).toFixed(1)} times. Our time includes start-up and results; BXA's does not.`,
  );
}

function twoWorkers(runs: number): void {
  const row = startTable("A campaign on two workers (target: 1.8 times one)", ["Fits", "One, s", "Two, s", "Ratio"]);
  const [first, one, second] = [2, 1, 2].map((workers) => calibrate(runs, workers).seconds);
  const two = (first + second) / 2;
  row(formatCount(runs), one.toFixed(1), two.toFixed(1), (one / two).toFixed(2));
}

function memory(runs: number): void {
  const row = startTable("Memory of a campaign (target: 10 times the fits, at most 1.5 times the memory)", [
    "Fits",
    "Seconds",
    "Peak, MB",
  ]);
  const [few, many] = [runs, 10 * runs].map((own) => {
    const { seconds, peakMB } = calibrate(own, 0, CHEAP);
    row(formatCount(own), seconds.toFixed(1), peakMB.toFixed(0));
    return peakMB;
  });
  row("Ratio", "", (many / few).toFixed(2));
}

/** The short form only shows that it runs. */
export const campaignParts = (isShort: boolean): Record<string, () => void> => ({
  campaign: () => besideBxa(isShort ? 10 : 400, isShort ? 2 : 8),
  "campaign-workers": () => twoWorkers(isShort ? 4 : 500),
  "campaign-memory": () => memory(isShort ? 5 : 1000),
});
