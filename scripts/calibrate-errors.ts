// Calibrates the error of ln Z. Over many seeds, (ln Z - truth) / error should have a mean of 0 and a standard deviation of 1.
//
//     npm run build && node dist/scripts/calibrate-errors.js [SEEDS] [FIRST_CASE] [LAST_CASE]
import { type RunOptions, sample } from "../coordinator/index.js";
import { standardDeviation, sum } from "../shared/numerics/arrays.js";
import { formatCount } from "../shared/text.js";
import { AWKWARD_PROBLEMS, banana, gaussian, type KnownProblem, REFERENCE_PROBLEMS } from "./known-problems.js";
import { startTable } from "./markdown.js";

const PROBLEMS: Record<string, KnownProblem> = {
  ...REFERENCE_PROBLEMS,
  ...AWKWARD_PROBLEMS,
  banana,
  "gaussian-4": gaussian(4),
};
const CASES: [string, RunOptions][] = [
  ["eggbox", {}],
  ["shells-2", {}],
  ["gaussian-10", {}],
  ["shells-10", {}],
  ["banana", {}],
  ...Object.keys(AWKWARD_PROBLEMS).map((name): [string, RunOptions] => [name, {}]),
  ["funnel", { region: "mlfriends" }],
  ["gaussian-4", { livePoints: 50, dlogz: 0.2 }],
  ["gaussian-10", { method: "laplace" }],
  ["gaussian-10", { livePoints: 100, stepSampler: "slice", classic: true }],
  ["gaussian-30", {}],
];

const [seeds = 100, firstCase = 1, lastCase = CASES.length] = process.argv.slice(2).map(Number);
const row = startTable(`(ln Z - truth) / error over ${seeds} seeds`, [
  "Problem",
  "Options",
  "Mean",
  "Spread",
  "Mean error",
  "Mean calls",
]);
for (const [name, options] of CASES.slice(firstCase - 1, lastCase)) {
  const zScores: number[] = [];
  const errors: number[] = [];
  const calls: number[] = [];
  for (let seed = 1; seed <= seeds; seed++) {
    const { logz, logzerr, ncall } = await sample(PROBLEMS[name], { ...options, seed });
    zScores.push((logz - PROBLEMS[name].logZ) / logzerr);
    errors.push(logzerr);
    calls.push(ncall);
  }
  const optionTexts = Object.entries(options).map(([key, value]) => `${key} ${value}`);
  const figures = [
    (sum(zScores) / seeds).toFixed(2),
    standardDeviation(zScores).toFixed(2),
    (sum(errors) / seeds).toFixed(3),
  ];
  row(name, optionTexts.join(", ") || "defaults", ...figures, formatCount(sum(calls) / seeds));
}
