import { InputError } from "../../errors.js";
import type { Arf } from "../ogip/arf.js";
import type { Pha } from "../ogip/pha.js";
import type { Rmf } from "../ogip/rmf.js";
import type { PcaTemplate } from "./pca-template.js";

/** What a file holds, with the name by which messages call it and the hash of its bytes. */
export type FromFile<Content> = Content & { readonly file: string; readonly sha256: string };

/** A spectrum with its companion files, as read. */
export interface Observation {
  readonly source: FromFile<Pha>;
  readonly background?: FromFile<Pha>;
  readonly rmf: FromFile<Rmf>;
  readonly arf?: FromFile<Arf>;
  /** The RMF and ARF that a background's model is folded through, where they differ from the source's. */
  readonly backgroundResponse?: Partial<Pick<Observation, "rmf" | "arf">>;
  readonly backgroundTemplate?: FromFile<PcaTemplate>;
}

/** The spectrum's exposure in seconds, or else the ARF's. */
export function exposureOf({ source, arf }: Observation): number | undefined {
  return source.exposureS ?? arf?.exposureS;
}

export function missingExposureError(file: string): InputError {
  return new InputError(`${file}: EXPOSURE is missing. Set that keyword to the exposure in seconds.`);
}

export function missingBackgroundError(sourceFile: string): InputError {
  return new InputError(
    `${sourceFile}: there is a model for its background, but no background. Give "file" beside the model.`,
  );
}
