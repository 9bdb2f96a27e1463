// Finding OGIP extensions, and the columns that several of them share.
import { InputError } from "../../errors.js";
import { BinaryTable, isBinaryTable } from "../../fits/binary-table.js";
import type { Hdu } from "../../fits/file.js";

/** Each kind is known by its name or, failing that, by its HDUCLAS keyword. */
const KINDS = {
  spectrum: { what: "a spectrum (PHA)", names: ["SPECTRUM"], hduClass: ["HDUCLAS1", "SPECTRUM"] },
  matrix: {
    what: "a response matrix (RMF)",
    names: ["MATRIX", "SPECRESP MATRIX"],
    hduClass: ["HDUCLAS2", "RSP_MATRIX"],
  },
  area: { what: "an effective area (ARF)", names: ["SPECRESP"], hduClass: ["HDUCLAS2", "SPECRESP"] },
  bounds: { what: "a table of channel energies", names: ["EBOUNDS"], hduClass: ["HDUCLAS2", "EBOUNDS"] },
} as const;

type Kind = keyof typeof KINDS;

function matching(hdus: readonly Hdu[], kind: Kind): Hdu[] {
  const { names, hduClass } = KINDS[kind];
  const tables = hdus.filter(isBinaryTable);
  const named = tables.filter((hdu) => names.some((name) => name === hdu.name));
  const classed = tables.filter((hdu) => hdu.header.word(hduClass[0]) === hduClass[1]);
  // Every part of a matrix counts, whatever it is called. Other kinds have look-alikes with a copied header.
  if (kind === "matrix") return tables.filter((hdu) => hdu.name !== "EBOUNDS" && [...named, ...classed].includes(hdu));
  return named.length > 0 ? named : classed;
}

/** All extensions of one kind. With none, the error says what the file is instead. */
export function findTables(hdus: readonly Hdu[], kind: Kind): BinaryTable[] {
  const found = matching(hdus, kind);
  if (found.length > 0) return found.map((hdu) => new BinaryTable(hdu));
  const { what, names } = KINDS[kind];
  const actual = (["spectrum", "matrix", "area"] as const).find((other) => matching(hdus, other).length > 0);
  if (actual && kind !== "bounds") {
    throw new InputError(`this is ${KINDS[actual].what}, not ${what}. Check which file goes where.`);
  }
  const present = hdus.slice(1).map((hdu) => hdu.name || "an unnamed one");
  throw new InputError(
    `it has no ${names[0]} extension, so it does not hold ${what}; its extensions are: ` +
      `${present.join(", ") || "none"}. It is the wrong kind of file, or truncated.`,
  );
}

const KEV_PER_UNIT: Readonly<Record<string, number>> = { "": 1, kev: 1, ev: 1e-3, mev: 1e3, gev: 1e6 };

function energyColumnKeV(table: BinaryTable, name: string): Float64Array {
  const unit = table.header.text(table.keywordOf(name, "TUNIT")) ?? "";
  const factor = Object.hasOwn(KEV_PER_UNIT, unit.toLowerCase()) ? KEV_PER_UNIT[unit.toLowerCase()] : undefined;
  if (factor === undefined) throw new InputError(`column ${name} is in "${unit}". Convert it to eV, keV, MeV or GeV.`);
  const energies = table.scalars(name).map((energy) => energy * factor);
  const bad = energies.findIndex((energy) => !Number.isFinite(energy));
  if (bad >= 0) throw new InputError(`column ${name} is ${energies[bad]} in row ${bad + 1}. Make the file again.`);
  return energies;
}

/** Energy bins, in any order and not necessarily touching. */
export interface EnergyBins {
  readonly loKeV: Float64Array;
  readonly hiKeV: Float64Array;
}

/** Files made from a wavelength grid may have the two columns swapped; the lower value is the lower edge. */
export function readEnergyBins(table: BinaryTable, loName: string, hiName: string): EnergyBins {
  if (table.rowCount === 0) throw new InputError(`extension ${table.name} has no rows. Make the file again.`);
  const first = energyColumnKeV(table, loName);
  const second = energyColumnKeV(table, hiName);
  return {
    loKeV: first.map((energy, i) => Math.min(energy, second[i])),
    hiKeV: first.map((energy, i) => Math.max(energy, second[i])),
  };
}
