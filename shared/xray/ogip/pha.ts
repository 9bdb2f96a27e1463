// OGIP memo 92-007: spectra.
import { InputError } from "../../errors.js";
import { BinaryTable } from "../../fits/binary-table.js";
import { type Hdu, selectHdus } from "../../fits/file.js";
import {
  chosenIndex,
  extensionsOfKind,
  type FilePartChoice,
  findTables,
  type Mission,
  missionOf,
} from "./extensions.js";
import { skyPositionOf, timeSpanOf } from "./position-and-time.js";

/** One spectrum. Every array has one value per channel, whether the file gave a column or a keyword. */
export interface Pha {
  readonly channels: Float64Array;
  /** The file gives no channel numbers, so its values are taken to be in the response's order. */
  readonly isUnnumbered: boolean;
  /** DETCHANS: how many channels the detector has. The file may list fewer. */
  readonly detectorChannels?: number;
  /** A RATE column has been multiplied by the exposure, and its errors too. */
  readonly counts: Float64Array;
  /** STAT_ERR, unless it is absent or POISSERR says that the counts give the errors. */
  readonly statErr?: Float64Array;
  /** SYS_ERR, a fraction of the data. */
  readonly sysErr: Float64Array;
  readonly grouping: Float64Array;
  readonly quality: Float64Array;
  readonly backscal: Float64Array;
  readonly areascal: Float64Array;
  readonly exposureS?: number;
  /** Right ascension and declination in degrees, if a header has them. */
  readonly position?: readonly [number, number];
  /** When the observation began and ended, as modified Julian dates. */
  readonly mjd?: readonly [number, number];
  /** A background has been subtracted already. */
  readonly isNet: boolean;
  /** The sum of the BACKGROUND_UP and BACKGROUND_DOWN columns that Chandra's grating spectra have. */
  readonly ownBackground?: Pick<Pha, "counts" | "backscal">;
  /** The channels in which the file's scale is not above 0, or BACKSCAL is missing. The scale is taken as 1 there. */
  readonly unknownScales: Readonly<Record<"BACKSCAL" | "AREASCAL", readonly number[]>>;
  readonly mission: Mission;
  readonly companions: Readonly<Record<"RESPFILE" | "ANCRFILE" | "BACKFILE" | "CORRFILE", string | undefined>>;
}

/** Chandra's grating spectra have a background on each side of the source. These name its counts and its scale. */
const GRATING_BACKGROUNDS = [
  { counts: "BACKGROUND_UP", backscal: "BACKSCUP" },
  { counts: "BACKGROUND_DOWN", backscal: "BACKSCDN" },
];

export interface PhaChoice extends FilePartChoice {
  readonly role: "source" | "background";
}

export function spectrumHdu(hdus: readonly Hdu[], choice: PhaChoice): Hdu {
  const candidates = selectHdus(hdus, choice);
  const { length } = findTables(candidates, "spectrum");
  const inRole = extensionsOfKind(candidates, "spectrum").filter(
    ({ header }) => length === 1 || (header.word("HDUCLAS2") === "BKG") === (choice.role === "background"),
  );
  if (inRole.length === 1) return inRole[0];
  throw new InputError(`it has ${length} SPECTRUM extensions. Name one by its number, as in "FILE[2]".`);
}

function valueColumnOf(table: BinaryTable): "COUNTS" | "RATE" {
  return !table.has("COUNTS") && table.has("RATE") ? "RATE" : "COUNTS";
}

/** How many spectra a type II table holds, one in each row; undefined for type I, with a row per channel. */
export function typeTwoSpectrumCount(table: BinaryTable): number | undefined {
  if (table.rowCount === 0) throw new InputError("its SPECTRUM extension has no rows. Extract the spectrum again.");
  return table.cellLength(valueColumnOf(table), 0) > 1 ? table.rowCount : undefined;
}

/** Whether the values are per second. Throws if the unit is per energy or area, or if COUNTS claims to be a rate. */
function isRate(table: BinaryTable, name: "COUNTS" | "RATE"): boolean {
  const unit = table.header.text(table.keywordOf(name, "TUNIT")) ?? "";
  const isPerSecond = /\/ ?s(ec(ond)?)?\b|\bs(\*\*|\^)?\(?-1/i.test(unit);
  if (/(\/ ?|\b)([kM]?eV|cm|angstrom)/i.test(unit) || (name === "COUNTS" && isPerSecond))
    throw new InputError(`column ${name} is in "${unit}". Give counts in COUNTS, or counts/s in RATE.`);
  return name === "RATE";
}

function isUsableScale(value: number): boolean {
  return value > 0 && value < Infinity;
}

/** Rounds counts that are all whole but for rounding error, as when they come from rates stored in float32. */
function snapToWhole(counts: Float64Array): Float64Array {
  const isWhole = counts.every((value) => !(Math.abs(value - Math.round(value)) > 1e-6 * Math.abs(value)));
  return isWhole ? counts.map(Math.round) : counts;
}

export function readPha(hdus: readonly Hdu[], choice: PhaChoice): Pha {
  const table = new BinaryTable(spectrumHdu(hdus, choice));
  const { header } = table;
  const valueColumn = valueColumnOf(table);
  const spectra = typeTwoSpectrumCount(table);
  const chosen = chosenIndex(spectra ?? 1, choice, ["spectrum", "spectra (type II)"]);
  const row = spectra === undefined ? undefined : chosen;
  const column = (name: string): Float64Array => (row === undefined ? table.scalars(name) : table.cell(name, row));
  const values = column(valueColumn);

  const perChannel = (name: string, fallback: number): Float64Array => {
    const stored = table.has(name) ? column(name) : Float64Array.of(header.number(name) ?? fallback);
    if (stored.length === 1) return new Float64Array(values.length).fill(stored[0]);
    if (stored.length === values.length) return stored;
    throw new InputError(`column ${name} has ${stored.length} values for ${values.length} channels.`);
  };
  // Pipelines write 0 for a scale that they did not work out.
  const scale = (name: string): Float64Array => perChannel(name, 1).map((value) => (isUsableScale(value) ? value : 1));
  const channelsWithoutScale = (name: string, ifMissing: number): number[] => {
    const scales = perChannel(name, ifMissing);
    return [...channels].filter((_, i) => !isUsableScale(scales[i]));
  };
  const companion = (name: string): string | undefined => {
    const file = row !== undefined && table.has(name) ? table.text(name, row) : header.text(name);
    return !file || /^(none|null)$/i.test(file) ? undefined : file;
  };

  const exposureS =
    table.has("EXPOSURE") && (row !== undefined || new Set(column("EXPOSURE")).size === 1)
      ? column("EXPOSURE")[0]
      : (header.number("EXPOSURE") ?? hdus[0].header.number("EXPOSURE"));
  if (exposureS === undefined ? valueColumn === "RATE" : !(exposureS > 0 && exposureS < Infinity)) {
    throw new InputError(`EXPOSURE is ${exposureS ?? "missing"}. Set that keyword to the exposure in seconds.`);
  }
  if (table.has("EXPOSURE") && new Set(column("EXPOSURE")).size > 1)
    throw new InputError("its EXPOSURE differs by channel. Give one exposure, and put the differences in AREASCAL.");
  const toCounts = isRate(table, valueColumn) ? exposureS! : 1;

  const isUnnumbered = !table.has("CHANNEL");
  const channels = isUnnumbered ? values.map((_, i) => i + 1) : column("CHANNEL");
  const badRow = channels.findIndex((channel, i) => !Number.isInteger(channel) || channel <= channels[i - 1]);
  if (badRow >= 0 || channels.length !== values.length) {
    throw new InputError(`column CHANNEL must rise in whole numbers, but row ${badRow + 1} is ${channels[badRow]}.`);
  }

  const errors = table.has("STAT_ERR") ? perChannel("STAT_ERR", 0) : undefined;
  const hasErrors =
    errors?.some((error) => error > 0) &&
    !(/^T(RUE)?$/.test(header.word("POISSERR") ?? "") && valueColumn === "COUNTS");
  const sides = GRATING_BACKGROUNDS.filter(({ counts }) => table.has(counts));
  const sumOverSides = (field: "counts" | "backscal"): Float64Array =>
    sides.map((side) => perChannel(side[field], NaN)).reduce((a, b) => a.map((value, i) => value + b[i]));
  return {
    channels,
    isUnnumbered,
    detectorChannels: header.number("DETCHANS"),
    counts: snapToWhole(values.map((value) => value * toCounts)),
    statErr: hasErrors ? errors?.map((error) => error * toCounts) : undefined,
    sysErr: perChannel("SYS_ERR", 0),
    grouping: perChannel("GROUPING", 0),
    quality: perChannel("QUALITY", 0),
    backscal: scale("BACKSCAL"),
    areascal: scale("AREASCAL"),
    exposureS,
    position: skyPositionOf([header, hdus[0].header]),
    mjd: timeSpanOf([header, hdus[0].header]),
    isNet: header.word("HDUCLAS2") === "NET",
    ownBackground:
      sides.length > 0 ? { counts: sumOverSides("counts"), backscal: sumOverSides("backscal") } : undefined,
    // A missing AREASCAL safely means 1. A missing BACKSCAL leaves the region's size unknown.
    unknownScales: { BACKSCAL: channelsWithoutScale("BACKSCAL", NaN), AREASCAL: channelsWithoutScale("AREASCAL", 1) },
    mission: missionOf(header, hdus[0].header),
    companions: {
      RESPFILE: companion("RESPFILE"),
      ANCRFILE: companion("ANCRFILE"),
      BACKFILE: companion("BACKFILE"),
      CORRFILE: companion("CORRFILE"),
    },
  };
}
