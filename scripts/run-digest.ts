import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** One SHA-256 hash of a run's chains and results. `withPoints` adds the HDF5 file, which also records the names of the input files. */
export function digest(run: string, withPoints = false): string {
  const files = [
    ...readdirSync(join(run, "chains")).map((name) => `chains/${name}`),
    "info/results.json",
    "info/post_summary.csv",
    ...(withPoints ? ["results/points.hdf5"] : []),
  ];
  return files.reduce((hash, name) => hash.update(readFileSync(join(run, name))), createHash("sha256")).digest("hex");
}
