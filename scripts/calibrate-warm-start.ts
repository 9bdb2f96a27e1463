// Does a guess shift the evidence? Each seed has an earlier run of its own, and then a warm start or a resume-similar.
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
const shifted = (dimensions: number, sigmas: number): KnownProblem => gaussian(dimensions, SIGMA, 0.5 + sigmas * SIGMA);
const moved = (problem: KnownProblem, by: number): KnownProblem => ({
  ...problem,
  logLikelihood: (point) => problem.logLikelihood!(point.map((x) => x + by)),
});

const CASES: [name: string, earlier: KnownProblem, now: KnownProblem, isSimilar?: true][] = [
  ["Good: 4-D Gaussian, 0.5 σ off on each axis", shifted(4, 0.5), gaussian(4)],
  ["Shifted: 2 σ off on each axis", shifted(4, 2), gaussian(4)],
  ["Shifted: 5 σ off on each axis", shifted(4, 5), gaussian(4)],
  ["Useless: 18 σ off on each axis", shifted(4, 18), gaussian(4)],
  ["Twice too wide", gaussian(4, 2 * SIGMA), gaussian(4)],
  ["Four times too narrow", gaussian(4, SIGMA / 4), gaussian(4)],
  ["10-D Gaussian, 1 σ off on each axis", shifted(10, 1), gaussian(10)],
  ["Curved ridge, 1 σ off", moved(banana, 0.1), banana],
  ["Shells, 0.5 σ off", moved(shells, 0.035), shells],
  ["Eggbox, 0.5 σ off", moved(eggbox, 0.05), eggbox],
  ["A second mode has appeared", twoPeaks(0, -1e9), twoPeaks(0, 0)],
  ["A negligible mode has grown", twoPeaks(0, -20), twoPeaks(0, 0)],
  ["Resume-similar: narrower, the same order", gaussian(4, 1.5 * SIGMA), gaussian(4), true],
  ["Resume-similar: 0.5 σ off on each axis", shifted(4, 0.5), gaussian(4), true],
  ["Resume-similar: 18 σ off on each axis", shifted(4, 18), gaussian(4), true],
];

process.env.ROOKERY_NO_REPORT = "1";
const [seeds = 50, first = 1, last = CASES.length] = process.argv.slice(2).map(Number);
const scratch = mkdtempSync(join(tmpdir(), "rookery-warm-"));
const mean = (values: readonly number[]): number => sum(values) / values.length;
const row = startTable(`ln Z after a guess, over ${seeds} seeds`, [
  "Guess",
  "Held",
  "Calls / cold",
  "Mean ln Z - truth",
  "Scatter",
  "Mean error",
  "Worst, in errors",
]);
for (const [name, earlier, now, isSimilar] of CASES.slice(first - 1, last)) {
  const results: Result[] = [];
  const coldCalls: number[] = [];
  for (let seed = 1; seed <= seeds; seed++) {
    const [guess, out] = [join(scratch, "earlier"), join(scratch, `similar-${seed}`)];
    await sample(earlier, { seed: 1000 + seed, out: guess, overwrite: true });
    if (seed <= 5) coldCalls.push((await sample(now, { seed })).ncall);
    if (isSimilar) cpSync(guess, out, { recursive: true });
    results.push(await sample(now, isSimilar ? { seed, out, resume: "resume-similar" } : { seed, warmStart: guess }));
    rmSync(out, { recursive: true, force: true });
  }
  const offsets = results.map(({ logz }) => logz - now.logZ);
  const scatter = standardDeviation(offsets);
  const held = mean(results.map((own) => (isSimilar ? own.reused_points! / own.niter : Number(own.warm_start!.used))));
  row(
    name,
    `${Math.round(100 * held)} %`,
    (mean(results.map(({ ncall }) => ncall)) / mean(coldCalls)).toFixed(2),
    `${mean(offsets).toFixed(3)} ± ${(scatter / Math.sqrt(seeds)).toFixed(3)}`,
    scatter.toFixed(3),
    mean(results.map(({ logzerr }) => logzerr)).toFixed(3),
    Math.max(...results.map(({ logzerr }, i) => Math.abs(offsets[i]) / logzerr)).toFixed(1),
  );
}
rmSync(scratch, { recursive: true });
