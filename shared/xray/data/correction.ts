// A spectrum's correction file (CORRFILE): counts that are known without error, and are not the source's.
import type { Pha } from "../ogip/pha.js";
import { alignBackground } from "./channels.js";
import { backgroundScale } from "./measurement.js";
import { type FromFile, missingExposureError } from "./observation.js";

/** The file is scaled to the source's region and exposure as a background is, and then by CORRSCAL, as in XSPEC. */
export function withCorrection(source: FromFile<Pha>, file: FromFile<Pha>): FromFile<Pha> {
  for (const pha of [source, file]) if (!pha.exposureS) throw missingExposureError(pha.file);
  const aligned = alignBackground(source, file, undefined, "correction");
  const counts = aligned.counts.map(
    (value, row) => source.correctionScale! * backgroundScale(source, aligned, [row]) * value,
  );
  return { ...source, correction: { file: file.file, sha256: file.sha256, counts } };
}
