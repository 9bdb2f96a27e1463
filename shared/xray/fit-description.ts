import type { SparseMatrix } from "../numerics/sparse-matrix.js";
import type { Abundances, CrossSectionName, CrossSectionTable } from "../tables/cross-sections.js";
import type { ModelNode } from "./expressions/model-expression.js";
import type { PixelGrid } from "./images/pixel-grid.js";
import type { Instance } from "./models/instance.js";
import type { EnergyBins } from "./ogip/extensions.js";
import type { ParameterPlan } from "./parameters.js";
import type { StatisticData } from "./statistics/catalogue.js";
import type { CstatData } from "./statistics/cstat.js";

/** One spectrum as the likelihood needs it. */
export interface FittedSpectrum {
  readonly model: ModelNode;
  readonly data: StatisticData;
  /** The energies that reach a fitted bin. */
  readonly energies: EnergyBins;
  /** Counts in each fitted bin per photon/cm²/s at each energy: RMF, ARF, exposure and grouping in one. */
  readonly response: SparseMatrix;
  /** A modelled background, whose counts are added to those of `model`. */
  readonly addend?: Pick<FittedSpectrum, "model" | "energies" | "response">;
}

/** One image as the likelihood needs it. */
export interface FittedImage {
  readonly model: ModelNode;
  /** A bin for each of `filled`, and one for all of `empty`. */
  readonly data: CstatData;
  /** Where the model is evaluated. It has `fineness` pixels along each of the image's. */
  readonly grid: PixelGrid;
  readonly fineness: number;
  /** The fitted pixels with and without counts, each by the place in `grid` of its lower left corner. */
  readonly filled: Int32Array;
  readonly empty: Int32Array;
  /** A pixel's counts are Σ weight × model[its place + offset]. */
  readonly psf: { readonly offsets: Int32Array; readonly weights: Float64Array };
}

export interface ModelDescription {
  readonly instances: readonly Instance[];
  readonly parameters: ParameterPlan;
  readonly abundances: Abundances;
  readonly crossSections: Readonly<Partial<Record<CrossSectionName, CrossSectionTable>>>;
}

/** A whole fit as plain data, with no file names in it. It is what travels to workers, and what is fingerprinted. */
export interface FitDescription extends ModelDescription {
  /** In the order of the fit file, and then the backgrounds that have models. */
  readonly spectra: readonly FittedSpectrum[];
  readonly images?: readonly FittedImage[];
}
