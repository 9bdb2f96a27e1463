// What the commands beside fitting take and give. Kept apart from their code, so that the typings need none of Node's.
import type { ExecutionOptions, FitOverrides, ImageOptions } from "../../run/options.js";

type Common = Omit<FitOverrides, keyof ImageOptions> & Pick<ExecutionOptions, "onNotice">;

export interface SimulateOptions extends Common {
  /** In seconds. Default: the spectrum's own. */
  readonly exposure?: number;
  /** In seconds. Default: in the same ratio to the source's as before. */
  readonly backgroundExposure?: number;
  /** How many independent simulations. Default 1. */
  readonly count?: number;
  /** False gives the expected counts themselves. Default true. */
  readonly noise?: boolean;
  /** Default: a random one, which the result and the files record. */
  readonly seed?: number;
  /** A folder, or for one spectrum a file's name that ends in .pi, .pha, .fak or .fits. Default: nothing is written. */
  readonly out?: string;
  /** Replace files that are there. Default false. */
  readonly overwrite?: boolean;
}

export interface SimulatedSpectrum {
  /** Which simulation, and which entry of the fit file, both from 1. */
  readonly simulation: number;
  readonly spectrum: number;
  readonly file?: string;
  readonly exposure: number;
  readonly channels: number[];
  /** In the source region, the background's share included. */
  readonly counts: number[];
  /** What the source's model gives, without noise. */
  readonly model_counts: number[];
  readonly background?: { readonly file?: string; readonly exposure: number; readonly counts: number[] };
}

export interface Simulation {
  readonly seed: number;
  /** The truth. */
  readonly parameters: Readonly<Record<string, number>>;
  readonly spectra: readonly SimulatedSpectrum[];
  /** In a folder, one for each simulation: the fit file that was given, on the new spectra. */
  readonly fit_files: readonly string[];
}

export interface LimitOptions extends Common {
  /** The posterior probability that the source is fainter than the limit. Default 0.9. */
  readonly credibility?: number;
}

export interface UpperLimit {
  readonly credibility: number;
  /** In the fitted channels of all spectra: what was seen, and the background that is expected among it. */
  readonly counts: number;
  readonly background_counts: number;
  /** Roughly in standard deviations, by the likelihood ratio. Infinity for counts with no background. */
  readonly significance: number;
  /** For `source_counts`, each norm, and the fluxes, luminosities and rates that a fit would give. */
  readonly limits: Readonly<Record<string, number>>;
  readonly units: Readonly<Record<string, string>>;
  /** The model's shape. */
  readonly parameters: Readonly<Record<string, number>>;
}

export interface FileInfo {
  readonly file: string;
  /** "spectrum", "response", "effective area", "table model", "image", or "other" for any other FITS file. */
  readonly kind: string;
  readonly extensions: readonly {
    readonly name: string;
    readonly size: string;
    readonly columns?: readonly string[];
  }[];
  /** By kind: channels, exposure, counts, energies and the like. Names carry their units. */
  readonly facts: Readonly<Record<string, string | number | boolean | readonly number[] | readonly string[]>>;
  /** What a spectrum's header names, by keyword. `file` is where that is; it is missing if it was not found. */
  readonly companions: Readonly<Record<string, { readonly named: string; readonly file?: string }>>;
  /** What would stop a fit of it, or get a warning. */
  readonly problems: readonly string[];
}

export interface KeywordOptions extends Pick<ExecutionOptions, "onNotice"> {
  /** Each is a file, or "none". */
  readonly background?: string;
  readonly rmf?: string;
  readonly arf?: string;
  /** The changed copy. Default: beside the spectrum, with "_linked" in its name. */
  readonly out?: string;
  /** Change the spectrum itself, and keep the original with ".orig" after its name. Default false. */
  readonly inPlace?: boolean;
  /** Replace `out` if it is there. Default false. */
  readonly overwrite?: boolean;
}

export interface KeywordChange {
  readonly file: string;
  /** After a change in place, where the original is. */
  readonly original?: string;
  readonly keywords: Readonly<Record<string, string>>;
}
