// A spectrum's counts and background in the bins that are fitted.
import { InputError } from "../../errors.js";
import { extent, pick, sum } from "../../numerics/arrays.js";
import type { Pha } from "../ogip/pha.js";
import { arePoissonErrors } from "../ogip/poisson-errors.js";
import type { WstatData } from "../statistics/wstat.js";
import type { FromFile } from "./observation.js";
import type { Bin } from "./selection.js";

/** The source and the background have the same channels, and both have an exposure. */
export interface Measurement {
  readonly source: FromFile<Pha>;
  readonly background?: FromFile<Pha>;
  readonly bins: readonly Bin[];
}

export function sourceAndBackground({ source, background }: Measurement): Measurement["source"][] {
  return background ? [source, background] : [source];
}

export function sumInBins(bins: readonly Bin[], valueOf: (row: number) => number): Float64Array {
  const sums = new Float64Array(bins.length);
  for (let bin = 0; bin < bins.length; bin++) for (const row of bins[bin].rows) sums[bin] += valueOf(row);
  return sums;
}

export function findRow(bins: readonly Bin[], test: (row: number) => boolean): number | undefined {
  for (const { rows } of bins) for (const row of rows) if (test(row)) return row;
  return undefined;
}

/** Why a spectrum cannot be taken as Poisson counts, if it cannot. */
export function whyNotCounts(pha: FromFile<Pha>, bins: readonly Bin[]): string | undefined {
  if (pha.isNet) return `${pha.file} has its background subtracted (HDUCLAS2 is NET)`;
  const row = findRow(bins, (i) => !Number.isInteger(pha.counts[i]) || pha.counts[i] < 0);
  return row === undefined ? undefined : `${pha.file} has ${pha.counts[row]} counts in channel ${pha.channels[row]}`;
}

/** As `whyNotCounts`, and also for whole counts whose file states errors that are not Poisson's. */
export function whyNotPoisson(pha: FromFile<Pha>, bins: readonly Bin[]): string | undefined {
  const fault = whyNotCounts(pha, bins);
  if (fault || !pha.statErr) return fault;
  const rows = bins.flatMap((bin) => bin.rows);
  return arePoissonErrors(pick(pha.counts, rows), pick(pha.statErr, rows))
    ? undefined
    : `${pha.file} has a STAT_ERR that is not the Poisson error of its counts`;
}

/** EXPOSURE × BACKSCAL × AREASCAL. Over several channels, each scale is (min + max) / 2, as in Sherpa. */
function scaledExposure(pha: Pha, rows: readonly number[]): number {
  const middle = (values: Float64Array): number =>
    rows.length === 1 ? values[rows[0]] : sum(extent(rows.map((row) => values[row]))) / 2;
  return pha.exposureS! * middle(pha.backscal) * middle(pha.areascal);
}

/** α: the background expected in the source region, per count expected in the background spectrum. */
export function backgroundScale(source: Pha, background: Pha, rows: readonly number[]): number {
  return scaledExposure(source, rows) / scaledExposure(background, rows);
}

export type WstatCounts = Omit<WstatData, "kind">;

/** The counts of the source region and of the background in each bin, and the background's scale. */
export function wstatCounts({ source, background, bins }: Measurement): WstatCounts {
  return {
    counts: sumInBins(bins, (row) => source.counts[row]),
    backgroundCounts: sumInBins(bins, (row) => background!.counts[row]),
    backgroundScale: Float64Array.from(bins, ({ rows }) => backgroundScale(source, background!, rows)),
  };
}

/**
 * For each bin, with a weight w for each channel:
 * `values` is Σ w × counts, `statistical` is Σ w² × (STAT_ERR², or else the counts), and `systematic` is
 * (Σ w × SYS_ERR × counts)².
 */
export function gaussianSums(
  pha: FromFile<Pha>,
  bins: readonly Bin[],
  weight: (row: number) => number,
): Record<"values" | "statistical" | "systematic", Float64Array> {
  const { counts, statErr, sysErr } = pha;
  if (!statErr && (pha.isNet || findRow(bins, (row) => counts[row] < 0) !== undefined)) {
    throw new InputError(`${pha.file} holds net counts but no STAT_ERR column, so its errors are unknown. Add one.`);
  }
  return {
    values: sumInBins(bins, (row) => weight(row) * counts[row]),
    statistical: sumInBins(bins, (row) => weight(row) ** 2 * (statErr ? statErr[row] ** 2 : counts[row])),
    systematic: sumInBins(bins, (row) => weight(row) * sysErr[row] * counts[row]).map((error) => error * error),
  };
}
