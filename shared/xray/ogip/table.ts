// OGIP memo 92-009: table models.
import { InputError } from "../../errors.js";
import { BinaryTable, isBinaryTable } from "../../fits/binary-table.js";
import type { Hdu } from "../../fits/file.js";
import { readEnergyBins } from "./extensions.js";

/** Interpolating along n axes reads 2^n spectra for every evaluation. */
const MAX_AXES = 12;

/** The key of a parameter's name as the file spells it. It is a symbol, so that a fit's fingerprint leaves it out. */
export const WRITTEN_NAME = Symbol("written name");

export interface OgipTable {
  readonly name: string;
  readonly unit: string;
  readonly isAdditive?: boolean;
  readonly hasRedshift: boolean;
  readonly hasEscale: boolean;
  /** LOELIMIT and HIELIMIT: the factor outside the table's energies. */
  readonly belowRange?: number;
  readonly aboveRange?: number;
  /**
   * First the interpolated parameters, which have `values`; then the additional ones, each the factor of an ADDSP
   * column.
   */
  readonly parameters: readonly {
    readonly name: string;
    readonly [WRITTEN_NAME]?: string;
    readonly unit: string;
    readonly initial: number;
    readonly isFrozen: boolean;
    readonly isLogarithmic: boolean;
    readonly limits: readonly [number, number];
    readonly values?: readonly number[];
  }[];
  readonly edgesKeV: Float64Array;
  /**
   * Ordered by grid point (the last parameter varying fastest), then by column (INTPSPEC, ADDSP001, …), then by bin.
   */
  readonly spectra: Float32Array;
}

/**
 * Undoes float32's rounding (0.10000000149 becomes 0.1), so that a user's 0.1 is not below the table's limit of 0.1.
 */
const roundFloat32 = (value: number): number => Number(value.toPrecision(7));

/** Reduces a name to letters, digits and _, so that formulas can use it. */
function toIdentifier(text: string, fallback: string): string {
  return (
    text
      .trim()
      .replace(/\W+/g, "_")
      .replace(/^[\d_]+|_+$/g, "") || fallback
  );
}

function readParameters(table: BinaryTable): OgipTable["parameters"] {
  const axes = table.header.count("NINTPARM");
  if (axes + table.header.count("NADDPARM", 0) !== table.rowCount || axes < 1 || axes > MAX_AXES) {
    throw new InputError(
      `NINTPARM is ${axes} and PARAMETERS has ${table.rowCount} rows. With NADDPARM they must agree, and 1 to ${MAX_AXES} may be interpolated.`,
    );
  }
  const number = (column: string, row: number): number => roundFloat32(table.cell(column, row)[0]);
  return Array.from({ length: table.rowCount }, (_, row) => {
    const name = toIdentifier(table.text("NAME", row), `p${row + 1}`);
    const count = row < axes ? number("NUMBVALS", row) : 0;
    const values = row < axes ? Array.from(table.cell("VALUE", row).subarray(0, count), roundFloat32) : undefined;
    const isLogarithmic = number("METHOD", row) === 1;
    if (
      values &&
      (values.length !== count ||
        count < 1 ||
        (isLogarithmic && values[0] < 0) ||
        values.some((value, i) => !(value > (values[i - 1] ?? -Infinity))))
    )
      throw new InputError(
        `the values of ${name} must rise${isLogarithmic ? " from 0 or above" : ""}, but are ${values.slice(0, 8).join(", ")}. Make the table again.`,
      );
    return {
      name,
      [WRITTEN_NAME]: table.text("NAME", row).trim() || name,
      unit: table.has("UNITS") ? table.text("UNITS", row).trim() : "",
      isLogarithmic,
      values,
      initial: number("INITIAL", row),
      isFrozen: number("DELTA", row) < 0,
      limits: [number("MINIMUM", row), number("MAXIMUM", row)] as const,
    };
  });
}

function areFinite(values: Float64Array, first: number, count: number): boolean {
  for (let i = first; i < first + count; i++) if (!Number.isFinite(values[i])) return false;
  return true;
}

/** The point of the grid that each row holds. Rows are placed by their PARAMVAL, so their order does not matter. */
function pointsOfRows(table: BinaryTable, axes: readonly (readonly number[])[]): Uint32Array {
  const isFilled = new Uint8Array(table.rowCount);
  const nearest = (values: readonly number[], wanted: number): number =>
    values.reduce((best, value, i) => (Math.abs(value - wanted) < Math.abs(values[best] - wanted) ? i : best), 0);
  return new Uint32Array(table.rowCount).map((_, row) => {
    const parameterValues = table.cell("PARAMVAL", row);
    const point = axes.reduce((index, values, k) => index * values.length + nearest(values, parameterValues[k]), 0);
    if (isFilled[point]++)
      throw new InputError(
        `row ${row + 1} of SPECTRA repeats the point ${parameterValues.join(", ")}. Make the table again.`,
      );
    return point;
  });
}

function readSpectra(hdu: Hdu, parameters: OgipTable["parameters"], bins: number): Float32Array {
  const table = new BinaryTable(hdu);
  const axes = parameters.flatMap(({ values }) => (values ? [values] : []));
  const points = axes.reduce((count, values) => count * values.length, 1);
  if (table.rowCount !== points)
    throw new InputError(
      `SPECTRA has ${table.rowCount} rows, but its parameters make ${points} points. Make the table again.`,
    );
  const columns = [
    "INTPSPEC",
    ...parameters.slice(axes.length).map((_, k) => `ADDSP${String(k + 1).padStart(3, "0")}`),
  ];
  for (const column of columns) {
    if (table.cellLength(column, 0) !== bins)
      throw new InputError(
        `${column} has ${table.cellLength(column, 0)} values for ${bins} energies. Make the table again.`,
      );
  }
  const pointOf = pointsOfRows(table, axes);
  const values = new Float64Array(columns.length * bins);
  // A table can have hundreds of MB. So the result overwrites the file's bytes, if no row would overwrite an unread
  // one.
  const fitsInPlace =
    pointOf.every((point, row) => point === row) &&
    hdu.header.count("PCOUNT", 0) === 0 &&
    hdu.header.count("NAXIS1") >= 4 * values.length &&
    hdu.data.byteOffset % 4 === 0;
  const spectra = fitsInPlace
    ? new Float32Array(hdu.data.buffer, hdu.data.byteOffset, points * values.length)
    : new Float32Array(points * values.length);
  pointOf.forEach((point, row) => {
    columns.forEach((column, k) => {
      const isComplete = table.cellLength(column, row) === bins;
      if (isComplete) table.readCell(column, row, bins, values, k * bins);
      if (!isComplete || !areFinite(values, k * bins, bins))
        throw new InputError(`${column} in row ${row + 1} is not ${bins} finite numbers. Make the table again.`);
    });
    spectra.set(values, point * values.length);
  });
  return spectra;
}

/** Reads a table model. This may overwrite the data of the SPECTRA extension, so pass the same `hdus` only once. */
export function readOgipTable(hdus: readonly Hdu[]): OgipTable {
  const [parameterHdu, energyHdu, spectraHdu] = ["PARAMETERS", "ENERGIES", "SPECTRA"].map((name) => {
    const hdu = hdus.find((candidate) => candidate.name === name && isBinaryTable(candidate));
    if (!hdu) throw new InputError(`it has no ${name} extension, so it is not a table model. Check the name.`);
    return hdu;
  });
  const { header } = hdus[0];
  if ((header.number("NXFLTEXP") ?? 0) > 1)
    throw new InputError(
      "it holds a spectrum for each XFLT keyword (NXFLTEXP), which is not supported. Use a table with one spectrum for each grid point.",
    );
  const flag = (keyword: string): boolean => [true, 1, "T"].includes(header.get(keyword) ?? false);
  const { loKeV, hiKeV } = readEnergyBins(new BinaryTable(energyHdu), "ENERG_LO", "ENERG_HI");
  const gap = loKeV.findIndex(
    (lo, bin) => !(hiKeV[bin] > lo) || Math.abs(lo - (hiKeV[bin - 1] ?? lo)) > 0.01 * (hiKeV[bin] - lo) + 1e-6 * lo,
  );
  if (gap >= 0)
    throw new InputError(
      `its energies must rise without gaps, but row ${gap + 1} is ${loKeV[gap]} to ${hiKeV[gap]} keV. Make the table again.`,
    );
  const parameters = readParameters(new BinaryTable(parameterHdu));
  return {
    name: toIdentifier(header.text("MODLNAME") ?? "", "table"),
    unit: "",
    parameters,
    isAdditive: header.get("ADDMODEL") === undefined ? undefined : flag("ADDMODEL"),
    hasRedshift: flag("REDSHIFT"),
    hasEscale: flag("ESCALE"),
    belowRange: header.number("LOELIMIT"),
    aboveRange: header.number("HIELIMIT"),
    edgesKeV: Float64Array.from([...loKeV, hiKeV.at(-1)!]),
    spectra: readSpectra(spectraHdu, parameters, loKeV.length),
  };
}
