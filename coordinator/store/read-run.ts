import { existsSync } from "node:fs";
import { join } from "node:path";
import { InputError, within } from "../../shared/errors.js";
import { readInput } from "../../shared/loading/files.js";
import type { Results } from "../../shared/sampling/results.js";
import { parseNumber } from "../../shared/text.js";
import { decodeText } from "../input/text.js";
import type { WeightedSamples } from "../result.js";
import { readResults, RUN_FILES } from "./run-directory.js";

/** A run as read from its folder. One of UltraNest's lacks the keys that are only ours. */
export interface StoredRun extends Results {
  readonly samples: number[][];
  readonly weighted_samples: WeightedSamples;
}

const NOT_FINITE = new Map([
  ["nan", NaN],
  ["inf", Infinity],
  ["-inf", -Infinity],
]);

/** The rows of a table in `chains/`, without its line of names. */
function readChain(run: string, name: string): number[][] {
  const path = join(run, "chains", name);
  return within(path, () => {
    const lines = decodeText(readInput(path, 2 ** 29 - 24))
      .trimEnd()
      .split("\n")
      .slice(1);
    const rows = lines.map((line) =>
      line
        .trim()
        .split(/\s+/)
        .map((cell) => parseNumber(cell) ?? NOT_FINITE.get(cell)),
    );
    const bad = rows.findIndex((row) => row.length !== rows[0].length || row.includes(undefined));
    if (bad >= 0)
      throw new InputError(
        `line ${bad + 2} is not ${rows[0].length} numbers: "${lines[bad].slice(0, 80)}". Restore the file.`,
      );
    return rows as number[][];
  });
}

/** Reads a run of ours or of UltraNest's. A number that the file gives as null is NaN. */
export function readRun(run: string): StoredRun {
  const results = readResults(run);
  if (!results) {
    const hint = existsSync(join(run, RUN_FILES.record))
      ? `Finish it with "rookery resume ${run}".`
      : "Name a run's folder.";
    throw new InputError(`${run} has no ${RUN_FILES.results}. ${hint}`);
  }
  const weighted = readChain(run, "weighted_post.txt");
  const absent = Object.entries(results).flatMap(([key, value]) =>
    value === null && /^(logz|H)/.test(key) ? [[key, NaN]] : [],
  );
  return {
    ...results,
    ...Object.fromEntries(absent),
    samples: readChain(run, "equal_weighted_post.txt"),
    weighted_samples: {
      upoints: readChain(run, "weighted_post_untransformed.txt").map((row) => row.slice(2)),
      points: weighted.map((row) => row.slice(2)),
      weights: weighted.map(([weight]) => weight),
      logl: weighted.map(([, logL]) => logL),
    },
  };
}
