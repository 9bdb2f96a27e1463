/** The model that was chosen for a background, and its fit to that background alone. */
export interface BackgroundSummary {
  readonly file: string;
  readonly model: "auto" | "pca";
  readonly channels: number;
  readonly counts: number;
  /** cstat, over single channels. */
  readonly statistic: number;
  readonly parameters: number;
  readonly aic: number;
  /** For `pca`, how many of the template's components are used. */
  readonly components?: number;
  readonly lines: readonly { readonly energy_keV: number; readonly sigma_keV: number; readonly counts: number }[];
}
