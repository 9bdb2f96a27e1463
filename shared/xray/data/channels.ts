// Matching the channels of a spectrum to those of its response and background: by number, never by row.
import { InputError } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { countBelow, indices, pick } from "../../numerics/arrays.js";
import type { EnergyBins } from "../ogip/extensions.js";
import type { Pha } from "../ogip/pha.js";
import type { Rmf } from "../ogip/rmf.js";
import { warnOfOtherMission } from "./missions.js";
import type { FromFile } from "./observation.js";

function formatChannelSpan(channels: Float64Array): string {
  return `${channels[0]}-${channels.at(-1)}`;
}

/** The response's row for each channel of the spectrum. The spectrum may list only some of its detector's channels. */
export function responseRows(source: FromFile<Pha>, rmf: FromFile<Rmf>, notices: Notices): Int32Array {
  const { channels } = source;
  const count = rmf.channels.length;
  warnOfOtherMission(source, "response", rmf, notices);
  if (source.isUnnumbered) {
    if (channels.length === count) return indices(count);
    throw new InputError(
      `${source.file} has ${channels.length} channels, but its response ${rmf.file} has ${count}. ` +
        "Give the response that was made for this spectrum.",
    );
  }
  const covers = (first: number): boolean => channels[0] >= first && channels.at(-1)! < first + count;
  // EBOUNDS and F_CHAN may number the same rows differently. A spectrum that has every channel shows which it follows.
  const first = [rmf.channels[0], ...(channels.length === count ? [rmf.parts[0].firstChannel] : [])].find(covers);
  if (first === undefined || (channels.length !== count && source.detectorChannels !== count)) {
    const detector =
      (source.detectorChannels ?? channels.length) === channels.length ? "" : ` of ${source.detectorChannels}`;
    throw new InputError(
      `${source.file} has channels ${formatChannelSpan(channels)}${detector}, but its response ${rmf.file} has ` +
        `${formatChannelSpan(rmf.channels)}. Give the response that was made for this spectrum.`,
    );
  }
  if (rmf.parts.some((part) => part.isFirstChannelAssumed)) {
    notices.warn(
      `${rmf.file}: EBOUNDS counts channels from ${rmf.channels[0]}, but F_CHAN has no TLMIN keyword, so it is ` +
        "taken to count from 1, as the standard says. If that is wrong, every energy is off by a channel: set TLMIN.",
    );
  }
  return Int32Array.from(channels, (channel) => channel - first);
}

/** The energies of each channel of a spectrum, from EBOUNDS. `rmfRows` is the result of `responseRows`. */
export function channelEnergies({ channelBounds }: Rmf, rmfRows: Int32Array): EnergyBins {
  return { loKeV: pick(channelBounds.loKeV, rmfRows), hiKeV: pick(channelBounds.hiKeV, rmfRows) };
}

/** The background, cut down to the source's channels. Throws if it lacks any of them. */
export function alignBackground(source: FromFile<Pha>, background: FromFile<Pha>): FromFile<Pha> {
  if ((source.isUnnumbered || background.isUnnumbered) && background.channels.length === source.channels.length)
    return { ...background, channels: source.channels };
  const rows = Int32Array.from(source.channels, (channel) => countBelow(background.channels, channel));
  const detectorSize = (pha: Pha): number => pha.detectorChannels ?? pha.channels.length;
  const isSameDetector =
    background.channels.length === source.channels.length || detectorSize(background) === detectorSize(source);
  if (!isSameDetector || source.channels.some((channel, i) => background.channels[rows[i]] !== channel)) {
    throw new InputError(
      `${source.file} has channels ${formatChannelSpan(source.channels)}, but its background ${background.file} has ` +
        `${formatChannelSpan(background.channels)}. Give the background that was extracted with it, or "background: none".`,
    );
  }
  const columns = ["channels", "counts", "statErr", "sysErr", "grouping", "quality", "backscal", "areascal"] as const;
  return {
    ...background,
    ...Object.fromEntries(columns.map((name) => [name, background[name] && pick(background[name], rows)])),
  };
}
