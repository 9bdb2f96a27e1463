// What --warm-start takes from an earlier run, ours or UltraNest's.
import { existsSync, readdirSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../shared/errors.js";
import { columnOfRows, sum } from "../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../shared/numerics/random.js";
import { resampleIndices } from "../../shared/numerics/weighted.js";
import type { Guess } from "../../shared/sampling/start.js";
import { chooseSurvey, type Survey } from "../../shared/sampling/warm/survey.js";
import { asHeading } from "../../shared/text.js";
import { formerPointsOf, readPointTable, readState } from "./read-points.js";
import { readWeightedTable } from "./read-table.js";
import { readResults, RUN_FILES } from "./run-files.js";

const POSTERIOR = "chains/weighted_post_untransformed.txt";
const GUESS_DRAWS = 3000;
const NO_SURVEY: Survey = {
  surveyUnits: new Float64Array(0),
  surveyLogL: new Float64Array(0),
  surveyLogVolume: new Float64Array(0),
};

/** The folder itself, the one around a file in its chains/, or the last of UltraNest's subfolders in it. */
export function findRun(given: string): string | undefined {
  const subfolders = existsSync(join(given, ".", "run1"))
    ? readdirSync(given).filter((name) => /^run\d+$/.test(name))
    : [];
  const candidates = [
    given,
    ...(basename(given) === basename(POSTERIOR) ? [dirname(dirname(given))] : []),
    ...subfolders.sort((a, b) => Number(b.slice(3)) - Number(a.slice(3))).map((name) => join(given, name)),
  ];
  return candidates.find((folder) => existsSync(join(folder, POSTERIOR)));
}

function requireRun(given: string): string {
  const run = findRun(given);
  if (run !== undefined) return run;
  const hint = existsSync(join(given, RUN_FILES.record))
    ? "Let that run finish first."
    : "Name a finished run's folder.";
  throw new InputError(`--warm-start: ${given} has no ${POSTERIOR}. ${hint}`);
}

/** Rows of `order.length` values, with their columns put in that order. */
function reordered(units: Float64Array, order: readonly number[]): Float64Array {
  return units.map((_, at) => units[at - (at % order.length) + order[at % order.length]]);
}

/** A run that was itself warm passes on the survey that it was given. */
async function searchOf(run: string, dimensions: number): Promise<Survey & Pick<Guess, "coldCalls">> {
  const results = readResults(run);
  const state = results?.warm_start?.used ? await readState(run) : undefined;
  if (state?.kind === "guess") return state;
  const table = await readPointTable(run);
  const former = table && formerPointsOf(table, dimensions);
  return { ...(former ? chooseSurvey(former) : NO_SURVEY), coldCalls: results?.ncall ?? 0 };
}

export async function readGuess(given: string, paramNames: readonly string[]): Promise<Guess> {
  const run = requireRun(given);
  const path = join(run, POSTERIOR);
  const { names, columns, values } = readWeightedTable(path);
  const dimensions = columns - 2;
  // UltraNest also lists derived parameters here, which have no columns, and writes a name's spaces as they are.
  const ours = paramNames.map(asHeading);
  const isSameLine = `${names.slice(2).join(" ")} `.startsWith(`${paramNames.join(" ")} `);
  const theirs = isSameLine && dimensions === ours.length ? ours : names.slice(2, columns);
  const order = ours.map((name) => theirs.indexOf(name));
  if (values.length > 0 && (dimensions !== ours.length || order.includes(-1))) {
    throw new InputError(
      `--warm-start: ${given} has the parameters ${theirs.join(", ")}, and this run ${ours.join(", ")}. They must be the same; else leave it out.`,
    );
  }
  const weights = values.length > 0 ? columnOfRows(values, columns, 0) : values;
  const unitOf = (row: number): number[] => order.map((k) => values[row * columns + 2 + k]);
  const bad = weights.findIndex((weight, row) => !(weight >= 0 && unitOf(row).every((u) => u >= 0 && u <= 1)));
  if (bad >= 0)
    throw new InputError(
      `${path}: row ${bad + 1} is not a weight, ln L and a point in the unit cube. Restore the file.`,
    );

  const counts = new Map<number, number>();
  for (const row of sum(weights) > 0 ? resampleIndices(weights, GUESS_DRAWS, new Rng(0, Purpose.warm)) : [])
    counts.set(row, (counts.get(row) ?? 0) + 1);
  const fewest = 6 * (dimensions + 1);
  if (counts.size < Math.max(fewest, 1)) {
    throw new InputError(
      `--warm-start: the posterior of ${given} rests on ${counts.size} points, too few for a guess. Let that run finish first.`,
    );
  }
  const { surveyUnits, surveyLogL, surveyLogVolume, coldCalls } = await searchOf(run, dimensions);
  return {
    kind: "guess",
    units: Float64Array.from([...counts.keys()].flatMap(unitOf)),
    weights: Float64Array.from(counts.values()),
    coldCalls,
    surveyUnits: reordered(surveyUnits, order),
    surveyLogL,
    surveyLogVolume,
  };
}
