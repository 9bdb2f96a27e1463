// The parts that time campaigns: their speed beside BXA's loop, their speed-up on two workers, and their memory.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { parse } from "csv-parse/sync";
import type { Calibration } from "../../coordinator/index.js";
import { formatCount } from "../../shared/text.js";
import { startTable } from "../markdown.js";
import { fitPath, measure, PYTHON, REFERENCE, ROOT, scratch, withPeak } from "./processes.js";
import { mean } from "./statistics.js";

const FIT = fitPath("3c273-absorbed");
const OUT = join(scratch, "campaign");
/** Flags for a cheap fit, with one free parameter and few live points. Each fit still keeps the default number of samples. */
const CHEAP_FIT_FLAGS = ["--set", "nH=0.05", "--set", "PhoIndex=2", "--live-points", "20", "--min-ess", "40"];

function calibrate(runs: number, workers: number, flags: readonly string[] = []): { seconds: number; peakMB: number } {
  const common = ["--runs", runs, "--workers", workers, "--seed", 1, "--out", OUT, "--overwrite", "--json"].map(String);
  const run = withPeak<Calibration>(["calibrate", FIT, ...common, ...flags], workers === 0);
  if (run.output.failed > 0) throw new Error(`A fit failed: ${run.output.failures[0].error}`);
  return run;
}

function besideBxa(runs: number, peerRuns: number): void {
  const row = startTable("A campaign on one core", [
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
  const secondsPerFit = (before.seconds + calibrate(runs, 0).seconds) / 2 / runs;
  const rows = parse(readFileSync(table), { columns: true }) as Record<string, string>[];
  const meanCells = (fits: typeof rows): string[] =>
    ["counts", "ncall", "ess"].map((key) => formatCount(mean(fits.map((fit) => Number(fit[key])))));
  row("BXA", String(peerRuns), (1 / peer.seconds).toFixed(3), ...[peer.counts, peer.ncall, peer.ess].map(formatCount));
  row("Rookery, at BXA's truths", String(peerRuns), "", ...meanCells(rows.slice(0, peerRuns)));
  row("Rookery", formatCount(runs), (1 / secondsPerFit).toFixed(2), ...meanCells(rows));
  console.log(
    `\n${(peer.seconds / secondsPerFit).toFixed(1)} times. Our time includes start-up and results; BXA's does not.`,
  );
}

function twoWorkers(runs: number): void {
  const row = startTable("A campaign on two workers", ["Fits", "One, s", "Two, s", "Ratio"]);
  const [twoBefore, one, twoAfter] = [2, 1, 2].map((workers) => calibrate(runs, workers).seconds);
  const two = (twoBefore + twoAfter) / 2;
  row(formatCount(runs), one.toFixed(1), two.toFixed(1), (one / two).toFixed(2));
}

function memory(runs: number): void {
  const row = startTable("Memory of a campaign", ["Fits", "Seconds", "Peak, MB"]);
  const [smallMB, largeMB] = [runs, 10 * runs].map((count) => {
    const { seconds, peakMB } = calibrate(count, 0, CHEAP_FIT_FLAGS);
    row(formatCount(count), seconds.toFixed(1), peakMB.toFixed(0));
    return peakMB;
  });
  row("Ratio", "", (largeMB / smallMB).toFixed(2));
}

/** With `isShort` (the argument "short"), the campaigns are tiny, which only checks that the parts run. */
export const campaignParts = (isShort: boolean): Record<string, () => void> => ({
  campaign: () => besideBxa(isShort ? 10 : 400, isShort ? 2 : 8),
  "campaign-workers": () => twoWorkers(isShort ? 4 : 500),
  "campaign-memory": () => memory(isShort ? 5 : 1000),
});
