// The names of a run's files, and its JSON.
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import type { Results } from "../../shared/sampling/results.js";

export const RUN_FILES = {
  results: "info/results.json",
  record: "info/run.json",
  campaign: "info/campaign.json",
  trials: "results/campaign.hdf5",
  table: "results.csv",
  summary: "info/post_summary.csv",
  timing: "info/timing.json",
  status: "info/status.json",
  keys: "info/keys.json",
  journal: "results/journal",
  points: "results/points.hdf5",
  tsv: "results/points.tsv",
  csv: "results/points.csv",
  derived: "chains/derived.csv",
  steppar: "chains/steppar.csv",
  chain: "chain.fits",
  names: "params.json",
  equalWeights: "post_equal_weights.dat",
  checks: "info/checks.json",
  report: "report.html",
  latex: "plots/parameters.tex",
  fit: "fit.yaml",
  join: "join.json",
  lock: "lock",
  log: "debug.log",
} as const;

/** Every file that these figures may have. */
export function plotFiles(names: readonly string[]): string[] {
  return names.flatMap((name) => ["pdf", "svg", "png", "csv"].map((ending) => `plots/${name}.${ending}`));
}

export function toJson(value: unknown): string {
  return `${JSON.stringify(value, null, 4)}\n`;
}

export function readJson<Value>(path: string): Value | undefined {
  if (!existsSync(path)) return undefined;
  try {
    // UltraNest writes Infinity and NaN, which JSON lacks.
    return JSON.parse(
      readFileSync(path, "utf8").replace(/(?<=[:,[]\s*)(-?Infinity|NaN)(?=\s*[,\]}])/g, "null"),
    ) as Value;
  } catch (error) {
    throw new InputError(`${path} cannot be read (${messageOf(error)}). Restore it, or start the run again.`);
  }
}

/** The keys whose null means "none". Any other stands for a number that JSON cannot hold. */
const NULLABLE = ["insertion_order_MWW_test", "independent_iterations"];

function withNaN(value: unknown, key = ""): unknown {
  if (value === null) return NULLABLE.includes(key) ? null : NaN;
  if (typeof value !== "object") return value;
  if (Array.isArray(value)) return value.map((own) => withNaN(own));
  return Object.fromEntries(Object.entries(value).map(([name, own]) => [name, withNaN(own, name)]));
}

export function readResults(run: string): Results | undefined {
  return withNaN(readJson(join(run, RUN_FILES.results))) as Results | undefined;
}

/** Whether the folder holds a campaign, or a run of ours or of UltraNest's, finished or not. */
export function holdsRun(path: string): boolean {
  const signs = ["journal", "record", "campaign", "results", "points", "tsv", "csv"] as const;
  return signs.some((name) => existsSync(join(path, RUN_FILES[name])));
}

export function holdsCampaign(path: string): boolean {
  return existsSync(join(path, RUN_FILES.campaign));
}

/** The folders of a campaign's parts that have started. */
export function partFolders(path: string): string[] {
  const inside = join(path, "parts");
  const names = statSync(inside, { throwIfNoEntry: false })?.isDirectory() ? readdirSync(inside) : [];
  return names.map((name) => join(inside, name)).filter(holdsCampaign);
}

/** Whether it holds parts that are not merged yet. */
export function holdsParts(path: string): boolean {
  return !holdsRun(path) && existsSync(join(path, "parts")) && partFolders(path).length > 0;
}
