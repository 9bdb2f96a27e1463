// Where a campaign's fits are kept: in a journal while it runs, and in results/campaign.hdf5 from its first stop on.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Dataset, Group } from "h5wasm/node";
import { REAL_DATA } from "../../../shared/campaign/job.js";
import { TrialTable } from "../../../shared/campaign/table.js";
import { InputError } from "../../../shared/errors.js";
import { concatenate } from "../../../shared/numerics/arrays.js";
import { JournalReader } from "../../store/journal.js";
import { hdf5Reason, hdf5Writer, loadHdf5 } from "../../store/points-file.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { StoredTrial } from "./plan.js";
import { CAMPAIGN_VERSION, type CampaignRecord } from "./record.js";

/** Samples go to and from the HDF5 file in blocks of about this many numbers, so that memory does not grow with the fits. */
const BLOCK_VALUES = 2 ** 17;
const TEXTS = ["error", "warnings", "priors", "files"] as const;

/** A trial without its samples. */
export type TrialRow = Omit<StoredTrial, "samples">;

export interface Trials {
  /** By fit, in no order. */
  readonly rows: ReadonlyMap<number, TrialRow>;
  /** The length of the whole part of the journal, if that is where they are. */
  readonly journalBytes?: number;
  whole(fit: number): StoredTrial;
  close(): void;
}

function withoutSamples({ fit, row, error, warnings, priors, files }: StoredTrial): TrialRow {
  // A view would keep the whole block of the file in memory.
  return { fit, row: row.slice(), error, warnings, priors, files };
}

/** Its first record is a heading. A later record of a fit replaces an earlier one. */
function fromJournal(path: string): Trials {
  const [rows, places] = [new Map<number, TrialRow>(), new Map<number, number>()];
  const [reader, again] = [new JournalReader<StoredTrial>(path), new JournalReader<StoredTrial>(path, 0)];
  reader.read();
  for (let at = reader.position, trial; (trial = reader.read()); at = reader.position) {
    rows.set(trial.fit, withoutSamples(trial));
    places.set(trial.fit, at);
  }
  const whole = (fit: number): StoredTrial => {
    again.position = places.get(fit)!;
    return again.read()!;
  };
  return { rows, journalBytes: reader.position || undefined, whole, close: () => again.close() };
}

async function fromHdf5(path: string, { shape }: CampaignRecord): Promise<Trials> {
  const File = await loadHdf5();
  const { length: width } = new TrialTable(shape).columns;
  const [rows, places] = [new Map<number, TrialRow>(), new Map<number, [Dataset, number]>()];
  try {
    const file = new File(path, "r");
    for (const group of [file, file.get("real") as Group | null]) {
      const read = <Value>(name: string): Value => (group!.get(name) as Dataset).value as Value;
      if (!group?.get("table")) continue;
      const [table, samples] = [read<Float64Array>("table"), group.get("samples") as Dataset];
      const [errors, warnings, priors, files] = TEXTS.map((name) => (group.get(name) ? read<string[]>(name) : []));
      errors.forEach((error, i) => {
        const row = table.subarray(i * width, (i + 1) * width);
        rows.set(row[0], { fit: row[0], row, error, warnings: warnings[i], priors: priors[i], files: files[i] ?? "" });
        places.set(row[0], [samples, i]);
      });
    }
    const whole = (fit: number): StoredTrial => {
      const [own, [samples, i]] = [rows.get(fit)!, places.get(fit)!];
      return { ...own, samples: own.error ? new Float64Array(0) : (samples.slice([[i, i + 1]]) as Float64Array) };
    };
    return { rows, whole, close: () => void file.close() };
  } catch (error) {
    throw new InputError(`${path} cannot be read (${hdf5Reason(error)}). Restore it, or run the campaign again.`);
  }
}

/** Changes nothing, so it is safe beside a live coordinator. */
export async function openTrials(folder: string, record: CampaignRecord): Promise<Trials> {
  const [journal, file] = [RUN_FILES.journal, RUN_FILES.trials].map((name) => join(folder, name));
  const journalled = existsSync(journal) ? fromJournal(journal) : undefined;
  if (journalled?.journalBytes) return journalled;
  journalled?.close();
  if (existsSync(file)) return fromHdf5(file, record);
  return { rows: new Map(), whole: () => undefined as never, close() {} };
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

/** The simulations or sources, in their order. */
export function numbered({ rows }: Pick<Trials, "rows">): TrialRow[] {
  return [...rows.values()].filter(({ fit }) => fit !== REAL_DATA).sort((a, b) => a.fit - b.fit);
}

function writeGroup(group: Group, rows: readonly TrialRow[], trials: Trials, table: TrialTable): void {
  if (rows.length === 0) return;
  const data = concatenate(rows.map(({ row }) => row));
  group.create_dataset({ name: "table", data, shape: [rows.length, table.columns.length] });
  for (const name of TEXTS) group.create_dataset({ name, data: rows.map((own) => own[name] ?? ""), dtype: "S" });
  const each = [table.shape.samples, table.sampleColumns.length];
  const size = each[0] * each[1];
  const samples = group.create_dataset({
    name: "samples",
    data: new Float64Array(0),
    shape: [0, ...each],
    maxshape: [null, ...each],
    chunks: [Math.min(rows.length, Math.ceil(BLOCK_VALUES / size)), ...each],
  });
  samples.resize([rows.length, ...each]);
  const block = new Float64Array(Math.ceil(BLOCK_VALUES / size) * size);
  for (let first = 0; first < rows.length; first += block.length / size) {
    const own = rows.slice(first, first + block.length / size);
    block.fill(NaN);
    own.forEach(({ fit }, i) => block.set(trials.whole(fit).samples, i * size));
    samples.write_slice([[first, first + own.length]], block.subarray(0, own.length * size));
  }
}

export async function writeTrials(folder: string, record: CampaignRecord, trials: Trials): Promise<void> {
  const table = new TrialTable(record.shape);
  const real = trials.rows.get(REAL_DATA);
  (await hdf5Writer())(join(folder, RUN_FILES.trials), 8 * trials.rows.size * table.columns.length, (file) => {
    file.create_dataset({ name: "columns", data: [...table.columns], dtype: "S" });
    file.create_dataset({ name: "sample_columns", data: [...table.sampleColumns], dtype: "S" });
    writeGroup(file, numbered(trials), trials, table);
    if (real) writeGroup(file.create_group("real"), [real], trials, table);
    const group = file.create_group("rookery");
    group.create_attribute("format_version", CAMPAIGN_VERSION, [], "<i");
    group.create_attribute("seed", BigInt64Array.of(BigInt(record.options.seed)), [], "<q");
    group.create_dataset({ name: "campaign", data: JSON.stringify(record) });
  });
}
