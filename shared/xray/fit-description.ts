import type { SparseMatrix } from "../numerics/sparse-matrix.js";
import type { CrossSectionName, CrossSectionTable } from "../tables/cross-sections.js";
import type { Instance, ModelNode } from "./expressions/model-expression.js";
import type { EnergyBins } from "./ogip/extensions.js";
import type { ParameterPlan } from "./parameters.js";
import type { StatisticData } from "./statistics/catalogue.js";

/** One spectrum as the likelihood needs it. */
export interface FittedSpectrum {
  readonly model: ModelNode;
  readonly data: StatisticData;
  /** The energies that reach a fitted bin. */
  readonly energies: EnergyBins;
  /** Counts in each fitted bin per photon/cm²/s at each energy: RMF, ARF, exposure and grouping in one. */
  readonly response: SparseMatrix;
}

/** A whole fit as plain data, with no file names in it. It is what travels to workers, and what is fingerprinted. */
export interface FitDescription {
  readonly spectra: readonly FittedSpectrum[];
  readonly instances: readonly Instance[];
  readonly parameters: ParameterPlan;
  readonly crossSections: Readonly<Partial<Record<CrossSectionName, CrossSectionTable>>>;
}
