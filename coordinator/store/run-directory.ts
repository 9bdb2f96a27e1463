import { appendFileSync, existsSync, mkdirSync, readFileSync, rmdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import type { Outcome, Results } from "../../shared/sampling/results.js";
import { PARTIAL_SUFFIX, replaceText } from "./atomic.js";
import { takeLock } from "./lock.js";
import { FORMAT_VERSION, type RunRecord } from "./run-record.js";
import { chainFiles, summaryCsv } from "./text-tables.js";

const FOLDERS = ["chains", "extra", "info", "plots", "results"];

export const RUN_FILES = {
  results: "info/results.json",
  record: "info/run.json",
  summary: "info/post_summary.csv",
  timing: "info/timing.json",
  journal: "results/journal",
  points: "results/points.hdf5",
  fit: "fit.yaml",
  log: "debug.log",
} as const;

/** All that a run of ours or of UltraNest's may have written. Nothing else in the folder is ever touched. */
const OWN_FILES = [
  ...Object.values(RUN_FILES),
  ...["equal_weighted_post", "weighted_post", "weighted_post_untransformed", "run"].map((name) => `chains/${name}.txt`),
  ...["corner", "run", "trace"].map((name) => `plots/${name}.pdf`),
  "results/tree.hdf5",
];

export function toJson(value: unknown): string {
  return `${JSON.stringify(value, null, 4)}\n`;
}

function readJson<Value>(path: string): Value | undefined {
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

export function readResults(run: string): Results | undefined {
  return readJson<Results>(join(run, RUN_FILES.results));
}

export function readRecord(run: string): RunRecord {
  const record = readJson<RunRecord>(join(run, RUN_FILES.record));
  if (!record)
    throw new InputError(
      `${run} is not a Rookery run: it has no ${RUN_FILES.record}. Name the folder that --out made.`,
    );
  if (record.formatVersion !== FORMAT_VERSION) {
    throw new InputError(
      `${run} has format version ${record.formatVersion}, and this Rookery reads ${FORMAT_VERSION}. Upgrade Rookery.`,
    );
  }
  return record;
}

/** Refuses a folder in which a new run would destroy something. */
function checkVacant(path: string, overwrite: boolean): void {
  const has = (name: string): boolean => existsSync(join(path, name));
  if (existsSync(path) && !statSync(path).isDirectory())
    throw new InputError(`${path} is a file, not a folder. Choose another --out.`);
  if (![RUN_FILES.record, RUN_FILES.results, RUN_FILES.points].some(has)) {
    const clash = OWN_FILES.find(has);
    if (clash)
      throw new InputError(`${path} is not a run, but has a ${clash} that a run would replace. Choose another --out.`);
  } else if (!overwrite) {
    throw new InputError(
      has(RUN_FILES.journal)
        ? `${path} holds an unfinished run. Go on with "rookery resume ${path}", or replace it with --overwrite.`
        : `${path} holds a finished run. Choose another --out, or replace it with --overwrite.`,
    );
  }
}

/** A run's folder, locked for this process until it is released. */
export class RunDirectory {
  private constructor(
    readonly path: string,
    readonly record: RunRecord,
    readonly release: () => void,
    /** The outermost folder that was made for this run. */
    private readonly made?: string,
  ) {}

  /** `files` are further texts to keep in the run, by name. */
  static create(
    path: string,
    record: RunRecord,
    files: Readonly<Record<string, string>>,
    overwrite: boolean,
  ): RunDirectory {
    checkVacant(path, overwrite);
    let directory: RunDirectory;
    try {
      const made = mkdirSync(resolve(path), { recursive: true });
      directory = new RunDirectory(path, record, takeLock(join(path, "lock")), made);
      directory.removeOwnFiles();
      for (const folder of FOLDERS) mkdirSync(join(path, folder), { recursive: true });
    } catch (error) {
      throw error instanceof InputError
        ? error
        : new InputError(`${path} cannot be used (${messageOf(error)}). Choose another --out.`);
    }
    replaceText(directory.file("record"), toJson(record));
    for (const [name, text] of Object.entries(files)) replaceText(join(path, name), text);
    return directory;
  }

  static reopen(path: string, record: RunRecord): RunDirectory {
    return new RunDirectory(path, record, takeLock(join(path, "lock")));
  }

  file(name: keyof typeof RUN_FILES): string {
    return join(this.path, RUN_FILES[name]);
  }

  log(level: "INFO" | "WARNING" | "ERROR", text: string): void {
    try {
      appendFileSync(this.file("log"), `${new Date().toTimeString().slice(0, 8)} [rookery] [${level}] ${text}\n`);
    } catch {
      // The log only repeats what was shown, and must not end a run.
    }
  }

  /** results.json comes last, so that whoever finds it also finds the chains that go with it. */
  writeOutcome(outcome: Outcome): void {
    for (const [name, pieces] of Object.entries(chainFiles(outcome)))
      replaceText(join(this.path, "chains", name), pieces);
    replaceText(this.file("summary"), summaryCsv(outcome.results));
    replaceText(this.file("results"), toJson(outcome.results));
  }

  /** Takes away a run that failed before it had any work to keep. */
  discard(): void {
    this.removeOwnFiles();
    this.release();
    const empty = FOLDERS.map((folder) => join(this.path, folder));
    for (let folder = resolve(this.path); this.made && folder.length >= this.made.length; folder = dirname(folder))
      empty.push(folder);
    for (const folder of empty) {
      try {
        rmdirSync(folder);
      } catch {
        // It holds something of the user's.
      }
    }
  }

  private removeOwnFiles(): void {
    for (const name of OWN_FILES)
      for (const suffix of ["", PARTIAL_SUFFIX]) rmSync(join(this.path, name + suffix), { force: true });
  }
}
