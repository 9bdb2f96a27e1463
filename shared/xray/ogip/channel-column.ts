// The CHANNEL column of a spectrum or of EBOUNDS. It mostly repeats the order of the rows, and some writers fill it with junk.
import { InputError } from "../../errors.js";
import { extent } from "../../numerics/arrays.js";

/**
 * Says where the numbers first fail to rise in whole steps, or returns undefined if they never do. Throws if they are
 * a whole run of channels in another order: then either the numbers or the order of the rows could be meant.
 */
export function faultOfChannelColumn(channels: Float64Array, table: string): string | undefined {
  const row = channels.findIndex((channel, i) => !Number.isInteger(channel) || channel <= channels[i - 1]);
  if (row < 0) return undefined;
  const fault = `row ${row + 1} is ${channels[row]}`;
  const [lowest, highest] = extent(channels);
  if (
    channels.every(Number.isInteger) &&
    new Set(channels).size === channels.length &&
    highest - lowest < channels.length
  )
    throw new InputError(`column CHANNEL of ${table} must rise, but ${fault}. Sort the rows by that column.`);
  return fault;
}
