import { InputError, within } from "../../errors.js";
import { Notices } from "../../notices.js";
import { pick, sum } from "../../numerics/arrays.js";
import { combineRows, multiply } from "../../numerics/sparse-matrix.js";
import { formatRuns, plural } from "../../text.js";
import type { FittedSpectrum } from "../fit-description.js";
import { chosenBackground, type DataEntry } from "../fit-file.js";
import type { EnergyBins } from "../ogip/extensions.js";
import type { StatisticName } from "../statistics/catalogue.js";
import { rowPerBin } from "../statistics/statistic.js";
import { binData, chooseStatistic, warnOfUnknownScales } from "./binned-data.js";
import { alignBackground, responseRows } from "./channels.js";
import { backgroundScale, type Measurement, sumInBins } from "./measurement.js";
import type { Observation } from "./observation.js";
import { parseRegrouping, regroup } from "./regrouping.js";
import { channelResponse, Response } from "./response.js";
import { type Bin, energySpan, formatEnergySpan, joined, selectBins, type Selection } from "./selection.js";

/** Where the fitted bins lie, for plots. */
export interface Binning extends EnergyBins {
  /** What to call the spectrum. */
  readonly file: string;
  readonly exposureS: number;
  readonly firstChannel: Float64Array;
  readonly lastChannel: Float64Array;
  /** How many of the channels between those two are fitted. */
  readonly channelCounts: Float64Array;
}

function binningOf({ file, exposureS, channels }: Measurement["source"], bins: readonly Bin[]): Binning {
  const each = (of: (bin: Bin) => number): Float64Array => Float64Array.from(bins, of);
  return {
    file,
    exposureS: exposureS!,
    loKeV: each(({ loKeV }) => loKeV),
    hiKeV: each(({ hiKeV }) => hiKeV),
    firstChannel: each(({ rows }) => channels[rows[0]]),
    lastChannel: each(({ rows }) => channels[rows.at(-1)!]),
    channelCounts: each(({ rows }) => rows.length),
  };
}

export interface PreparedSpectrum {
  readonly binning: Binning;
  readonly fitted: Omit<FittedSpectrum, "model">;
  readonly fittedKeV: readonly [number, number];
  readonly response: Response;
  /** Over the fitted bins, in counts/s. */
  readonly rates: { readonly exposureS: number; readonly netRate: number; readonly totalRate: number };
  /** If the background has a model: its own spectrum, and the response by which that model reaches the source's bins. */
  readonly background?: {
    readonly fitted: Omit<FittedSpectrum, "model">;
    readonly inSource: Folding;
    readonly binning: Binning;
  };
}

type Folding = Pick<FittedSpectrum, "energies" | "response">;

/** How a background's model becomes counts: through a response, or straight into each channel at its own energy. */
export type BackgroundRoute = "response" | "channels";

export function backgroundRouteOf(entry: DataEntry): BackgroundRoute | undefined {
  const own = entry.background_model;
  return own && (chosenBackground(entry) || own.rmf?.toLowerCase() === "none" ? "channels" : "response");
}

export function backgroundFolding(
  observation: Observation,
  { source, background, bins }: Measurement,
  bounds: EnergyBins,
  route: BackgroundRoute,
  notices: Notices,
): Folding {
  const own = { ...observation, source: background!, ...observation.backgroundResponse };
  const through =
    route === "channels" ? { source: background!, rmf: channelResponse(own.rmf, background!.channels, bounds) } : own;
  const response = new Response(
    through,
    responseRows(background!, through.rmf, notices),
    route === "channels" ? new Notices() : notices,
  );
  const folding = response.forBins(bins);
  if (folding.energies.loKeV.length === 0)
    throw new InputError(`${source.file}: the background's response is zero in all the fitted bins.`);
  return folding;
}

/** Those that hold counts, although no energy reaches them. */
function blindBins({ counts }: Measurement["source"], bins: readonly Bin[], { energies, response }: Folding): Bin[] {
  const reach = multiply(
    response,
    energies.loKeV.map(() => 1),
  );
  return bins.filter(({ rows }, bin) => reach[bin] === 0 && rows.some((row) => counts[row] > 0));
}

/** Checks that an observation's files belong together, and reduces them to the bins that are fitted. */
export function prepareSpectrum(
  observation: Observation,
  selection: Selection,
  askedStatistic: StatisticName | undefined,
  notices: Notices,
  backgroundRoute?: BackgroundRoute,
  knownResponse?: Response,
): PreparedSpectrum {
  const { rmf } = observation;
  const rmfRows = responseRows(observation.source, rmf, notices);
  const response = knownResponse ?? new Response(observation, rmfRows, notices);
  const source = { ...observation.source, exposureS: response.exposureS };
  const background = observation.background && alignBackground(source, observation.background);
  if (background && !background.exposureS) {
    throw new InputError(`${background.file}: EXPOSURE is missing. Set that keyword to the exposure in seconds.`);
  }
  const channelsOf = (bins: readonly Bin[]): string =>
    formatRuns(bins.flatMap(({ rows }) => rows.map((row) => source.channels[row])));

  const bounds = { loKeV: pick(rmf.channelBounds.loKeV, rmfRows), hiKeV: pick(rmf.channelBounds.hiKeV, rmfRows) };
  let bins = within(source.file, () => selectBins(source, background, bounds, selection));
  const regrouping = parseRegrouping(selection.grouping);
  if (regrouping) bins = within(source.file, () => regroup({ source, background, bins }, regrouping));
  if (selection.isSummed) bins = [joined(bins, 1)];
  if (backgroundRoute && !background)
    throw new InputError(
      `${source.file}: there is a model for its background, but no background. Give "file" beside the model.`,
    );
  const suited = chooseStatistic({ source, background, bins }, askedStatistic, backgroundRoute !== undefined);
  // A posterior of the summed counts needs the background integrated out, not profiled or modelled.
  const statistic = selection.isSummed && (suited === "wstat" || backgroundRoute) ? "lstat" : suited;
  let folded = response.forBins(bins);
  if (folded.energies.loKeV.length === 0) {
    throw new InputError(
      `${source.file}: the response is zero in all of ${formatEnergySpan(bins)}. Choose another range.`,
    );
  }

  const foldBackground = (): Folding | undefined =>
    backgroundRoute && !selection.isSummed
      ? backgroundFolding(observation, { source, background, bins }, bounds, backgroundRoute, notices)
      : undefined;
  let ofBackground = foldBackground();
  // Counts that no photon can explain would make cstat infinite for every model.
  const needsReach = (statistic === "cstat" || statistic === "cash") && backgroundRoute !== "channels";
  const blind = new Set(needsReach ? blindBins(source, bins, folded) : []);
  if (needsReach && ofBackground) for (const bin of blindBins(background!, bins, ofBackground)) blind.add(bin);
  if (blind.size > 0) {
    notices.warn(
      `${source.file}: channels ${channelsOf(bins.filter((bin) => blind.has(bin)))} are left out: they hold counts, but the response is zero there.`,
    );
    bins = bins.filter((bin) => !blind.has(bin));
    [folded, ofBackground] = [response.forBins(bins), foldBackground()];
  }

  warnOfUnknownScales({ source, background, bins }, notices);
  const data = binData({ source, background, bins }, statistic, notices);
  notices.note(
    `${source.file}: ${statistic} on ${plural(bins.length, "bin")}, ${formatEnergySpan(bins)}, channels ${channelsOf(bins)}` +
      (background ? `, with the background ${background.file}.` : ", with no background."),
  );
  const total = sum(sumInBins(bins, (row) => source.counts[row]));
  const behind = background
    ? sum(sumInBins(bins, (row) => backgroundScale(source, background, [row]) * background.counts[row]))
    : 0;
  const { exposureS } = response;
  const rates = { exposureS, netRate: (total - behind) / exposureS, totalRate: total / exposureS };
  const prepared = {
    fitted: { ...folded, data },
    binning: binningOf(source, bins),
    fittedKeV: energySpan(bins),
    response,
    rates,
  };
  if (!background || !ofBackground) return prepared;

  const weight = Float64Array.from(bins, ({ rows }) => backgroundScale(source, background, rows));
  const columnScale = ofBackground.energies.loKeV.map(() => 1);
  const scaled = combineRows([{ matrix: ofBackground.response, columnScale }], {
    ...rowPerBin(bins.length),
    weight,
  }).matrix;
  const own = binData({ source: background, bins }, statistic, notices);
  return {
    ...prepared,
    background: {
      fitted: { ...ofBackground, data: own },
      inSource: { ...ofBackground, response: scaled },
      binning: binningOf(background, bins),
    },
  };
}
