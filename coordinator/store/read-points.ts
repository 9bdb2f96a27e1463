// Reads the point store of a run, ours or UltraNest's.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Dataset, File as Hdf5File, Group } from "h5wasm/node";
import { InputError } from "../../shared/errors.js";
import { columnOfRows } from "../../shared/numerics/arrays.js";
import type { FormerPoints, Start } from "../../shared/sampling/start.js";
import { hdf5Reason, loadHdf5, type PointTable, STORED_EXCLUDED_LOG_L } from "./points-file.js";
import { readTable } from "./read-table.js";
import { RUN_FILES } from "./run-files.js";

/** The threshold, ln L and the steps come before u. */
const LEADING_COLUMNS = 3;

async function withFile<Value>(path: string, read: (file: Hdf5File) => Value): Promise<Value> {
  const File = await loadHdf5();
  let file: Hdf5File | undefined;
  try {
    file = new File(path, "r");
    return read(file);
  } catch (error) {
    throw new InputError(`${path} cannot be read (${hdf5Reason(error)}). Restore it, or start the run again.`);
  } finally {
    if (file) file.close();
  }
}

function tableOf(file: Hdf5File): PointTable {
  const points = file.get("points") as Dataset | null;
  if (points?.shape?.length !== 2) throw new Error("it has no table /points");
  return { values: Float64Array.from((points.value ?? []) as Float64Array), columns: points.shape[1] };
}

/** Undefined if the run has stored no points. */
export async function readPointTable(run: string): Promise<PointTable | undefined> {
  if (existsSync(join(run, RUN_FILES.points))) return withFile(join(run, RUN_FILES.points), tableOf);
  const path = [RUN_FILES.tsv, RUN_FILES.csv].map((name) => join(run, name)).find((own) => existsSync(own));
  return path === undefined ? undefined : readTable(path, false);
}

/** Undefined unless they are the points of a nested run. */
export function formerPointsOf({ values, columns }: PointTable, dimensions: number): FormerPoints | undefined {
  const [thresholds, logL] = [0, 1].map((column) => columnOfRows(values, columns, column));
  if (columns < LEADING_COLUMNS + 2 * dimensions || !thresholds.includes(-Infinity)) return undefined;
  const units = new Float64Array(logL.length * dimensions).map(
    (_, at) => values[Math.floor(at / dimensions) * columns + LEADING_COLUMNS + (at % dimensions)],
  );
  return { kind: "former", units, logL: logL.map((own) => Math.max(own, STORED_EXCLUDED_LOG_L)), thresholds };
}

/** What the run's sampler can go on from. Undefined if it has no HDF5 file, or its method keeps no state. */
export async function readState(run: string): Promise<Start | undefined> {
  const path = join(run, RUN_FILES.points);
  if (!existsSync(path)) return undefined;
  return withFile(path, (file) => {
    const own = file.keys().includes("rookery") ? (file.get("rookery") as Group) : undefined;
    if (!own?.keys().includes("state")) return undefined;
    const group = own.get("state") as Group;
    const arrayOf = (from: Group, name: string): unknown => (from.get(name) as Dataset).value ?? new Float64Array(0);
    const arrays = Object.fromEntries(group.keys().map((name) => [name, arrayOf(group, name)]));
    const state = { ...JSON.parse(group.attrs.scalars.value as string), ...arrays } as Start;
    if (state.kind !== "tree") return state;
    const { values, columns } = tableOf(file);
    const [width, count] = [columns - 2, values.length / columns];
    const rows = new Float64Array(count * width);
    for (let row = 0, at = 0; row < count; row++, at += columns) {
      rows[row * width] = values[at + 1] === STORED_EXCLUDED_LOG_L ? -Infinity : values[at + 1];
      rows.set(values.subarray(at + LEADING_COLUMNS, at + columns), row * width + 1);
    }
    const steps = Int32Array.from(columnOfRows(values, columns, 2));
    return { ...state, rows, steps, parents: arrayOf(own, "parents") as Int32Array };
  });
}
