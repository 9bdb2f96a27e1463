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
  /** By kind: channels, exposure, counts, energies and the like. Names carry their units. */
  readonly facts: Readonly<Record<string, string | number | boolean | readonly number[] | readonly string[]>>;
  /** What a spectrum's header names, by keyword. `file` is where that is; it is missing if it was not found. */
  readonly companions: Readonly<Record<string, { readonly named: string; readonly file?: string }>>;
  /** What would stop a fit of it, or get a warning. */
  readonly problems: readonly string[];
}

export interface KeywordChange {
  readonly file: string;
  /** After a change in place, where the original is. */
  readonly original?: string;
  readonly keywords: Readonly<Record<string, string>>;
}
