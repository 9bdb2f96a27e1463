// What `upperLimit` returns.

export interface UpperLimit {
  readonly credibility: number;
  /** The observed counts in the fitted channels of all spectra. */
  readonly counts: number;
  /** How many of `counts` are expected from the background. */
  readonly background_counts: number;
  /** The source's significance from the likelihood ratio, roughly in sigma. Infinity if there are counts but no background. */
  readonly significance: number;
  /** The upper limits on `source_counts`, each norm, and the fluxes, luminosities and rates that a fit would give. */
  readonly limits: Readonly<Record<string, number>>;
  readonly units: Readonly<Record<string, string>>;
  /** The values of the parameters that set the spectrum's shape. */
  readonly parameters: Readonly<Record<string, number>>;
}
