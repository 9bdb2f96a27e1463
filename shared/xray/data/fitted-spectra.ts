// From the entries of a fit file and their observations to the spectra that the likelihood sees.
import { InputError, withErrorPrefix } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { FIT_DEFAULTS } from "../fit-defaults.js";
import type { FittedSpectrum } from "../fit-description.js";
import type { DataEntry, FitFile } from "../fit-file.js";
import { hasOldRules } from "../old-rules.js";
import type { ParsedModels } from "../plan-models.js";
import { parseIgnore } from "./ignore.js";
import type { Observation } from "./observation.js";
import { backgroundRouteOf, type PreparedSpectrum, prepareSpectrum } from "./prepare-spectrum.js";
import type { Response } from "./response.js";
import type { Selection } from "./selection.js";

export function selectionOf(entry: DataEntry): Selection {
  const { range, ignore = "", grouping = FIT_DEFAULTS.grouping, quality = FIT_DEFAULTS.quality } = entry;
  if (/\bbad\b/i.test(ignore) && quality === "all")
    throw new InputError('"ignore: bad" and "quality: all" contradict each other. Leave one of them out.');
  const ranges = withErrorPrefix("ignore", () => parseIgnore(ignore));
  return { rangeKeV: range, ignore: ranges, grouping, quality, hasOldRules: hasOldRules(entry) };
}

/**
 * Prepares the spectrum of each data entry. With `isSummed`, each spectrum becomes one bin. To save work, pass the
 * `responses` of an earlier call whose spectra differed only in their counts.
 */
export function prepareEntries(
  file: FitFile,
  observations: readonly Observation[],
  notices: Notices,
  isSummed = false,
  responses: readonly Response[] = [],
): PreparedSpectrum[] {
  return file.data.map((entry, i) => {
    const selection = { ...selectionOf(entry), isSummed };
    const statistic = entry.statistic ?? file.statistic;
    return prepareSpectrum(observations[i], selection, statistic, notices, backgroundRouteOf(entry), responses[i]);
  });
}

/** The source spectra in the order of the entries, followed by the backgrounds that have models. */
export function fittedSpectra(
  prepared: readonly PreparedSpectrum[],
  { models, backgroundModels }: Pick<ParsedModels, "models" | "backgroundModels">,
): FittedSpectrum[] {
  return [
    ...prepared.map(({ fitted, background }, i) => ({
      ...fitted,
      model: models[i],
      ...(background && { addend: { ...background.inSource, model: backgroundModels[i]! } }),
    })),
    ...prepared.flatMap(({ background }, i) =>
      background ? { ...background.fitted, model: backgroundModels[i]! } : [],
    ),
  ];
}
