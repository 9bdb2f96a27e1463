// Checks that starting from an earlier run does not bias ln Z. For each seed, an earlier problem is run first, and then
// the current problem, with a warm start or resume-similar.
//
//     npm run build && node dist/scripts/calibrate-warm-start.js [SEEDS] [FIRST_CASE] [LAST_CASE]
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type Result, sample } from "../coordinator/index.js";
import { standardDeviation, sum } from "../shared/numerics/arrays.js";
import { banana, gaussian, type KnownProblem, REFERENCE_PROBLEMS, twoPeaks } from "./known-problems.js";
import { startTable } from "./markdown.js";

const { eggbox, "shells-2": shells } = REFERENCE_PROBLEMS;
const SIGMA = 0.02;
/** The calls of a cold start are averaged over this many seeds. */
const COLD_SEEDS = 5;
const shiftedGaussian = (dimensions: number, sigmas: number): KnownProblem =>
  gaussian(dimensions, SIGMA, 0.5 + sigmas * SIGMA);
const shiftedProblem = (problem: KnownProblem, offset: number): KnownProblem => ({
  ...problem,
  logLikelihood: (point) => problem.logLikelihood!(point.map((x) => x + offset)),
});

const CASES: [name: string, earlier: KnownProblem, current: KnownProblem, isResumeSimilar?: true][] = [
  ["Good: 4-D Gaussian, 0.5 σ off on each axis", shiftedGaussian(4, 0.5), gaussian(4)],
  ["Shifted: 2 σ off on each axis", shiftedGaussian(4, 2), gaussian(4)],
  ["Shifted: 5 σ off on each axis", shiftedGaussian(4, 5), gaussian(4)],
  ["Useless: 18 σ off on each axis", shiftedGaussian(4, 18), gaussian(4)],
  ["Twice too wide", gaussian(4, 2 * SIGMA), gaussian(4)],
  ["Four times too narrow", gaussian(4, SIGMA / 4), gaussian(4)],
  ["10-D Gaussian, 1 σ off on each axis", shiftedGaussian(10, 1), gaussian(10)],
  ["Curved ridge, 1 σ off", shiftedProblem(banana, 0.1), banana],
  ["Shells, 0.5 σ off", shiftedProblem(shells, 0.035), shells],
  ["Eggbox, 0.5 σ off", shiftedProblem(eggbox, 0.05), eggbox],
  ["A second mode has appeared", twoPeaks(0, -1e9), twoPeaks(0, 0)],
  ["A negligible mode has grown", twoPeaks(0, -20), twoPeaks(0, 0)],
  ["Resume-similar: narrower, the same order", gaussian(4, 1.5 * SIGMA), gaussian(4), true],
  ["Resume-similar: 0.5 σ off on each axis", shiftedGaussian(4, 0.5), gaussian(4), true],
  ["Resume-similar: 18 σ off on each axis", shiftedGaussian(4, 18), gaussian(4), true],
];

process.env.ROOKERY_NO_REPORT = "1";
const [seeds = 50, firstCase = 1, lastCase = CASES.length] = process.argv.slice(2).map(Number);
const scratch = mkdtempSync(join(tmpdir(), "rookery-warm-"));
const mean = (values: readonly number[]): number => sum(values) / values.length;
const row = startTable(`ln Z after a guess, over ${seeds} seeds`, [
  "Guess",
  "Kept",
  "Calls / cold",
  "Mean ln Z - truth",
  "Scatter",
  "Mean error",
  "Worst, in errors",
]);
for (const [name, earlier, current, isResumeSimilar] of CASES.slice(firstCase - 1, lastCase)) {
  const results: Result[] = [];
  const coldCalls: number[] = [];
  for (let seed = 1; seed <= seeds; seed++) {
    const guess = join(scratch, "earlier");
    const out = join(scratch, `similar-${seed}`);
    await sample(earlier, { seed: 1000 + seed, out: guess, overwrite: true });
    if (seed <= COLD_SEEDS) coldCalls.push((await sample(current, { seed })).ncall);
    if (isResumeSimilar) cpSync(guess, out, { recursive: true });
    results.push(
      await sample(current, isResumeSimilar ? { seed, out, resume: "resume-similar" } : { seed, warmStart: guess }),
    );
    rmSync(out, { recursive: true, force: true });
  }
  const offsets = results.map(({ logz }) => logz - current.logZ);
  const scatter = standardDeviation(offsets);
  // The share of points that resume-similar reused, or the share of warm starts that kept their guess.
  const keptShare = mean(
    results.map((result) => (isResumeSimilar ? result.reused_points! / result.niter : Number(result.warm_start!.used))),
  );
  row(
    name,
    `${Math.round(100 * keptShare)} %`,
    (mean(results.map(({ ncall }) => ncall)) / mean(coldCalls)).toFixed(2),
    `${mean(offsets).toFixed(3)} ± ${(scatter / Math.sqrt(seeds)).toFixed(3)}`,
    scatter.toFixed(3),
    mean(results.map(({ logzerr }) => logzerr)).toFixed(3),
    Math.max(...results.map(({ logzerr }, i) => Math.abs(offsets[i]) / logzerr)).toFixed(1),
  );
}
rmSync(scratch, { recursive: true });
