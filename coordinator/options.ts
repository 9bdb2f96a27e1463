// What callers of the library, and the command line, can ask for.
import { randomInt } from "node:crypto";
import { InputError } from "../shared/errors.js";
import type { Notice } from "../shared/notices.js";
import type { NestedProgress, NestedSettings } from "../shared/sampling/nested/pass.js";

export interface Progress extends NestedProgress {
  /** Since this process began to sample. */
  readonly seconds: number;
  readonly callsPerSecond: number;
}

/** How a run is carried out. None of this changes its result. */
export interface ExecutionOptions {
  /** Worker processes; 0 keeps all work in this process. Default: none at first, and one per core once they pay. */
  readonly workers?: number;
  /** Stops the run. It returns what it has with `converged` false, and can be resumed if it has a folder. */
  readonly signal?: AbortSignal;
  /** Called up to ten times a second. */
  readonly onProgress?: (progress: Progress) => void;
  /** Told each note and warning as it arises. Warnings are also in the result. */
  readonly onNotice?: (notice: Notice) => void;
}

export interface RunOptions extends ExecutionOptions {
  /** The run's folder. Default: nothing is written. */
  readonly out?: string;
  /** Replace a run that is already in `out`. Default false. */
  readonly overwrite?: boolean;
  /** The same inputs and seed give the same result, to the bit. Default: a random one, which the result records. */
  readonly seed?: number;
  /** More live points find smaller modes and give a smaller error, at proportional cost. Default 400. */
  readonly livePoints?: number;
}

/** The keys of one entry under `data` that can also be set for all spectra at once. */
export interface SpectrumOptions {
  readonly rmf?: string;
  /** A file, or "none". */
  readonly arf?: string;
  /** A file, or "none". */
  readonly background?: string;
  /** In keV. Every bin that overlaps it is kept. */
  readonly range?: readonly [number, number] | string;
  /** In XSPEC's syntax. */
  readonly ignore?: string;
  /** "file" (the default) or "none". */
  readonly grouping?: string;
  /** "good" (the default), "dubious" or "all". */
  readonly quality?: string;
  readonly model?: string;
  /** "cstat", "wstat" or "chi2". Default: the one that suits the data. */
  readonly statistic?: string;
}

/** A fit file as an object. Paths are relative to the working folder. */
export interface FitSpecification {
  readonly data: readonly (SpectrumOptions & { readonly file: string })[];
  readonly model?: string;
  readonly statistic?: string;
  readonly abundances?: string;
  readonly parameters?: Readonly<Record<string, number | string>>;
  readonly derived?: Readonly<Record<string, string>>;
}

/** Each replaces what the fit file says. */
export interface FitOverrides extends SpectrumOptions {
  /** Default "wilm". */
  readonly abundances?: string;
  /** A value, a prior or a tie, by parameter name. */
  readonly set?: Readonly<Record<string, number | string>>;
}

export function checkWhole(name: string, value: number, least: number, most: number, why = ""): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  throw new InputError(`${name} is ${value}, but must be a whole number from ${least} to ${most}${why}.`);
}

export function nestedSettings(options: RunOptions, dimensions: number): NestedSettings {
  // Each bootstrap round must keep enough points to span the space.
  const fewest = Math.max(20, 3 * (dimensions + 1));
  const livePoints = options.livePoints ?? Math.max(400, fewest);
  return {
    seed: checkWhole("The seed", options.seed ?? randomInt(2 ** 31), 0, Number.MAX_SAFE_INTEGER),
    livePoints: checkWhole("The number of live points", livePoints, fewest, 1e6, ` for ${dimensions} parameter(s)`),
    fracRemain: 0.01,
  };
}
