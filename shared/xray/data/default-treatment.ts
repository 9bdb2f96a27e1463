// Where a fit names no statistic and no grouping, and wstat would be biased, its background gets a model.
import { InputError } from "../../errors.js";
import { Notices } from "../../notices.js";
import { channelsOfBackground } from "../backgrounds/channels.js";
import type { DataEntry, FitFile } from "../fit-file.js";
import { hasOldRules } from "../old-rules.js";
import { selectionOf } from "./fitted-spectra.js";
import { exposureOf, type Observation } from "./observation.js";
import { measure } from "./prepare-spectrum.js";
import { defaultStatistic, isTooSparseForWstat } from "./statistic-choice.js";

function canBeModelled(entry: DataEntry, observation: Observation): boolean {
  try {
    channelsOfBackground(entry, observation);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}

/** The fit file, with `background: auto` in each entry that needs it. */
export function withDefaultTreatment<File extends Pick<FitFile, "data" | "statistic">>(
  file: File,
  observations: readonly Observation[],
  notices: Notices,
): File {
  const data = file.data.map((entry, i) => {
    const observation = observations[i];
    const isChosen = (entry.statistic ?? file.statistic ?? entry.grouping ?? entry.background_model) !== undefined;
    if (isChosen || hasOldRules(entry) || !observation.background || !exposureOf(observation)) return entry;
    const measurement = measure(observation, selectionOf(entry), new Notices());
    if (defaultStatistic(measurement) !== "wstat" || !isTooSparseForWstat(measurement, file.data.length)) return entry;
    if (!canBeModelled(entry, observation)) return entry;
    notices.note(
      `${observation.source.file}: no statistic is named, and the background has too few counts for wstat, which would be biased. ` +
        "So it gets a model, under cstat (--background-model auto).",
    );
    return { ...entry, background_model: { model: "auto" } };
  });
  return { ...file, data };
}
