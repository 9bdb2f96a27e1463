// results/points.hdf5: UltraNest's /points, and under /rookery what is needed to know and rebuild the run.
import { statSync } from "node:fs";
import { ROOT, type Tree } from "../../shared/sampling/nested/tree.js";
import { replaceFile } from "./atomic.js";
import { FORMAT_VERSION, type RunRecord } from "./run-record.js";

/** UltraNest's reader skips a row whose ln L is -Infinity, and with it the volume that the row stands for. */
const STORED_EXCLUDED_LOG_L = -1e300;

export interface PointsFile {
  readonly tree: Tree;
  readonly calls: number;
  readonly record: RunRecord;
  /** Stored under /rookery, by name. */
  readonly texts: Readonly<Record<string, string>>;
}

/** Columns: the threshold drawn under, ln L, steps walked (0 for a draw), u, θ. */
function pointRows(tree: Tree): Float64Array {
  const { width } = tree.layout;
  const { rows } = tree;
  const stored = (node: number): number => Math.max(tree.logL(node), STORED_EXCLUDED_LOG_L);
  const points = new Float64Array(tree.size * (width + 2));
  tree.parents.forEach((parent, node) => {
    const at = node * (width + 2);
    points[at] = parent === ROOT ? -Infinity : stored(parent);
    points[at + 1] = stored(node);
    for (let k = 1; k < width; k++) points[at + 2 + k] = rows[node * width + k];
  });
  return points;
}

/** Loads HDF5, which takes a while, and returns a function that writes the file in one synchronous step. */
export async function pointsWriter(): Promise<(path: string, content: PointsFile) => void> {
  const { default: h5wasm } = await import("h5wasm/node");
  (await h5wasm.ready).activate_throwing_error_handler();
  return (path, { tree, calls, record, texts }) =>
    replaceFile(path, (partial) => {
      const columns = tree.layout.width + 2;
      const points = pointRows(tree);
      const file = new h5wasm.File(partial, "w");
      try {
        const chunks = [Math.ceil(8192 / columns), columns];
        file.create_dataset({
          name: "points",
          data: points,
          shape: [tree.size, columns],
          maxshape: [null, columns],
          chunks,
        });
        file.create_attribute("ncalls", BigInt64Array.of(BigInt(calls)), [], "<q");
        const group = file.create_group("rookery");
        group.create_attribute("format_version", FORMAT_VERSION, [], "<i");
        group.create_attribute("seed", BigInt64Array.of(BigInt(record.settings.seed)), [], "<q");
        group.create_attribute("fingerprint", record.fingerprint);
        group.create_attribute("settings", JSON.stringify(record.settings));
        group.create_dataset({ name: "parents", data: Int32Array.from(tree.parents) });
        for (const [name, text] of Object.entries({ run: JSON.stringify(record), ...texts }))
          group.create_dataset({ name, data: text });
      } finally {
        file.close();
      }
      if (statSync(partial).size < points.byteLength) throw new Error("the file came out short");
    });
}
