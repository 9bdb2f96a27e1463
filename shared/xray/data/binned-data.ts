// The observed side of each statistic: counts, background and errors summed into bins.
import { InputError } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { extent, sum } from "../../numerics/arrays.js";
import { formatRuns, plural } from "../../text.js";
import type { Pha } from "../ogip/pha.js";
import type { StatisticData, StatisticName } from "../statistics/catalogue.js";
import type { Named } from "./observation.js";
import type { Bin } from "./selection.js";

/** Both spectra have the same channels and a known exposure. */
export interface Measurement {
  readonly source: Named<Pha>;
  readonly background?: Named<Pha>;
  readonly bins: readonly Bin[];
}

function sumInBins(bins: readonly Bin[], valueOf: (row: number) => number): Float64Array {
  return Float64Array.from(bins, ({ rows }) => rows.reduce((total, row) => total + valueOf(row), 0));
}

function findRow(bins: readonly Bin[], test: (row: number) => boolean): number | undefined {
  return bins.flatMap(({ rows }) => rows).find(test);
}

/** Why a spectrum cannot be taken as Poisson counts, if it cannot. */
function whyNotCounts(pha: Named<Pha>, bins: readonly Bin[]): string | undefined {
  if (pha.isNet) return `${pha.file} has its background subtracted (HDUCLAS2 is NET)`;
  const row = findRow(bins, (i) => !Number.isInteger(pha.counts[i]) || pha.counts[i] < 0);
  return row === undefined ? undefined : `${pha.file} has ${pha.counts[row]} counts in channel ${pha.channels[row]}`;
}

/** The statistic asked for, if it suits the data; else the default for them. */
export function chooseStatistic({ source, background, bins }: Measurement, asked?: StatisticName): StatisticName {
  for (const pha of background ? [source, background] : [source]) {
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
  const notCounts = whyNotCounts(source, bins) ?? (background && whyNotCounts(background, bins));
  if (!asked) return notCounts ? "chi2" : background ? "wstat" : "cstat";
  if (asked === "cstat" && background) {
    throw new InputError(
      `cstat does not model a background, and ${source.file} has one (${background.file}). Choose "statistic: wstat", ` +
        'which is what XSPEC calls cstat here, or drop it with "background: none".',
    );
  }
  if (asked !== "chi2" && notCounts)
    throw new InputError(`${asked} needs Poisson counts, but ${notCounts}. Use "statistic: chi2".`);
  if (asked === "wstat" && !background) {
    throw new InputError(
      `wstat needs a background, and ${source.file} has none. Give "background", or use "statistic: cstat".`,
    );
  }
  return asked;
}

/** EXPOSURE × BACKSCAL × AREASCAL. Over several channels each scale is the middle of its range, as in Sherpa. */
function grasp(pha: Pha, rows: readonly number[]): number {
  const middle = (values: Float64Array): number => sum(extent(rows.map((row) => values[row]))) / 2;
  return pha.exposureS! * middle(pha.backscal) * middle(pha.areascal);
}

/** Counts, and their variance with each channel weighted: STAT_ERR squared, else the counts; then SYS_ERR. */
function gaussianSums(
  pha: Named<Pha>,
  bins: readonly Bin[],
  weight: (row: number) => number,
): [Float64Array, Float64Array] {
  const { counts, statErr, sysErr } = pha;
  if (!statErr && (pha.isNet || findRow(bins, (row) => counts[row] < 0) !== undefined)) {
    throw new InputError(`${pha.file} holds net counts but no STAT_ERR column, so its errors are unknown. Add one.`);
  }
  const statistical = sumInBins(bins, (row) => weight(row) ** 2 * (statErr ? statErr[row] ** 2 : counts[row]));
  const systematic = sumInBins(bins, (row) => weight(row) * sysErr[row] * counts[row]);
  return [
    sumInBins(bins, (row) => weight(row) * counts[row]),
    statistical.map((variance, bin) => variance + systematic[bin] ** 2),
  ];
}

function chi2Data({ source, background, bins }: Measurement, notices: Notices): StatisticData {
  const [netCounts, variance] = gaussianSums(source, bins, () => 1);
  if (
    !source.isNet &&
    !whyNotCounts(source, bins) &&
    netCounts.filter((counts) => counts < 10).length > bins.length / 4
  ) {
    notices.warn(
      `${source.file}: over a quarter of the bins have under 10 counts, where chi2 is biased. Prefer cstat or wstat.`,
    );
  }
  if (background) {
    const [scaled, scaledVariance] = gaussianSums(
      background,
      bins,
      (row) => grasp(source, [row]) / grasp(background, [row]),
    );
    scaled.forEach((value, bin) => {
      netCounts[bin] -= value;
      variance[bin] += scaledVariance[bin];
    });
  }
  const unusable = bins.filter((_, bin) => !(variance[bin] > 0 && variance[bin] < Infinity));
  if (unusable.length > 0) {
    const channels = formatRuns(unusable.flatMap(({ rows }) => rows.map((row) => source.channels[row])));
    throw new InputError(
      `${source.file}: chi2 needs an error above 0 in every bin, but it is zero or missing in ${plural(unusable.length, "bin")} ` +
        `(channels ${channels}). Group the spectrum, narrow the range, or use cstat or wstat.`,
    );
  }
  return { kind: "chi2", netCounts, variance };
}

function wstatData({ source, bins }: Measurement, background: Named<Pha>, notices: Notices): StatisticData {
  const counts = sumInBins(bins, (row) => source.counts[row]);
  const backgroundCounts = sumInBins(bins, (row) => background.counts[row]);
  const backgroundScale = Float64Array.from(bins, ({ rows }) => grasp(source, rows) / grasp(background, rows));
  const emptyShare = backgroundCounts.filter((value) => value === 0).length / bins.length;
  const backgroundShare = sum(backgroundCounts.map((value, bin) => value * backgroundScale[bin])) / sum(counts);
  if (emptyShare > 0.2 && backgroundShare > 0.05) {
    notices.warn(
      `${background.file}: ${Math.round(100 * emptyShare)} % of the bins have no background counts, which biases wstat. ` +
        "Group the spectrum so that each bin has a few.",
    );
  }
  return { kind: "wstat", counts, backgroundCounts, backgroundScale };
}

export function binData(measurement: Measurement, statistic: StatisticName, notices: Notices): StatisticData {
  const { source, background, bins } = measurement;
  for (const pha of background ? [source, background] : [source]) {
    if (findRow(bins, (row) => pha.sysErr[row] > 0) === undefined) continue;
    if (statistic === "chi2") notices.note(`${pha.file}: SYS_ERR is added to the errors in quadrature.`);
    else notices.warn(`${pha.file}: SYS_ERR is not used, as ${statistic} has no place for it.`);
  }
  if (statistic === "chi2") return chi2Data(measurement, notices);
  if (background) return wstatData(measurement, background, notices);
  return { kind: "cstat", counts: sumInBins(bins, (row) => source.counts[row]) };
}
