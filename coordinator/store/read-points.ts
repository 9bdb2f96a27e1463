// Reads the point store of a run, Rookery's or UltraNest's.
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { Dataset, File as Hdf5File, Group } from "h5wasm/node";
import { InputError } from "../../shared/errors.js";
import { columnOfRows } from "../../shared/numerics/arrays.js";
import type { StoredPoints } from "../../shared/sampling/sampler.js";
import type { EarlierRunPoints, Start } from "../../shared/sampling/start.js";
import { hdf5Reason, loadHdf5, type PointTable, type Snapshot, STORED_EXCLUDED_LOG_L } from "./points-file.js";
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
  const path = [RUN_FILES.tsv, RUN_FILES.csv].map((name) => join(run, name)).find((file) => existsSync(file));
  return path === undefined ? undefined : readTable(path, false);
}

/** An earlier run's points in the form that a new run reuses. Undefined unless the table is from nested sampling. */
export function earlierRunPointsOf({ values, columns }: PointTable, dimensions: number): EarlierRunPoints | undefined {
  const thresholds = columnOfRows(values, columns, 0);
  const logL = columnOfRows(values, columns, 1);
  if (columns < LEADING_COLUMNS + 2 * dimensions || !thresholds.includes(-Infinity)) return undefined;
  const units = new Float64Array(logL.length * dimensions).map(
    (_, i) => values[Math.floor(i / dimensions) * columns + LEADING_COLUMNS + (i % dimensions)],
  );
  return { kind: "former", units, logL: logL.map((value) => Math.max(value, STORED_EXCLUDED_LOG_L)), thresholds };
}

const arrayOf = (group: Group, name: string): unknown => (group.get(name) as Dataset).value ?? new Float64Array(0);

/** A sampler's row is a row of /points without the threshold and the steps. */
function storedPointsOf({ values, columns }: PointTable, rookeryGroup: Group): StoredPoints {
  const width = columns - 2;
  const count = values.length / columns;
  const rows = new Float64Array(count * width);
  for (let row = 0, offset = 0; row < count; row++, offset += columns) {
    rows[row * width] = values[offset + 1] === STORED_EXCLUDED_LOG_L ? -Infinity : values[offset + 1];
    rows.set(values.subarray(offset + LEADING_COLUMNS, offset + columns), row * width + 1);
  }
  if (!rookeryGroup.keys().includes("parents")) return { rows };
  const parents = Array.from(arrayOf(rookeryGroup, "parents") as Int32Array);
  return { rows, parents, steps: Array.from(columnOfRows(values, columns, 2)) };
}

/** A tree's rows, parents and steps are not stored twice, and come from `points`. */
function stateOf(rookeryGroup: Group, { rows, parents = [], steps = [] }: StoredPoints): Start | undefined {
  if (!rookeryGroup.keys().includes("state")) return undefined;
  const stateGroup = rookeryGroup.get("state") as Group;
  const arrays = Object.fromEntries(stateGroup.keys().map((name) => [name, arrayOf(stateGroup, name)]));
  const state = { ...JSON.parse(stateGroup.attrs.scalars.value as string), ...arrays } as Start;
  if (state.kind !== "tree") return state;
  return { ...state, rows, steps: Int32Array.from(steps), parents: Int32Array.from(parents) };
}

/** What Rookery last saved in points.hdf5, and the length of its rows. Undefined if the run has no such file. */
export async function readSnapshot(run: string): Promise<{ snapshot: Snapshot; width: number } | undefined> {
  const path = join(run, RUN_FILES.points);
  if (!existsSync(path)) return undefined;
  return withFile(path, (file) => {
    if (!file.keys().includes("rookery")) return undefined;
    const rookeryGroup = file.get("rookery") as Group;
    const table = tableOf(file);
    const points = storedPointsOf(table, rookeryGroup);
    const calls = Number(file.attrs.ncalls.value);
    return { snapshot: { points, calls, state: stateOf(rookeryGroup, points) }, width: table.columns - 2 };
  });
}

/**
 * The sampler's saved state, from which a run can go on. Undefined if the run has no HDF5 file, or its method keeps no
 * state.
 */
export async function readState(run: string): Promise<Start | undefined> {
  return (await readSnapshot(run))?.snapshot.state;
}
