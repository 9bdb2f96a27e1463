import type { PcaTemplate } from "../backgrounds/pca.js";
import type { Arf } from "../ogip/arf.js";
import type { Pha } from "../ogip/pha.js";
import type { Rmf } from "../ogip/rmf.js";

/** What a file holds, with the name by which messages call it and the hash of its bytes. */
export type Named<Content> = Content & { readonly file: string; readonly sha256: string };

/** A spectrum with its companion files, as read. */
export interface Observation {
  readonly source: Named<Pha>;
  readonly background?: Named<Pha>;
  readonly rmf: Named<Rmf>;
  readonly arf?: Named<Arf>;
  /** For a background with a model, where it is not the source's. */
  readonly backgroundResponse?: Partial<Pick<Observation, "rmf" | "arf">>;
  readonly backgroundTemplate?: Named<PcaTemplate>;
}
