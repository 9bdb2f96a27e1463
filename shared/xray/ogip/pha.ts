// OGIP memo 92-007: spectra.
import { InputError } from "../../errors.js";
import type { BinaryTable } from "../../fits/binary-table.js";
import type { Hdu } from "../../fits/file.js";
import { positionOf, spanOf } from "./circumstances.js";
import { findTables } from "./extensions.js";

/** One spectrum. Every array has one value per channel, whether the file gave a column or a keyword. */
export interface Pha {
  readonly channels: Float64Array;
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
  /** It has BACKGROUND_UP and BACKGROUND_DOWN columns, as Chandra's grating spectra do. */
  readonly hasBackgroundColumns: boolean;
  readonly companions: Readonly<Record<"RESPFILE" | "ANCRFILE" | "BACKFILE" | "CORRFILE", string | undefined>>;
}

export interface PhaChoice {
  /** Which spectrum of a type II file, from 1. */
  readonly row?: number;
  /** Which HDU, from 0 for the primary, or its name. */
  readonly extension?: number | string;
  readonly role: "source" | "background";
}

function chooseTable(hdus: readonly Hdu[], { extension, role }: PhaChoice): BinaryTable {
  const named = hdus.filter((hdu, i) => extension === undefined || extension === i || extension === hdu.name);
  if (named.length === 0) throw new InputError(`it has no extension ${extension}.`);
  const tables = findTables(named, "spectrum");
  if (tables.length === 1) return tables[0];
  const inRole = tables.filter((table) => (table.header.word("HDUCLAS2") === "BKG") === (role === "background"));
  if (inRole.length === 1) return inRole[0];
  throw new InputError(`it has ${tables.length} SPECTRUM extensions. Name one by its number, as in "FILE[2]".`);
}

/** The row of a type II table, where each row is a whole spectrum; undefined for type I, with a row per channel. */
function chooseRow(table: BinaryTable, valueColumn: string, { row }: PhaChoice): number | undefined {
  if (table.rowCount === 0) throw new InputError("its SPECTRUM extension has no rows. Extract the spectrum again.");
  const spectra = table.cellLength(valueColumn, 0) > 1 ? table.rowCount : undefined;
  if (row === undefined && spectra !== undefined && spectra > 1) {
    throw new InputError(`it holds ${spectra} spectra (type II). Choose one by its row, as in "FILE{1}".`);
  }
  if (row !== undefined && (row < 1 || row > (spectra ?? 1))) {
    throw new InputError(`there is no spectrum ${row}: the file holds ${spectra ?? 1}, counted from 1.`);
  }
  return spectra === undefined ? undefined : (row ?? 1) - 1;
}

/** Rates stored in float32 give back their counts only to rounding. */
function snapToWhole(counts: Float64Array): Float64Array {
  const isWhole = counts.every((value) => !(Math.abs(value - Math.round(value)) > 1e-6 * Math.abs(value)));
  return isWhole ? counts.map(Math.round) : counts;
}

export function readPha(hdus: readonly Hdu[], choice: PhaChoice): Pha {
  const table = chooseTable(hdus, choice);
  const { header } = table;
  const valueColumn = !table.has("COUNTS") && table.has("RATE") ? "RATE" : "COUNTS";
  const row = chooseRow(table, valueColumn, choice);
  const column = (name: string): Float64Array => (row === undefined ? table.scalars(name) : table.cell(name, row));
  const values = column(valueColumn);

  const perChannel = (name: string, fallback: number): Float64Array => {
    const given = table.has(name) ? column(name) : Float64Array.of(header.number(name) ?? fallback);
    if (given.length === 1) return new Float64Array(values.length).fill(given[0]);
    if (given.length === values.length) return given;
    throw new InputError(`column ${name} has ${given.length} values for ${values.length} channels.`);
  };
  // Pipelines write 0 for a scale that they did not work out.
  const scale = (name: string): Float64Array => perChannel(name, 1).map((value) => (value > 0 ? value : 1));
  const companion = (name: string): string | undefined => {
    const file = row !== undefined && table.has(name) ? table.text(name, row) : header.text(name);
    return !file || file.toLowerCase() === "none" ? undefined : file;
  };

  const exposureS =
    row !== undefined && table.has("EXPOSURE")
      ? column("EXPOSURE")[0]
      : (header.number("EXPOSURE") ?? hdus[0].header.number("EXPOSURE"));
  if (exposureS === undefined ? valueColumn === "RATE" : !(exposureS > 0 && exposureS < Infinity)) {
    throw new InputError(`EXPOSURE is ${exposureS ?? "missing"}. Set that keyword to the exposure in seconds.`);
  }
  const toCounts = valueColumn === "RATE" ? exposureS! : 1;

  const channels = column("CHANNEL");
  const disorder = channels.findIndex((channel, i) => !Number.isInteger(channel) || channel <= channels[i - 1]);
  if (disorder >= 0 || channels.length !== values.length) {
    throw new InputError(
      `column CHANNEL must rise in whole numbers, but row ${disorder + 1} is ${channels[disorder]}.`,
    );
  }

  const errors = table.has("STAT_ERR") ? perChannel("STAT_ERR", 0) : undefined;
  const hasErrors =
    errors?.some((error) => error > 0) && !(header.get("POISSERR") === true && valueColumn === "COUNTS");
  return {
    channels,
    detectorChannels: header.number("DETCHANS"),
    counts: snapToWhole(values.map((value) => value * toCounts)),
    statErr: hasErrors ? errors?.map((error) => error * toCounts) : undefined,
    sysErr: perChannel("SYS_ERR", 0),
    grouping: perChannel("GROUPING", 0),
    quality: perChannel("QUALITY", 0),
    backscal: scale("BACKSCAL"),
    areascal: scale("AREASCAL"),
    exposureS,
    position: positionOf([header, hdus[0].header]),
    mjd: spanOf([header, hdus[0].header]),
    isNet: header.word("HDUCLAS2") === "NET",
    hasBackgroundColumns: table.has("BACKGROUND_UP"),
    companions: {
      RESPFILE: companion("RESPFILE"),
      ANCRFILE: companion("ANCRFILE"),
      BACKFILE: companion("BACKFILE"),
      CORRFILE: companion("CORRFILE"),
    },
  };
}
