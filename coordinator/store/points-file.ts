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
import { table } from "./scientific.js";

/** UltraNest's reader skips a row whose ln L is -Infinity, and with it the volume that the row stands for. */
export const STORED_EXCLUDED_LOG_L = -1e300;

export interface PointTable {
  /** Row after row. */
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

/** It takes a while, and is done only by runs that need it. */
export async function loadHdf5(): Promise<typeof Hdf5File> {
  const { default: h5wasm } = await import("h5wasm/node");
  (await h5wasm.ready).activate_throwing_error_handler();
  return h5wasm.File;
}

/** The cause, out of the pages that HDF5 has to say about a failure. */
export function hdf5Reason(error: unknown): string {
  const text = messageOf(error);
  return /error message = '(.*?)'/.exec(text)?.[1] ?? [...text.matchAll(/\(\): (.*)/g)].at(-1)?.[1] ?? text;
}

/** HDF5 stamps each object with the time, and h5wasm cannot turn that off. One seed is to give the same bytes. */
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

/** Loads HDF5, and returns a function that writes a file in one synchronous step. */
export async function hdf5Writer(): Promise<
  (path: string, leastBytes: number, fill: (file: Hdf5File) => void) => void
> {
  const File = await loadHdf5();
  return (path, leastBytes, fill) =>
    replaceFile(path, (partial) => {
      withClockStopped(() => {
        const file = new File(partial, "w");
        try {
          fill(file);
        } finally {
          file.close();
        }
      });
      if (statSync(partial).size < leastBytes) throw new Error("the file came out short");
    });
}

/**
 * Columns: the threshold drawn under, ln L, steps walked (0 for a draw), u, θ. Points that are not from nested
 * sampling have NaN for a threshold, so that no reader can take them for draws from the prior.
 */
export function pointTable({ rows, parents, steps }: StoredPoints, width: number): PointTable {
  const count = rows.length / width;
  const logL = (row: number): number => Math.max(rows[row * width], STORED_EXCLUDED_LOG_L);
  const values = new Float64Array(count * (width + 2));
  for (let row = 0, at = 0; row < count; row++, at += width + 2) {
    values[at] = !parents ? NaN : parents[row] === ROOT ? -Infinity : logL(parents[row]);
    values[at + 1] = logL(row);
    values[at + 2] = steps?.[row] ?? 0;
    for (let k = 1; k < width; k++) values[at + 2 + k] = rows[row * width + k];
  }
  return { values, columns: width + 2 };
}

/** The rows, parents and steps of a tree are in the file already. */
function writeState(group: Group, state: Start): void {
  const scalars: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(state)) {
    if (!ArrayBuffer.isView(value)) scalars[name] = value;
    else if (state.kind !== "tree" || name === "walks") group.create_dataset({ name, data: value as Float64Array });
  }
  group.create_attribute("scalars", JSON.stringify(scalars));
}

/** The same columns as /points, with no line of names, as UltraNest has them. */
export function writePointsText(path: string, { points, record }: PointsFile): void {
  const { width } = new RowLayout(record);
  const { values, columns } = pointTable(points, width);
  const cell = (row: number, column: number): number => values[row * columns + column];
  replaceText(path, table(columns, values.length / columns, cell, record.storage === "csv" ? "," : "\t"));
}

export async function pointsWriter(): Promise<(path: string, content: PointsFile) => void> {
  const write = await hdf5Writer();
  return (path, { points, calls, record, results, state }) =>
    write(path, points.rows.byteLength, (file) => {
      const { values, columns } = pointTable(points, new RowLayout(record).width);
      const shape = [values.length / columns, columns];
      const chunks = [Math.ceil(8192 / columns), columns];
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
  (await hdf5Writer())(path, rows.byteLength, (file) => {
    file.create_dataset({ name: "unit_points", ...columns(RowLayout.UNIT, layout.theta) });
    file.create_dataset({ name: "points", ...columns(layout.theta, layout.width) });
    file.create_dataset({ name: "nodes_parent_id", data: Int32Array.from(parents) });
    file.create_dataset({ name: "nodes_child_id", data: Int32Array.from(parents.keys()) });
    file.create_dataset({ name: "nodes_child_logl", data: columns(0, 1).data });
  });
}
