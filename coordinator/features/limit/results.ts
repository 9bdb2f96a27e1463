// What `upperLimit` returns.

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
