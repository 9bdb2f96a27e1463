// OGIP memo 92-007: a type I spectrum, with every keyword that the memo requires.
import type { HeaderValue } from "../../fits/header.js";
import { type ColumnToWrite, writeFits } from "../../fits/write.js";
import { extent } from "../../numerics/arrays.js";
import type { Pha } from "./pha.js";
import type { Rmf } from "./rmf.js";

/** Sherpa refuses a spectrum that lists only some of its response's channels. The others are added, flagged as bad. */
function withEveryChannel(pha: Pha, { channels }: Rmf): Pha {
  if (pha.channels.length === channels.length) return pha;
  const padded = (values: Float64Array, filler = values[0]): Float64Array => {
    const column = channels.map(() => filler);
    pha.channels.forEach((channel, row) => (column[channel - channels[0]] = values[row]));
    return column;
  };
  return {
    ...pha,
    channels,
    counts: padded(pha.counts, 0),
    statErr: pha.statErr && padded(pha.statErr, 0),
    quality: padded(pha.quality, 1),
    grouping: padded(pha.grouping, 0),
    areascal: padded(pha.areascal),
    backscal: padded(pha.backscal),
  };
}

/**
 * The bytes of a PHA file. `rmf` supplies the channels and instrument keywords that the spectrum lacks. `keywords`
 * override the standard ones, for example to name the RESPFILE.
 */
export function encodePha(
  spectrum: Pha,
  rmf: Rmf,
  keywords: Readonly<Record<string, HeaderValue | undefined>>,
): Buffer {
  const pha = withEveryChannel(spectrum, rmf);
  const { channels, counts, mission, position } = pha;
  const isWhole = counts.every((value) => Number.isInteger(value) && value >= 0);
  const statErr = pha.statErr ?? (isWhole ? undefined : counts.map(Math.sqrt));
  const flags = { QUALITY: pha.quality, GROUPING: pha.grouping };
  const perChannel = Object.entries({ ...flags, AREASCAL: pha.areascal, BACKSCAL: pha.backscal });
  // A column that is constant (for a flag: all 0) is written as a keyword.
  const isKeyword = ([name, values]: [string, Float64Array]): boolean =>
    values.every((value) => value === (name in flags ? 0 : values[0]));
  const columns: ColumnToWrite[] = [
    { name: "CHANNEL", type: "J", values: channels },
    { name: "COUNTS", type: isWhole && extent(counts)[1] < 2 ** 31 ? "J" : "D", unit: "count", values: counts },
    ...(statErr ? [{ name: "STAT_ERR", type: "D", unit: "count", values: statErr } as const] : []),
    ...perChannel
      .filter((entry) => !isKeyword(entry))
      .map(([name, values]): ColumnToWrite => ({ name, type: name in flags ? "I" : "D", values })),
  ];
  const missionKeyword = (keyword: keyof typeof mission, fallback: string): string =>
    mission[keyword] ?? rmf.mission[keyword] ?? fallback;
  const standard = {
    TELESCOP: missionKeyword("TELESCOP", "UNKNOWN"),
    INSTRUME: missionKeyword("INSTRUME", "UNKNOWN"),
    FILTER: missionKeyword("FILTER", "NONE"),
    HDUCLASS: "OGIP",
    HDUCLAS1: "SPECTRUM",
    HDUCLAS2: "TOTAL",
    HDUCLAS3: "COUNT",
    HDUCLAS4: "TYPE:I",
    HDUVERS: "1.2.1",
    CHANTYPE: missionKeyword("CHANTYPE", "PI"),
    DETCHANS: channels.length,
    TLMIN1: channels[0],
    TLMAX1: channels.at(-1),
    EXPOSURE: pha.exposureS,
    POISSERR: !statErr,
    SYS_ERR: 0,
    CORRFILE: "none",
    CORRSCAL: 0,
    ...Object.fromEntries(perChannel.filter(isKeyword).map(([name, values]) => [name, values[0]])),
    RA_OBJ: position?.[0],
    DEC_OBJ: position?.[1],
    RESPFILE: "none",
    ANCRFILE: "none",
    BACKFILE: "none",
  };
  return writeFits([{ name: "SPECTRUM", keywords: { ...standard, ...keywords }, columns }]);
}
