import type { Settings } from "../../shared/sampling/settings.js";

/** The version of the run directory: its record, its journal and /rookery in its HDF5 file. */
export const FORMAT_VERSION = 1;

/** Where a run's problem can be loaded from again. A fit's file is kept in the run itself. */
export type Origin =
  | { readonly kind: "fit" }
  | { readonly kind: "module"; readonly path: string; readonly python: string }
  | { readonly kind: "object" };

/** `info/run.json`, written before the first draw: what decides the run's result. */
export interface RunRecord {
  readonly formatVersion: number;
  readonly rookeryVersion: string;
  readonly origin: Origin;
  /** SHA-256 of the data, model and priors as the likelihood sees them, or of the problem module. */
  readonly fingerprint: string;
  readonly paramNames: readonly string[];
  readonly derivedNames: readonly string[];
  readonly settings: Settings;
}
