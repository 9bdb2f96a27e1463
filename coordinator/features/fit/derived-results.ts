// A fit's fluxes and rates for each of its equal-weight samples, as a table and in summary.
import { weightedQuantiles } from "../../../shared/numerics/weighted.js";
import { ONE_SIGMA_QUANTILES } from "../../../shared/sampling/posterior.js";
import type { Outcome } from "../../../shared/sampling/results.js";
import type { deriver } from "../../../shared/xray/derived/derive.js";
import type { SpectralProblem } from "../../../shared/xray/spectral-problem.js";
import { csv } from "../../store/text-tables.js";
import type { FitSummary } from "./results.js";

/** The table has a row for each of `equal_weighted_post.txt`, which it repeats. A point is worked out only once. */
export function derivedResults(
  derive: ReturnType<typeof deriver>,
  problem: SpectralProblem,
  { results, points: { layout, rows }, equalWeightRows }: Outcome,
): { summary: FitSummary["derived"]; table: Iterable<string | Uint8Array> } {
  const { width, theta, names } = layout;
  const places = new Map<number, number>();
  const repeats: number[] = [];
  for (const row of equalWeightRows) {
    if (!places.has(row)) places.set(row, repeats.push(0) - 1);
    repeats[places.get(row)!]++;
  }
  const samples = [...places.keys()].map((row) => problem.slotValues(rows, row * width + theta).slice());
  const [columns, atBest] = [
    derive(samples, results.seed),
    derive([problem.slotValues(results.maximum_likelihood.point).slice()]),
  ];
  const summary = columns.map(({ name, unit, values }, k) => {
    const [errlo, median, errup] = values.some(Number.isNaN)
      ? [NaN, NaN, NaN]
      : weightedQuantiles(values, repeats, ONE_SIGMA_QUANTILES);
    return [name, { unit, best: atBest[k].values[0], median, errlo, errup }] as const;
  });
  const placeOfLine = equalWeightRows.map((row) => places.get(row)!);
  const cell = (line: number, column: number): number =>
    column < names.length
      ? rows[equalWeightRows[line] * width + theta + column]
      : columns[column - names.length].values[placeOfLine[line]];
  const table = csv([...names, ...columns.map(({ name }) => name)], equalWeightRows.length, cell);
  return { summary: Object.fromEntries(summary), table };
}
