import type { Kernel, Lanes, Vector } from "../../kernel/kernel.js";
import type { Abundances, CrossSectionName } from "../../tables/cross-sections.js";
import type { CrossSection } from "./cross-section.js";
import type { EnergyGrid } from "./energy-grid.js";

/** What default priors are sized to. */
export interface DataScales {
  readonly fittedKeV: readonly [number, number];
  /** The span of the fitted pixels, the side of one, and the most counts in any. */
  readonly image?: Readonly<Record<"x" | "y", readonly [number, number]> & Record<"pixel" | "peak", number>>;
}

export interface ParameterSpec {
  /** XSPEC's name. */
  readonly name: string;
  readonly unit: string;
  /** XSPEC's hard limits. A Gaussian prior is truncated at them. */
  readonly limits: readonly [number, number];
  /** Below this the model has no meaning; with `open`, not at it either. */
  readonly floor: { readonly value: number; readonly open?: boolean };
  /** Nor above this. */
  readonly ceiling?: number;
  /** For a parameter that the fit file leaves out: XSPEC's value if XSPEC freezes it, else a wide prior. */
  readonly fallback: number | string | ((scales: DataScales) => string);
}

export interface ModelContext {
  readonly grid: EnergyGrid;
  readonly abundances: Abundances;
  crossSection(name: CrossSectionName): CrossSection;
}

/** What every kind of model says of itself. */
export interface Described {
  readonly name: string;
  /** Short forms that XSPEC users type. Listed, so that a new model can never change what one means. */
  readonly aliases: readonly string[];
  readonly summary: string;
  readonly parameters: readonly ParameterSpec[];
  readonly crossSections?: readonly CrossSectionName[];
  readonly usesAbundances?: boolean;
  /** It is left out of unabsorbed fluxes. */
  readonly isAbsorber?: boolean;
  /** It has an equivalent width. Its first parameter is its energy. */
  readonly isLine?: boolean;
  /** It is evaluated on pixels, not energies. */
  readonly isForImages?: true;
}

/**
 * A kind of model. An additive one gives photons/cm²/s in each energy bin, a multiplicative one a factor.
 * A new one is a file in this folder and a line in catalogue.ts.
 */
export interface Component<Context = ModelContext> extends Described {
  readonly kind: "additive" | "multiplicative";
  /** In plain float64: the definition of the model, and what the kernel is tested against. */
  exact(values: readonly number[], context: Context): Float64Array;
  /** Stores grids, and returns the model for one batch. `fixed` has the values that never change. */
  prepare(
    kernel: Kernel,
    context: Context,
    fixed: readonly (number | undefined)[],
  ): (values: readonly Lanes[]) => Vector;
}

export function norm(unit: string, fallback: string, floor = 0): ParameterSpec {
  return { name: "norm", unit, limits: [0, 1e24], floor: { value: floor }, fallback };
}

export function positive(
  name: string,
  unit: string,
  limits: readonly [number, number],
  fallback: ParameterSpec["fallback"],
): ParameterSpec {
  return { name, unit, limits, floor: { value: 0, open: true }, fallback };
}

export function signed(name: string, unit: string, limits: readonly [number, number], fallback: string): ParameterSpec {
  return { name, unit, limits, floor: { value: -Infinity }, fallback };
}

export const REDSHIFT: ParameterSpec = {
  name: "Redshift",
  unit: "",
  limits: [-0.999, 10],
  floor: { value: -1, open: true },
  fallback: 0,
};
