/** A spectral model of your own: the default export of a module that a fit file lists under `components`. */
export interface ComponentDefinition {
  /** An additive model gets a last parameter `norm`, which multiplies it. */
  readonly kind: "additive" | "multiplicative";
  readonly parameters: readonly {
    readonly name: string;
    readonly unit?: string;
    /** No value or prior may go beyond them. */
    readonly limits?: readonly [number, number];
    /** If the fit file leaves it out: a number to freeze it at, or a prior such as "uniform(0, 1)". */
    readonly default: number | string;
  }[];
  /** Photons/keV/cm²/s, or a factor, at one energy. It must be smooth across a bin. */
  at?(energyKeV: number, values: number[]): number;
  /** In place of `at`: photons/cm²/s in one bin, or its mean factor. */
  inBin?(loKeV: number, hiKeV: number, values: number[]): number;
  /** Leave it out of unabsorbed fluxes. Default false. */
  readonly isAbsorber?: boolean;
}
