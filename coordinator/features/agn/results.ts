// What the AGN model adds to a fit's results.

export interface AgnSummary {
  /** The probability of a column above 1e22 cm⁻². */
  readonly p_obscured: number;
  /** The probability of a column above 1e24 cm⁻². */
  readonly p_compton_thick: number;
}

declare module "../fit/results.js" {
  interface FitSummary {
    /** Only for the AGN model. */
    readonly agn?: AgnSummary;
  }
}
