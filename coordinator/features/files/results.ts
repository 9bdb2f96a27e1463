// What `fileInfo` and `setKeywords` return.

export interface FileInfo {
  readonly file: string;
  /** "spectrum", "response", "effective area", "table model", "image", or "other" for any other FITS file. */
  readonly kind: string;
  readonly extensions: readonly {
    readonly name: string;
    readonly size: string;
    readonly columns?: readonly string[];
  }[];
  /** Channels, exposure, counts, energies and the like, depending on `kind`. The keys include their units. */
  readonly facts: Readonly<Record<string, string | number | boolean | readonly number[] | readonly string[]>>;
  /** The files that a spectrum's header names, by keyword. `named` is the keyword's value, and `file` the path, if it was found. */
  readonly companions: Readonly<Record<string, { readonly named: string; readonly file?: string }>>;
  /** The errors and warnings that a fit of this file would give. */
  readonly problems: readonly string[];
}

export interface KeywordChange {
  readonly file: string;
  /** The backup of the original, after a change in place. */
  readonly original?: string;
  readonly keywords: Readonly<Record<string, string>>;
}
