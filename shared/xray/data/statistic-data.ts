// Chooses a spectrum's statistic, and sums its counts and background into the arrays that this statistic needs.
import { InputError } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { sum } from "../../numerics/arrays.js";
import { formatRanges } from "../../text.js";
import { isChi2, type StatisticData, type StatisticName } from "../statistics/catalogue.js";
import { chi2Data } from "./chi2-data.js";
import { backgroundScale, findRow, gaussianSums, type Measurement, sumInBins, whyNotCounts } from "./measurement.js";

const STATISTICS_WITHOUT_BACKGROUND: readonly StatisticName[] = ["cstat", "cash", "whittle"];

/** wstat gets a warning if more than this fraction of the bins have no background counts… */
const MAX_EMPTY_BACKGROUND_FRACTION = 0.2;
/** …and the background is more than this fraction of the source region's counts. */
const NEGLIGIBLE_BACKGROUND_FRACTION = 0.05;

function sourceAndBackground({ source, background }: Measurement): Measurement["source"][] {
  return background ? [source, background] : [source];
}

function defaultStatistic(hasBackground: boolean, isModelled: boolean, arePoisson: boolean): StatisticName {
  if (isModelled) return "cstat";
  if (!arePoisson) return "chi2";
  return hasBackground ? "wstat" : "cstat";
}

/**
 * Returns the statistic that was asked for, or the default for these data, and throws if it does not suit them.
 * `isModelled` says that the background has a model.
 */
export function chooseStatistic(measurement: Measurement, asked?: StatisticName, isModelled = false): StatisticName {
  const { source, background, bins } = measurement;
  for (const pha of sourceAndBackground(measurement)) {
    const row = findRow(bins, (i) => !Number.isFinite(pha.counts[i]));
    if (row !== undefined) {
      throw new InputError(
        `${pha.file} has no value in channel ${pha.channels[row]}. Leave it out with QUALITY or "ignore".`,
      );
    }
  }
  if (source.isNet && background) {
    throw new InputError(
      `${source.file} has its background subtracted already (HDUCLAS2 is NET). Set "background: none".`,
    );
  }
  const sourceFault = whyNotCounts(source, bins);
  const backgroundFault = background && whyNotCounts(background, bins);
  const name = asked ?? defaultStatistic(background !== undefined, isModelled, !sourceFault && !backgroundFault);
  if (isModelled && name !== "cstat" && name !== "cash")
    throw new InputError(
      `the background of ${source.file} has a model, which ${name} has no place for. Use "statistic: cstat".`,
    );
  if (isChi2(name)) return name;
  if (STATISTICS_WITHOUT_BACKGROUND.includes(name) && background && !isModelled) {
    throw new InputError(
      `${name} does not model a background, and ${source.file} has one (${background.file}). Choose "statistic: wstat", ` +
        'which is what XSPEC calls cstat here; give the background a model; or drop it with "background: none".',
    );
  }
  if (name !== "whittle" && sourceFault)
    throw new InputError(`${name} needs Poisson counts, but ${sourceFault}. Use "statistic: chi2".`);
  if (backgroundFault && name !== "pstat" && name !== "pgstat")
    throw new InputError(`${name} needs Poisson counts, but ${backgroundFault}. Use "statistic: pgstat" or chi2.`);
  if (!background && !STATISTICS_WITHOUT_BACKGROUND.includes(name)) {
    throw new InputError(
      `${name} needs a background, and ${source.file} has none. Give "background", or use "statistic: cstat".`,
    );
  }
  return name;
}

function warnOfSparseBackground(
  file: string,
  counts: Float64Array,
  background: Float64Array,
  scale: Float64Array,
  notices: Notices,
): void {
  const emptyShare = background.filter((value) => value === 0).length / counts.length;
  const backgroundShare = sum(background.map((value, bin) => value * scale[bin])) / sum(counts);
  if (emptyShare > MAX_EMPTY_BACKGROUND_FRACTION && backgroundShare > NEGLIGIBLE_BACKGROUND_FRACTION) {
    notices.warn(
      `${file}: ${Math.round(100 * emptyShare)} % of the bins have no background counts, which biases wstat. ` +
        'Group the spectrum so that each bin has a few, with "grouping: background(5)", or give the background a model.',
    );
  }
}

/** Warns of fitted channels in which AREASCAL or BACKSCAL is unusable, as the 1 that replaces it is only a guess. */
export function warnOfUnknownScales(measurement: Measurement, notices: Notices): void {
  const { source, background, bins } = measurement;
  for (const keyword of background ? (["AREASCAL", "BACKSCAL"] as const) : (["AREASCAL"] as const)) {
    for (const pha of sourceAndBackground(measurement)) {
      const unknown = new Set(pha.unknownScales[keyword]);
      if (unknown.size === 0) continue;
      const channels = bins
        .flatMap(({ rows }) => rows.map((row) => source.channels[row]))
        .filter((channel) => unknown.has(channel));
      if (channels.length > 0)
        notices.warn(
          `${pha.file}: ${keyword} is missing or not above 0 in channels ${formatRanges(channels)}, and is taken as 1 there. ` +
            "Correct it, or leave those channels out.",
        );
    }
  }
}

export function statisticDataOf(measurement: Measurement, kind: StatisticName, notices: Notices): StatisticData {
  const { source, background, bins } = measurement;
  for (const pha of sourceAndBackground(measurement)) {
    if (findRow(bins, (row) => pha.sysErr[row] > 0) === undefined) continue;
    if ((isChi2(kind) && kind !== "leastsq") || (kind === "pgstat" && pha === background))
      notices.note(`${pha.file}: SYS_ERR is added to the errors in quadrature.`);
    else notices.warn(`${pha.file}: SYS_ERR is not used, as ${kind} has no place for it.`);
  }
  if (isChi2(kind)) return chi2Data(measurement, kind, notices);
  const counts = sumInBins(bins, (row) => source.counts[row]);
  if (kind === "cstat" || kind === "cash") return { kind, counts };
  if (kind === "whittle") {
    const negative = findRow(bins, (row) => source.counts[row] < 0);
    if (negative !== undefined)
      throw new InputError(
        `whittle needs powers, but ${source.file} is negative in channel ${source.channels[negative]}.`,
      );
    return { kind, power: counts, averaged: sumInBins(bins, () => 1) };
  }
  const scaleOf = (rows: readonly number[]): number => backgroundScale(source, background!, rows);
  if (kind === "pstat") {
    const scaledBackground = sumInBins(bins, (row) => scaleOf([row]) * background!.counts[row]);
    if (scaledBackground.some((value) => value < 0))
      throw new InputError(
        `pstat takes ${background!.file} as exact, but it is negative in places. Use "statistic: pgstat".`,
      );
    return { kind, counts, scaledBackground };
  }
  if (kind === "pgstat") {
    const { values, statistical, systematic } = gaussianSums(background!, bins, (row) => scaleOf([row]));
    return {
      kind,
      counts,
      scaledBackground: values,
      backgroundVariance: statistical.map((variance, bin) => variance + systematic[bin]),
    };
  }
  const backgroundCounts = sumInBins(bins, (row) => background!.counts[row]);
  const scale = Float64Array.from(bins, ({ rows }) => scaleOf(rows));
  if (kind === "wstat") warnOfSparseBackground(background!.file, counts, backgroundCounts, scale, notices);
  return { kind, counts, backgroundCounts, backgroundScale: scale };
}
