// A campaign's tasks are whole fits. Each is a pure function of its job and its number.
import type { Settings } from "../sampling/settings.js";
import type { Observation } from "../xray/data/observation.js";
import type { FitDescription, ModelDescription } from "../xray/fit-description.js";
import type { FitFile } from "../xray/fit-file.js";
import type { ParameterPlan } from "../xray/parameters.js";
import type { ParsedModels } from "../xray/plan-models.js";
import type { TableShape } from "./table.js";

/** The number of the fit to the real data. Simulations and sources count from 1. */
export const REAL_DATA = 0;

/** A model with its data. `file` names the bands of its fluxes. */
export interface ReadyFit {
  readonly description: FitDescription;
  readonly file: FitFile;
  /** In the fitted bins, the background's share included. */
  readonly counts: number;
}

/** Rounded, so that whole counts come back whole. */
export function countsOf(rates: readonly { totalRate: number; exposureS: number }[]): number {
  return Number(rates.reduce((total, own) => total + own.totalRate * own.exposureS, 0).toPrecision(14));
}

export interface SimulatedModel extends Pick<ParsedModels, "models" | "backgroundModels"> {
  readonly description: ModelDescription;
  readonly file: FitFile;
}

/** A model's parameters at one point of the grid: as they are fitted, and as the truth is drawn. */
export interface CellPlans {
  readonly fitted: ParameterPlan;
  readonly truth: ParameterPlan;
  readonly redshift: FitFile["redshift"];
}

export interface Cell {
  /** One for each model. */
  readonly plans: readonly CellPlans[];
  /** Of the first spectrum. The others keep their ratio to it. */
  readonly exposureS?: number;
  /** The truth is scaled by a factor, or so that the derived result `of` has this value. */
  readonly brightness?: { readonly value: number; readonly of?: string };
}

/** Values that take the place of draws from the prior: one row for a best fit, many for a posterior. */
export interface TruthPool {
  readonly slots: readonly number[];
  readonly values: Float64Array;
}

/** Fits are numbered by cell, then by the model that is true, then by run. */
export interface SimulatedSpectra {
  readonly kind: "simulated";
  readonly observations: readonly Observation[];
  readonly models: readonly SimulatedModel[];
  readonly cells: readonly Cell[];
  readonly runs: number;
  /** One for each model. */
  readonly pools?: readonly TruthPool[];
}

export type Experiment =
  | SimulatedSpectra
  /** One source of a catalogue. */
  | { readonly kind: "observed"; readonly fit: ReadyFit; readonly warnings: readonly string[] }
  /** The worker's own problem, with data from its `simulate`. */
  | { readonly kind: "module" };

/** Item i is the whole fit numbered `fits[i]`. `first` is 0. */
export interface FitJob {
  readonly kind: "fit";
  readonly first: number;
  readonly end: number;
  readonly fits: Int32Array;
  readonly seed: number;
  /** One for each model. Each fit has a seed of its own. */
  readonly settings: readonly Settings[];
  readonly mostCalls: number;
  readonly shape: TableShape;
  readonly experiment: Experiment;
}

/** Where a simulation stands in its campaign, all from 0. */
export function placeOf(fit: number, runs: number, modelCount: number): { cell: number; trueModel: number } {
  const group = Math.floor((fit - 1) / runs);
  return { cell: Math.floor(group / modelCount), trueModel: group % modelCount };
}
