// What a worker and its coordinator agree on before any work: the version, and how the worker gets the problem.

/** Raise it with any change to a message, a job, or the way a job's items are computed. */
export const PROTOCOL_VERSION = 3;
export const MAX_MESSAGE_BYTES = 256 * 2 ** 20;

/** How a worker gets the problem. Data travel by their SHA-256; code never travels, but is checked against its own. */
export type ProblemSource =
  | { readonly kind: "spectra"; readonly sha256: string; readonly bytes: number }
  /** A campaign's spectra come with its jobs. */
  | { readonly kind: "none"; readonly sha256: "" }
  | {
      readonly kind: "module";
      readonly sha256: string;
      readonly path: string;
      readonly python: string;
      /** The coordinator's working folder, from which the module may name its data. */
      readonly folder: string;
    };

/** The first message. Its `kind` and `version` never change, so that any two versions can tell that they differ. */
export interface Hello {
  readonly kind: "hello";
  readonly version: number;
  /** The same in each connection of one process. */
  readonly id: string;
  readonly host: string;
  readonly pid: number;
}
