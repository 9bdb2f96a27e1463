import type { Settings } from "../../shared/sampling/settings.js";
import type { Storage } from "./storage.js";

/** The version of the run directory: its record, its journal and /rookery in its HDF5 file. */
export const FORMAT_VERSION = 1;

/** The version of the rules by which a fit's files and defaults are read. Releases that record none had version 1. */
export const RULES_VERSION = 2;

/** Options as the user gave them, by their names in the library. */
export type StoredOptions = Readonly<Record<string, unknown>>;

/**
 * Where a resume can load a run's problem from. A spectral fit is loaded from the copy of its fit file in the run's
 * folder.
 */
export type ProblemOrigin =
  | {
      readonly kind: "fit";
      /** The user's own fit file, if there was one, so that a resume can notice an edit to it. */
      readonly source?: { readonly path: string; readonly sha256: string; readonly overrides: StoredOptions };
    }
  | { readonly kind: "module"; readonly path: string; readonly python: string }
  | { readonly kind: "object" };

/** One input of a problem: a setting's text, or the SHA-256 of a file or of code. */
export type ProblemPart = { readonly text: string } | { readonly sha256: string; readonly file?: string };

/** `info/run.json`, written before the first draw: what decides the run's result. */
export interface RunRecord {
  readonly formatVersion: number;
  readonly rookeryVersion: string;
  readonly rulesVersion?: number;
  readonly origin: ProblemOrigin;
  /** SHA-256 of the data, model and priors as the likelihood sees them, or of the problem module. */
  readonly fingerprint: string;
  /**
   * The inputs, keyed by the phrase that reports a change, such as "the model of spectrum 1". The keys are part of the
   * format.
   */
  readonly parts: Readonly<Record<string, ProblemPart>>;
  readonly paramNames: readonly string[];
  readonly derivedNames: readonly string[];
  readonly wrapped: readonly boolean[];
  /** The options that were given, from which `settings` follow. */
  readonly options: StoredOptions;
  readonly settings: Settings;
  readonly storage: Storage;
  /** The warnings from loading the problem. */
  readonly warnings: readonly string[];
  /** Texts that are kept in the run's folder, by file name. */
  readonly files: Readonly<Record<string, string>>;
}
