// Finding OGIP extensions, and the columns that several of them share.
import { InputError } from "../../errors.js";
import { BinaryTable, isBinaryTable } from "../../fits/binary-table.js";
import type { Hdu } from "../../fits/file.js";
import type { Header } from "../../fits/header.js";
import { isImage } from "../../fits/image.js";

/** An extension's kind is recognised by its EXTNAME or, failing that, by its HDUCLAS keyword. */
const EXTENSION_KINDS = {
  spectrum: { what: "a spectrum (PHA)", names: ["SPECTRUM"], hduClass: ["HDUCLAS1", "SPECTRUM"] },
  matrix: {
    what: "a response matrix (RMF)",
    names: ["MATRIX", "SPECRESP MATRIX"],
    hduClass: ["HDUCLAS2", "RSP_MATRIX"],
  },
  area: { what: "an effective area (ARF)", names: ["SPECRESP"], hduClass: ["HDUCLAS2", "SPECRESP"] },
  bounds: { what: "a table of channel energies", names: ["EBOUNDS"], hduClass: ["HDUCLAS2", "EBOUNDS"] },
} as const;

type ExtensionKind = keyof typeof EXTENSION_KINDS;

export function extensionsOfKind(hdus: readonly Hdu[], kind: ExtensionKind): Hdu[] {
  const { names, hduClass } = EXTENSION_KINDS[kind];
  const tables = hdus.filter(isBinaryTable);
  const named = tables.filter((hdu) => names.some((name) => name === hdu.name));
  const classed = tables.filter((hdu) => hdu.header.word(hduClass[0]) === hduClass[1]);
  // A matrix may be split over extensions of any name, so both tests count. For the other kinds the name comes first,
  // because unrelated extensions may carry a copy of the header, HDUCLAS included.
  if (kind === "matrix") return tables.filter((hdu) => hdu.name !== "EBOUNDS" && [...named, ...classed].includes(hdu));
  return named.length > 0 ? named : classed;
}

/** All extensions of one kind. With none, the error says what the file is instead. */
export function findTables(hdus: readonly Hdu[], kind: ExtensionKind): BinaryTable[] {
  const extensions = extensionsOfKind(hdus, kind);
  if (extensions.length > 0) return extensions.map((hdu) => new BinaryTable(hdu));
  const { what, names } = EXTENSION_KINDS[kind];
  const actual = (["spectrum", "matrix", "area"] as const).find((other) => extensionsOfKind(hdus, other).length > 0);
  if (actual && kind !== "bounds") {
    throw new InputError(`this is ${EXTENSION_KINDS[actual].what}, not ${what}. Check which file goes where.`);
  }
  if (
    hdus.some(({ name, header }) => header.word("XTENSION") === "TABLE" && names.some((expected) => expected === name))
  )
    throw new InputError(`its ${names[0]} extension is an ASCII table. Save it as a binary table, as OGIP asks.`);
  // A spectrum's file may start with an image of its region, so a file that ends there may have been cut short.
  if (kind !== "bounds" && isImage(hdus[0]))
    throw new InputError(
      `this is an image with no ${names[0]} extension, or is truncated. An image takes a model such as "gauss2d + const2d".`,
    );
  if (hdus.some(({ name }) => name === "EVENTS"))
    throw new InputError(`this is a list of events, not ${what}. Extract one with the mission's software.`);
  const present = hdus.slice(1).map((hdu) => hdu.name || "an unnamed one");
  throw new InputError(
    `it has no ${names[0]} extension, so it does not hold ${what}; its extensions are: ` +
      `${present.join(", ") || "none"}. It is the wrong kind of file, or truncated.`,
  );
}

/** What "FILE[extension]{row}" picks. */
export interface FilePartChoice {
  /** Which of several spectra, areas or responses, from 1. */
  readonly row?: number;
  /** Which HDU, from 0 for the primary, or its name. */
  readonly extension?: number | string;
}

/** The index, from 0, of the item that the user chose among `count`. `what` names the items in errors. */
export function chosenIndex(
  count: number,
  { row }: FilePartChoice,
  what: readonly [one: string, several: string],
): number {
  if (row === undefined && count > 1)
    throw new InputError(`it holds ${count} ${what[1]}. Choose one by its number, as in "FILE{1}".`);
  if (row !== undefined && (row < 1 || row > count))
    throw new InputError(`there is no ${what[0]} ${row}: the file holds ${count}, counted from 1.`);
  return (row ?? 1) - 1;
}

/** The header keywords that say which instrument a file is for. A keyword that is absent or "none" is undefined. */
export type Mission = Readonly<Partial<Record<"TELESCOP" | "INSTRUME" | "FILTER" | "CHANTYPE", string>>>;

export function missionOf(...headers: Header[]): Mission {
  const firstKnown = (keyword: string): string | undefined =>
    headers.map((header) => header.text(keyword)).find((text) => text && !/^(none|unknown|n\/a)$/i.test(text));
  return Object.fromEntries(
    ["TELESCOP", "INSTRUME", "FILTER", "CHANTYPE"].map((keyword) => [keyword, firstKnown(keyword)]),
  );
}

/** The factor that converts a column of areas to cm²: 1, unless its unit is m². */
export function cm2PerUnit(table: BinaryTable, name: string): number {
  return /^m(\*\*|\^)?2$/.test(table.header.text(table.keywordOf(name, "TUNIT")) ?? "") ? 1e4 : 1;
}

const KEV_PER_UNIT: Readonly<Record<string, number>> = { "": 1, kev: 1, ev: 1e-3, mev: 1e3, gev: 1e6 };

function energyColumnKeV(table: BinaryTable, name: string, row?: number): Float64Array {
  const unit = table.header.text(table.keywordOf(name, "TUNIT")) ?? "";
  // A placeholder says no more than a missing unit, and the standard's unit is keV.
  const word = unit.toLowerCase().replace(/^(none|null|unknown|undef\w*|indef|n\/a|-+)$|[[\]()\s]/g, "");
  const factor = Object.hasOwn(KEV_PER_UNIT, word) ? KEV_PER_UNIT[word] : undefined;
  if (factor === undefined) throw new InputError(`column ${name} is in "${unit}". Convert it to eV, keV, MeV or GeV.`);
  const energies = (row === undefined ? table.scalars(name) : table.cell(name, row)).map((energy) => energy * factor);
  const badRow = energies.findIndex((energy) => !Number.isFinite(energy));
  if (badRow >= 0)
    throw new InputError(`column ${name} is ${energies[badRow]} in row ${badRow + 1}. Make the file again.`);
  return energies;
}

/** Energy bins, in any order and not necessarily touching. */
export interface EnergyBins {
  readonly loKeV: Float64Array;
  readonly hiKeV: Float64Array;
}

/**
 * Reads energy bins from two columns, or from one `row` of a type II table. Files made from a wavelength grid may have
 * the two columns swapped, so the lower value is taken as the lower edge.
 */
export function readEnergyBins(table: BinaryTable, loName: string, hiName: string, row?: number): EnergyBins {
  if (table.rowCount === 0) throw new InputError(`extension ${table.name} has no rows. Make the file again.`);
  const first = energyColumnKeV(table, loName, row);
  const second = energyColumnKeV(table, hiName, row);
  if (first.length !== second.length) throw new InputError(`columns ${loName} and ${hiName} differ in length.`);
  return {
    loKeV: first.map((energy, i) => Math.min(energy, second[i])),
    hiKeV: first.map((energy, i) => Math.max(energy, second[i])),
  };
}
