// Where a campaign's fits are kept: in a journal while it runs, and in results/campaign.hdf5 from its first stop on.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Dataset, Group } from "h5wasm/node";
import { REAL_DATA } from "../../../../shared/campaign/job.js";
import { type Trial, TrialTable } from "../../../../shared/campaign/table.js";
import { InputError } from "../../../../shared/errors.js";
import { concatenate } from "../../../../shared/numerics/arrays.js";
import { JournalReader } from "../../../store/journal.js";
import { hdf5Reason, hdf5Writer, loadHdf5 } from "../../../store/points-file.js";
import { RUN_FILES } from "../../../store/run-files.js";
import { CAMPAIGN_VERSION, type CampaignRecord } from "./record.js";

/**
 * Samples go to and from the HDF5 file in blocks of about this many numbers, so that memory does not grow with
 * the fits.
 */
const BLOCK_VALUES = 2 ** 17;
const TEXT_DATASETS = ["error", "warnings", "priors", "files"] as const;

/** The inputs that differ between the sources of a catalogue. Other campaigns have "" for both. */
export interface SourceProvenance {
  /** JSON of the priors, by parameter. */
  readonly priors: string;
  /** JSON of the files' hashes, by path. */
  readonly files: string;
}

/** The result of one simulation or source, as the journal and the HDF5 file hold it. */
export type StoredTrial = Trial & SourceProvenance;

/** A trial without its samples. */
export type TrialRow = Omit<StoredTrial, "samples">;

/** The trials in a folder. Their rows are in memory, and their samples are read on demand. */
export interface Trials {
  /** By the fit's number, in no particular order. */
  readonly rows: ReadonlyMap<number, TrialRow>;
  /** If the trials were read from the journal: its length up to the end of the last complete record. */
  readonly journalBytes?: number;
  /** Reads one trial with its samples. */
  readTrial(fit: number): StoredTrial;
  close(): void;
}

function withoutSamples({ fit, row, error, warnings, priors, files }: StoredTrial): TrialRow {
  // Copy the row, as a view would keep the whole block of the file in memory.
  return { fit, row: row.slice(), error, warnings, priors, files };
}

/** The journal's first record is a heading, and the rest are trials. A fit's later record replaces its earlier one. */
function readFromJournal(path: string): Trials {
  const rows = new Map<number, TrialRow>();
  const offsets = new Map<number, number>();
  const scanner = new JournalReader<StoredTrial>(path);
  const randomAccess = new JournalReader<StoredTrial>(path, 0);
  scanner.read();
  for (let offset = scanner.position, trial; (trial = scanner.read()); offset = scanner.position) {
    rows.set(trial.fit, withoutSamples(trial));
    offsets.set(trial.fit, offset);
  }
  return {
    rows,
    journalBytes: scanner.position || undefined,
    readTrial(fit) {
      randomAccess.position = offsets.get(fit)!;
      return randomAccess.read()!;
    },
    close: () => randomAccess.close(),
  };
}

async function readFromHdf5(path: string, { shape }: CampaignRecord): Promise<Trials> {
  const File = await loadHdf5();
  const { length: width } = new TrialTable(shape).columns;
  const rows = new Map<number, TrialRow>();
  const sampleLocations = new Map<number, { dataset: Dataset; index: number }>();
  try {
    const file = new File(path, "r");
    for (const group of [file, file.get("real") as Group | null]) {
      const read = <Value>(name: string): Value => (group!.get(name) as Dataset).value as Value;
      if (!group?.get("table")) continue;
      const table = read<Float64Array>("table");
      const dataset = group.get("samples") as Dataset;
      const [errors, warnings, priors, files] = TEXT_DATASETS.map((name) =>
        group.get(name) ? read<string[]>(name) : [],
      );
      errors.forEach((error, i) => {
        const row = table.subarray(i * width, (i + 1) * width);
        rows.set(row[0], { fit: row[0], row, error, warnings: warnings[i], priors: priors[i], files: files[i] ?? "" });
        sampleLocations.set(row[0], { dataset, index: i });
      });
    }
    return {
      rows,
      readTrial(fit) {
        const trial = rows.get(fit)!;
        const { dataset, index } = sampleLocations.get(fit)!;
        const samples = trial.error ? new Float64Array(0) : (dataset.slice([[index, index + 1]]) as Float64Array);
        return { ...trial, samples };
      },
      close() {
        file.close();
      },
    };
  } catch (error) {
    throw new InputError(`${path} cannot be read (${hdf5Reason(error)}). Restore it, or run the campaign again.`);
  }
}

/** Only reads, so it is safe while a coordinator is running in the folder. */
export async function openTrials(folder: string, record: CampaignRecord): Promise<Trials> {
  const [journal, file] = [RUN_FILES.journal, RUN_FILES.trials].map((name) => join(folder, name));
  const journalled = existsSync(journal) ? readFromJournal(journal) : undefined;
  if (journalled?.journalBytes) return journalled;
  journalled?.close();
  if (existsSync(file)) return readFromHdf5(file, record);
  return { rows: new Map(), readTrial: () => undefined as never, close() {} };
}

export async function withTrials<Value>(
  folder: string,
  record: CampaignRecord,
  use: (trials: Trials) => Value | Promise<Value>,
): Promise<Value> {
  const trials = await openTrials(folder, record);
  try {
    return await use(trials);
  } finally {
    trials.close();
  }
}

/** The rows of the simulations or sources, by number, without the fit to the real data. */
export function sortedRows({ rows }: Pick<Trials, "rows">): TrialRow[] {
  return [...rows.values()].filter(({ fit }) => fit !== REAL_DATA).sort((a, b) => a.fit - b.fit);
}

function writeGroup(group: Group, rows: readonly TrialRow[], trials: Trials, table: TrialTable): void {
  if (rows.length === 0) return;
  const data = concatenate(rows.map(({ row }) => row));
  group.create_dataset({ name: "table", data, shape: [rows.length, table.columns.length] });
  for (const name of TEXT_DATASETS)
    group.create_dataset({ name, data: rows.map((trial) => trial[name] ?? ""), dtype: "S" });
  const sampleShape = [table.shape.samples, table.sampleColumns.length];
  const valuesPerFit = sampleShape[0] * sampleShape[1];
  const fitsPerBlock = Math.ceil(BLOCK_VALUES / valuesPerFit);
  const samples = group.create_dataset({
    name: "samples",
    data: new Float64Array(0),
    shape: [0, ...sampleShape],
    maxshape: [null, ...sampleShape],
    chunks: [Math.min(rows.length, fitsPerBlock), ...sampleShape],
  });
  samples.resize([rows.length, ...sampleShape]);
  const block = new Float64Array(fitsPerBlock * valuesPerFit);
  for (let first = 0; first < rows.length; first += fitsPerBlock) {
    const blockRows = rows.slice(first, first + fitsPerBlock);
    block.fill(NaN);
    blockRows.forEach(({ fit }, i) => block.set(trials.readTrial(fit).samples, i * valuesPerFit));
    samples.write_slice([[first, first + blockRows.length]], block.subarray(0, blockRows.length * valuesPerFit));
  }
}

export async function writeTrials(folder: string, record: CampaignRecord, trials: Trials): Promise<void> {
  const table = new TrialTable(record.shape);
  const real = trials.rows.get(REAL_DATA);
  const tableBytes = Float64Array.BYTES_PER_ELEMENT * trials.rows.size * table.columns.length;
  const writeHdf5 = await hdf5Writer();
  writeHdf5(join(folder, RUN_FILES.trials), tableBytes, (file) => {
    file.create_dataset({ name: "columns", data: [...table.columns], dtype: "S" });
    file.create_dataset({ name: "sample_columns", data: [...table.sampleColumns], dtype: "S" });
    writeGroup(file, sortedRows(trials), trials, table);
    if (real) writeGroup(file.create_group("real"), [real], trials, table);
    const group = file.create_group("rookery");
    group.create_attribute("format_version", CAMPAIGN_VERSION, [], "<i");
    group.create_attribute("seed", BigInt64Array.of(BigInt(record.options.seed)), [], "<q");
    group.create_dataset({ name: "campaign", data: JSON.stringify(record) });
  });
}
