// results/points.hdf5: UltraNest's /points, and under /rookery what is needed to know and rebuild the run.
import { statSync } from "node:fs";
import type { File as Hdf5File, Group } from "h5wasm/node";
import { messageOf } from "../../shared/errors.js";
import { ROOT } from "../../shared/sampling/nested/tree.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import type { Results } from "../../shared/sampling/results.js";
import type { StoredPoints } from "../../shared/sampling/sampler.js";
import type { Start } from "../../shared/sampling/start.js";
import { replaceFile, replaceText } from "./atomic.js";
import { FORMAT_VERSION, type RunRecord } from "./run-record.js";
import { formatTable } from "./scientific.js";

/**
 * Stored in place of ln L = -Infinity. UltraNest's reader would skip such a row, and lose the volume that it stands
 * for.
 */
export const STORED_EXCLUDED_LOG_L = -1e300;

/** The number of values in an HDF5 chunk of /points, roughly. */
const HDF5_CHUNK_VALUES = 8192;

export interface PointTable {
  /** In row-major order. */
  readonly values: Float64Array;
  readonly columns: number;
}

export interface PointsFile {
  readonly points: StoredPoints;
  readonly calls: number;
  readonly record: RunRecord;
  readonly results?: Results;
  readonly state?: Start;
}

export type Snapshot = Omit<PointsFile, "record" | "results">;

/** Loads h5wasm on demand, as that takes a while. */
export async function loadHdf5(): Promise<typeof Hdf5File> {
  const { default: h5wasm } = await import("h5wasm/node");
  (await h5wasm.ready).activate_throwing_error_handler();
  return h5wasm.File;
}

/** Extracts the cause of a failure from HDF5's long error stack. */
export function hdf5Reason(error: unknown): string {
  const text = messageOf(error);
  return /error message = '(.*?)'/.exec(text)?.[1] ?? [...text.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? text;
}

/**
 * Runs `work` with Date.now() fixed at 0, so that one seed gives the same bytes. HDF5 stamps each object with the time,
 * and h5wasm cannot turn that off.
 */
function withClockStopped(work: () => void): void {
  const { now } = Date;
  Date.now = () => 0;
  try {
    work();
  } catch (error) {
    throw new Error(hdf5Reason(error), { cause: error });
  } finally {
    Date.now = now;
  }
}

/**
 * Loads HDF5, and returns a function that writes a file synchronously and atomically. A file under `minBytes` is an
 * error.
 */
export async function hdf5Writer(): Promise<(path: string, minBytes: number, fill: (file: Hdf5File) => void) => void> {
  const File = await loadHdf5();
  return (path, minBytes, fill) =>
    replaceFile(path, (partial) => {
      withClockStopped(() => {
        const file = new File(partial, "w");
        try {
          fill(file);
        } finally {
          file.close();
        }
      });
      if (statSync(partial).size < minBytes) throw new Error("the file is smaller than its data");
    });
}

/**
 * The table /points. Its columns are the ln L threshold that the point had to beat, its ln L, the steps walked to it (0
 * for a draw), u and θ. Points that are not from nested sampling have NaN for a threshold, so that no reader can take
 * them for draws from the prior.
 */
export function pointTable({ rows, parents, steps }: StoredPoints, width: number): PointTable {
  const count = rows.length / width;
  const logL = (row: number): number => Math.max(rows[row * width], STORED_EXCLUDED_LOG_L);
  const threshold = (row: number): number => {
    if (!parents) return NaN;
    return parents[row] === ROOT ? -Infinity : logL(parents[row]);
  };
  const values = new Float64Array(count * (width + 2));
  for (let row = 0, offset = 0; row < count; row++, offset += width + 2) {
    values[offset] = threshold(row);
    values[offset + 1] = logL(row);
    values[offset + 2] = steps?.[row] ?? 0;
    for (let k = 1; k < width; k++) values[offset + 2 + k] = rows[row * width + k];
  }
  return { values, columns: width + 2 };
}

/** Writes /rookery/state. A tree's rows, parents and steps are left out, as /points and /rookery/parents have them. */
function writeState(group: Group, state: Start): void {
  const scalars: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(state)) {
    if (!ArrayBuffer.isView(value)) scalars[name] = value;
    else if (state.kind !== "tree" || name === "walks") group.create_dataset({ name, data: value as Float64Array });
  }
  group.create_attribute("scalars", JSON.stringify(scalars));
}

/** Writes points.tsv or points.csv as UltraNest does: the columns of /points, with no line of names. */
export function writePointsText(path: string, { points, record }: PointsFile): void {
  const { width } = new RowLayout(record);
  const { values, columns } = pointTable(points, width);
  const cell = (row: number, column: number): number => values[row * columns + column];
  replaceText(path, formatTable(columns, values.length / columns, cell, record.storage === "csv" ? "," : "\t"));
}

/** Loads HDF5, and returns a function that writes points.hdf5. */
export async function pointsWriter(): Promise<(path: string, content: PointsFile) => void> {
  const write = await hdf5Writer();
  return (path, { points, calls, record, results, state }) =>
    write(path, points.rows.byteLength, (file) => {
      const { values, columns } = pointTable(points, new RowLayout(record).width);
      const shape = [values.length / columns, columns];
      const chunks = [Math.ceil(HDF5_CHUNK_VALUES / columns), columns];
      file.create_dataset({ name: "points", data: values, shape, maxshape: [null, columns], chunks });
      file.create_attribute("ncalls", BigInt64Array.of(BigInt(calls)), [], "<q");
      const group = file.create_group("rookery");
      group.create_attribute("format_version", FORMAT_VERSION, [], "<i");
      group.create_attribute("seed", BigInt64Array.of(BigInt(record.settings.seed)), [], "<q");
      group.create_attribute("fingerprint", record.fingerprint);
      group.create_attribute("settings", JSON.stringify(record.settings));
      if (points.parents) group.create_dataset({ name: "parents", data: Int32Array.from(points.parents) });
      const texts = {
        run: JSON.stringify(record),
        ...record.files,
        ...(results && { results: JSON.stringify(results) }),
      };
      for (const [name, text] of Object.entries(texts)) group.create_dataset({ name, data: text });
      if (state) writeState(group.create_group("state"), state);
    });
}

/** UltraNest's tree.hdf5: the points, and the tree as pairs of parent and child. The root's id is -1. */
export async function writeTree(
  path: string,
  layout: RowLayout,
  rows: Float64Array,
  parents: readonly number[],
): Promise<void> {
  const columns = (from: number, to: number): { data: Float64Array; shape: number[] } => ({
    data: new Float64Array(parents.length * (to - from)).map(
      (_, i) => rows[Math.floor(i / (to - from)) * layout.width + from + (i % (to - from))],
    ),
    shape: [parents.length, to - from],
  });
  const write = await hdf5Writer();
  write(path, rows.byteLength, (file) => {
    file.create_dataset({ name: "unit_points", ...columns(RowLayout.UNIT, layout.theta) });
    file.create_dataset({ name: "points", ...columns(layout.theta, layout.width) });
    file.create_dataset({ name: "nodes_parent_id", data: Int32Array.from(parents) });
    file.create_dataset({ name: "nodes_child_id", data: Int32Array.from(parents.keys()) });
    file.create_dataset({ name: "nodes_child_logl", data: columns(0, 1).data });
  });
}
