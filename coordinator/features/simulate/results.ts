// What `simulate` returns.

export interface SimulatedSpectrum {
  /** The simulation's number, from 1. */
  readonly simulation: number;
  /** The number of the fit file's `data` entry, from 1. */
  readonly spectrum: number;
  readonly file?: string;
  readonly exposure: number;
  readonly channels: number[];
  /** The counts in the source region, background included. */
  readonly counts: number[];
  /** The counts that the source's model predicts, without noise. */
  readonly model_counts: number[];
  readonly background?: { readonly file?: string; readonly exposure: number; readonly counts: number[] };
}

export interface Simulation {
  readonly seed: number;
  /** The true values from which the spectra were simulated. */
  readonly parameters: Readonly<Record<string, number>>;
  readonly spectra: readonly SimulatedSpectrum[];
  /** If `out` is a folder: for each simulation, a copy of the fit file that points to the new spectra. */
  readonly fit_files: readonly string[];
}
