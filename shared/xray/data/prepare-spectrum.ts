import { InputError, within } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { pick } from "../../numerics/arrays.js";
import { multiply } from "../../numerics/sparse-matrix.js";
import { formatRuns, plural } from "../../text.js";
import type { FittedSpectrum } from "../fit-description.js";
import type { StatisticName } from "../statistics/catalogue.js";
import { binData, chooseStatistic } from "./binned-data.js";
import { alignBackground, responseRows } from "./channels.js";
import type { Observation } from "./observation.js";
import { Response } from "./response.js";
import { type Bin, energySpan, formatEnergySpan, selectBins, type Selection } from "./selection.js";

export interface PreparedSpectrum {
  readonly fitted: Omit<FittedSpectrum, "model">;
  readonly fittedKeV: readonly [number, number];
  readonly response: Response;
}

/** Checks that an observation's files belong together, and reduces them to the bins that are fitted. */
export function prepareSpectrum(
  observation: Observation,
  selection: Selection,
  askedStatistic: StatisticName | undefined,
  notices: Notices,
): PreparedSpectrum {
  const { rmf } = observation;
  const rmfRows = responseRows(observation.source, rmf, notices);
  const response = new Response(observation, rmfRows, notices);
  const source = { ...observation.source, exposureS: response.exposureS };
  const background = observation.background && alignBackground(source, observation.background);
  if (background && !background.exposureS) {
    throw new InputError(`${background.file}: EXPOSURE is missing. Set that keyword to the exposure in seconds.`);
  }
  const channelsOf = (bins: readonly Bin[]): string =>
    formatRuns(bins.flatMap(({ rows }) => rows.map((row) => source.channels[row])));

  const bounds = { loKeV: pick(rmf.channelBounds.loKeV, rmfRows), hiKeV: pick(rmf.channelBounds.hiKeV, rmfRows) };
  let bins = within(source.file, () => selectBins(source, background, bounds, selection));
  const statistic = chooseStatistic({ source, background, bins }, askedStatistic);
  let folded = response.forBins(bins);
  if (folded.energies.loKeV.length === 0) {
    throw new InputError(
      `${source.file}: the response is zero in all of ${formatEnergySpan(bins)}. Choose another range.`,
    );
  }

  // Counts that no photon can explain would make cstat infinite for every model.
  const reach = multiply(folded.response, new Float64Array(folded.energies.loKeV.length).fill(1));
  const blind = new Set(bins.filter(({ rows }, bin) => reach[bin] === 0 && rows.some((row) => source.counts[row] > 0)));
  if (statistic === "cstat" && blind.size > 0) {
    notices.warn(
      `${source.file}: channels ${channelsOf([...blind])} are left out: they hold counts, but the response is zero there.`,
    );
    bins = bins.filter((bin) => !blind.has(bin));
    folded = response.forBins(bins);
  }

  const data = binData({ source, background, bins }, statistic, notices);
  notices.note(
    `${source.file}: ${statistic} on ${plural(bins.length, "bin")}, ${formatEnergySpan(bins)}, channels ${channelsOf(bins)}` +
      (background ? `, with the background ${background.file}.` : ", with no background."),
  );
  return { fitted: { ...folded, data }, fittedKeV: energySpan(bins), response };
}
