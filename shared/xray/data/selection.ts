// Which channels are fitted, and in which bins. Grouping, quality and the energy range are applied in that order.
import { InputError } from "../../errors.js";
import { extent } from "../../numerics/arrays.js";
import { formatNumber } from "../../text.js";
import type { EnergyBins } from "../ogip/extensions.js";
import type { Pha } from "../ogip/pha.js";
import { type IgnoreRange, isIgnored } from "./ignore.js";

export interface Selection {
  readonly rangeKeV?: readonly [number, number];
  readonly ignore: readonly IgnoreRange[];
  /** "file", "none", or a rule of regrouping.ts. */
  readonly grouping: string;
  /** "good" keeps QUALITY 0, "dubious" also 2, "all" everything. */
  readonly quality: "good" | "dubious" | "all";
  /** Whether all the selected bins are then summed into one. */
  readonly isSummed?: boolean;
}

export interface Bin {
  /** The bin's number among all the file's groups, counted from 1 as in XSPEC. */
  readonly number: number;
  /** The bin's channels, as indices into the spectrum's arrays. */
  readonly rows: readonly number[];
  readonly loKeV: number;
  readonly hiKeV: number;
}

/**
 * Whether a channel with these QUALITY flags is fitted. In a background, 2 only marks a group that the background's
 * grouping left short. That grouping is not used, so the flag is ignored.
 */
function isUsable(quality: Selection["quality"], source: number, background = 0): boolean {
  if (quality === "all") return true;
  return (source === 0 || (source === 2 && quality === "dubious")) && (background === 0 || background === 2);
}

function usableBins(source: Pha, background: Pha | undefined, bounds: EnergyBins, selection: Selection): Bin[] {
  const groups: number[][] = [];
  source.grouping.forEach((flag, row) => {
    if (row === 0 || selection.grouping !== "file" || !(flag < 0)) groups.push([]);
    if (isUsable(selection.quality, source.quality[row], background?.quality[row])) groups.at(-1)!.push(row);
  });
  return groups
    .map((rows, index) => ({
      number: index + 1,
      rows,
      loKeV: extent(rows.map((row) => bounds.loKeV[row]))[0],
      hiKeV: extent(rows.map((row) => bounds.hiKeV[row]))[1],
    }))
    .filter(({ rows }) => rows.length > 0);
}

export function energySpan(bins: readonly Bin[]): [number, number] {
  return [extent(bins.map(({ loKeV }) => loKeV))[0], extent(bins.map(({ hiKeV }) => hiKeV))[1]];
}

export function joinBins(members: readonly Bin[], number: number): Bin {
  const [loKeV, hiKeV] = energySpan(members);
  return { number, rows: members.flatMap(({ rows }) => rows), loKeV, hiKeV };
}

export function formatEnergySpan(bins: readonly Bin[]): string {
  return `${energySpan(bins)
    .map((energy) => formatNumber(energy, 4))
    .join("-")} keV`;
}

/**
 * `bounds` has the energies of each row of the spectrum. A bin is kept whole if it overlaps the range, as in Sherpa.
 */
export function selectBins(source: Pha, background: Pha | undefined, bounds: EnergyBins, selection: Selection): Bin[] {
  const usable = usableBins(source, background, bounds, selection);
  if (usable.length === 0) throw new InputError('QUALITY flags every channel as bad. To fit them, set "quality: all".');
  const [lo, hi] = selection.rangeKeV ?? [-Infinity, Infinity];
  const inRange = usable.filter((bin) => bin.hiKeV > lo && bin.loKeV < hi);
  if (inRange.length === 0) {
    throw new InputError(
      `the range ${lo}-${hi} keV is empty: the good channels cover ${formatEnergySpan(usable)}. Choose a range there.`,
    );
  }
  const kept = inRange.filter((bin) => !isIgnored(selection.ignore, bin));
  if (kept.length === 0) {
    throw new InputError(
      `the range is empty: "ignore" drops all of ${formatEnergySpan(inRange)}. ` +
        "In it, whole numbers are bins; write 8.0 for 8 keV.",
    );
  }
  return kept;
}
