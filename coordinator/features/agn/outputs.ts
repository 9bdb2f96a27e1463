// What a fit of the AGN model adds to its results, however its fit file came about.
import { sum } from "../../../shared/numerics/arrays.js";
import { columnOf } from "../../../shared/sampling/posterior.js";
import type { Outcome } from "../../../shared/sampling/results.js";
import { RUN_FILES, toJson } from "../../store/run-files.js";
import { table } from "../../store/scientific.js";
import type { AgnSummary } from "./results.js";

export const [LOG_COLUMN, LOG_LUMINOSITY] = ["torus.logNH", "torus.logL"];
/** log10 of the column in cm⁻². */
export const [OBSCURED, COMPTON_THICK] = [22, 24];

const isAgn = (names: readonly string[]): boolean => names.includes(LOG_COLUMN) && names.includes(LOG_LUMINOSITY);

/** A faint spectrum says little of these. They are there so that the errors of the rest allow for them. */
export function agnNuisances(names: readonly string[]): string[] {
  return isAgn(names) ? names.filter((name) => /^(apec|scattered)\.|\.(torsigma|ctkcover)$/i.test(name)) : [];
}

/** Nothing, unless the column and the luminosity have a posterior. */
export function agnOutputs({ results, points, equalWeightRows }: Outcome): {
  summary?: { agn: AgnSummary };
  files?: Outcome["files"];
} {
  const { layout, rows, weights } = points;
  const { names, theta, width, dimensions } = layout;
  if (results.method === "optimize" || !isAgn(names)) return {};
  const columns = columnOf(points, theta + names.indexOf(LOG_COLUMN));
  const above = (least: number): number => sum(weights.filter((_, row) => columns[row] > least)) / sum(weights);
  // MultiNest's layout: the parameters, then ln L, with no line of names.
  const cell = (i: number, k: number): number => rows[equalWeightRows[i] * width + (k < dimensions ? theta + k : 0)];
  return {
    summary: { agn: { p_obscured: above(OBSCURED), p_compton_thick: above(COMPTON_THICK) } },
    files: {
      [RUN_FILES.names]: [toJson(names.slice(0, dimensions))],
      [RUN_FILES.equalWeights]: table(dimensions + 1, equalWeightRows.length, cell),
    },
  };
}
