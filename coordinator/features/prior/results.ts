// What `priorCheck` returns.

export interface PriorCheck {
  readonly draws: number;
  readonly spectra: readonly {
    readonly file: string;
    readonly counts: number;
    /** The share of draws with fewer total counts than the data. If it is near 0 or 1, the prior misses the data. */
    readonly share_fainter: number;
    /** The share of the plotted bins whose error bars miss the prior's central 95 %. */
    readonly share_outside: number;
  }[];
  readonly files: readonly string[];
}
