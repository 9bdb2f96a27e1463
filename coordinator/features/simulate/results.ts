// What `simulate` returns.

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
