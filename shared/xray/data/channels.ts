// Matching the channels of a spectrum to those of its response and background. They are matched by number, and by row
// only where that is certain.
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

/** Whether a spectrum lists every channel of its detector. */
function isComplete({ channels, detectorChannels }: Pha): boolean {
  return channels.length === (detectorChannels ?? channels.at(-1)! - channels[0] + 1);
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
  // If the response's own numbers make no sense, nothing contradicts the spectrum's.
  if (rmf.isUnnumbered && channels.length === count && isComplete(source)) return indices(count);
  if (first === undefined || (channels.length !== count && source.detectorChannels !== count)) {
    const detector =
      (source.detectorChannels ?? channels.length) === channels.length ? "" : ` of ${source.detectorChannels}`;
    throw new InputError(
      `${source.file} has channels ${formatChannelSpan(channels)}${detector}, but its response ${rmf.file} has ` +
        `${formatChannelSpan(rmf.channels)}. Give the response that was made for this spectrum.`,
    );
  }
  return Int32Array.from(channels, (channel) => channel - first);
}

/** The energies of each channel of a spectrum, from EBOUNDS. `rmfRows` is the result of `responseRows`. */
export function channelEnergies({ channelBounds }: Rmf, rmfRows: Int32Array): EnergyBins {
  return { loKeV: pick(channelBounds.loKeV, rmfRows), hiKeV: pick(channelBounds.hiKeV, rmfRows) };
}

/** The background, or the correction file, cut down to the source's channels. Throws if it lacks any of them. */
export function alignBackground(
  source: FromFile<Pha>,
  background: FromFile<Pha>,
  notices?: Notices,
  role: "background" | "correction" = "background",
): FromFile<Pha> {
  const isSameLength = background.channels.length === source.channels.length;
  const isUnnumbered = source.isUnnumbered || background.isUnnumbered;
  const isNumberedOtherwise = source.channels.some((channel, row) => channel !== background.channels[row]);
  if (isSameLength && (isUnnumbered || (isNumberedOtherwise && isComplete(source) && isComplete(background)))) {
    if (!isUnnumbered)
      notices?.note(
        `${source.file} has channels ${formatChannelSpan(source.channels)}, and its ${role} ${background.file} has ` +
          `${formatChannelSpan(background.channels)}. Both have all ${source.channels.length}, so they are matched row by row.`,
      );
    const renumber = (channels: readonly number[]): number[] =>
      channels.map((channel) => source.channels[countBelow(background.channels, channel)]);
    const { BACKSCAL, AREASCAL } = background.unknownScales;
    const unknownScales = { BACKSCAL: renumber(BACKSCAL), AREASCAL: renumber(AREASCAL) };
    return { ...background, channels: source.channels, unknownScales };
  }
  const rows = Int32Array.from(source.channels, (channel) => countBelow(background.channels, channel));
  const detectorSize = (pha: Pha): number => pha.detectorChannels ?? pha.channels.length;
  const isSameDetector = isSameLength || detectorSize(background) === detectorSize(source);
  if (!isSameDetector || source.channels.some((channel, i) => background.channels[rows[i]] !== channel)) {
    throw new InputError(
      `${source.file} has channels ${formatChannelSpan(source.channels)}, but its ${role} ${background.file} has ` +
        `${formatChannelSpan(background.channels)}. Give the ${role} that was extracted with it, or "${role}: none".`,
    );
  }
  const columns = ["channels", "counts", "statErr", "sysErr", "grouping", "quality", "backscal", "areascal"] as const;
  return {
    ...background,
    ...Object.fromEntries(columns.map((name) => [name, background[name] && pick(background[name], rows)])),
  };
}
