// Model comparison. Its code is loaded on first use.
import { checkOptions } from "../../options/check.js";
import { COMPARE_OPTIONS, type CompareOptions } from "./options.js";
import type { Comparison } from "./results.js";

/** Compares finished runs of the same data, Rookery's or UltraNest's, by their evidences. */
export async function compare(runs: readonly string[], options: CompareOptions = {}): Promise<Comparison> {
  const checked = checkOptions(COMPARE_OPTIONS, options);
  return (await import("./compare.js")).compareRuns(runs, checked);
}
