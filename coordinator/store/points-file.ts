// results/points.hdf5: UltraNest's /points, and under /rookery what is needed to know and rebuild the run.
import { statSync } from "node:fs";
import type { File as Hdf5File } from "h5wasm/node";
import { ROOT } from "../../shared/sampling/nested/tree.js";
import { RowLayout } from "../../shared/sampling/problem.js";
import type { StoredPoints } from "../../shared/sampling/sampler.js";
import { replaceFile } from "./atomic.js";
import { FORMAT_VERSION, type RunRecord } from "./run-record.js";

/** UltraNest's reader skips a row whose ln L is -Infinity, and with it the volume that the row stands for. */
const STORED_EXCLUDED_LOG_L = -1e300;

export interface PointsFile {
  readonly points: StoredPoints;
  readonly calls: number;
  readonly record: RunRecord;
  /** Stored under /rookery, by name. */
  readonly texts: Readonly<Record<string, string>>;
}

/** Loads HDF5, which takes a while, and returns a function that writes a file in one synchronous step. */
async function hdf5Writer(): Promise<(path: string, leastBytes: number, fill: (file: Hdf5File) => void) => void> {
  const { default: h5wasm } = await import("h5wasm/node");
  (await h5wasm.ready).activate_throwing_error_handler();
  return (path, leastBytes, fill) =>
    replaceFile(path, (partial) => {
      const file = new h5wasm.File(partial, "w");
      try {
        fill(file);
      } finally {
        file.close();
      }
      if (statSync(partial).size < leastBytes) throw new Error("the file came out short");
    });
}

/**
 * Columns: the threshold drawn under, ln L, steps walked (0 for a draw), u, θ. Points that are not from nested
 * sampling have NaN for a threshold, so that no reader can take them for draws from the prior.
 */
function pointRows({ rows, parents, steps }: StoredPoints, width: number): Float64Array {
  const count = rows.length / width;
  const logL = (row: number): number => Math.max(rows[row * width], STORED_EXCLUDED_LOG_L);
  const table = new Float64Array(count * (width + 2));
  for (let row = 0, at = 0; row < count; row++, at += width + 2) {
    table[at] = !parents ? NaN : parents[row] === ROOT ? -Infinity : logL(parents[row]);
    table[at + 1] = logL(row);
    table[at + 2] = steps?.[row] ?? 0;
    for (let k = 1; k < width; k++) table[at + 2 + k] = rows[row * width + k];
  }
  return table;
}

export async function pointsWriter(): Promise<(path: string, content: PointsFile) => void> {
  const write = await hdf5Writer();
  return (path, { points, calls, record, texts }) =>
    write(path, points.rows.byteLength, (file) => {
      const { width } = new RowLayout({ ...record, wrapped: [] });
      const columns = width + 2;
      const shape = [points.rows.length / width, columns];
      const chunks = [Math.ceil(8192 / columns), columns];
      file.create_dataset({ name: "points", data: pointRows(points, width), shape, maxshape: [null, columns], chunks });
      file.create_attribute("ncalls", BigInt64Array.of(BigInt(calls)), [], "<q");
      const group = file.create_group("rookery");
      group.create_attribute("format_version", FORMAT_VERSION, [], "<i");
      group.create_attribute("seed", BigInt64Array.of(BigInt(record.settings.seed)), [], "<q");
      group.create_attribute("fingerprint", record.fingerprint);
      group.create_attribute("settings", JSON.stringify(record.settings));
      if (points.parents) group.create_dataset({ name: "parents", data: Int32Array.from(points.parents) });
      for (const [name, text] of Object.entries({ run: JSON.stringify(record), ...texts }))
        group.create_dataset({ name, data: text });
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
