// Writes OGIP files from plain arrays, for the bundled example and for tests.
import type { HeaderValue } from "../shared/fits/header.js";
import { type ColumnToWrite, type TableToWrite, writeFits } from "../shared/fits/write.js";

type Keywords = Record<string, HeaderValue | undefined>;

const MISSION = { TELESCOP: "SIMULATED", INSTRUME: "CCD", FILTER: "NONE", HDUCLASS: "OGIP" };

function edgeColumns(edgesKeV: readonly number[], loName: string, hiName: string): ColumnToWrite[] {
  return [
    { name: loName, type: "E", unit: "keV", values: edgesKeV.slice(0, -1) },
    { name: hiName, type: "E", unit: "keV", values: edgesKeV.slice(1) },
  ];
}

/** A spectrum with a CHANNEL column and then `columns`. A column of whole numbers is stored as integers. */
export function phaTable(
  columns: Record<string, readonly number[]>,
  keywords: Keywords,
  firstChannel = 1,
): TableToWrite {
  const channels = Object.values(columns)[0].map((_, row) => firstChannel + row);
  return {
    name: "SPECTRUM",
    keywords: {
      ...MISSION,
      HDUCLAS1: "SPECTRUM",
      HDUCLAS2: "TOTAL",
      HDUVERS: "1.2.1",
      CHANTYPE: "PI",
      DETCHANS: channels.length,
      TLMIN1: firstChannel,
      TLMAX1: channels.at(-1),
      POISSERR: true,
      BACKSCAL: 1,
      AREASCAL: 1,
      CORRFILE: "none",
      ...keywords,
    },
    columns: Object.entries({ CHANNEL: channels, ...columns }).map(([name, values]) => ({
      name,
      type: values.every(Number.isInteger) ? "J" : "E",
      values,
    })),
  };
}

/** `rows[j][c]` is the share of photons in energy bin j that land in channel c. Each stretch without zeros is a group. */
export function matrixTable(
  edgesKeV: readonly number[],
  rows: readonly (readonly number[])[],
  firstChannel = 1,
): TableToWrite {
  const starts = rows.map((row) => [...row.keys()].filter((c) => row[c] !== 0 && !row[c - 1]));
  const lengths = starts.map((rowStarts, j) => rowStarts.map((start) => [...rows[j], 0].indexOf(0, start) - start));
  return {
    name: "MATRIX",
    keywords: {
      ...MISSION,
      HDUCLAS1: "RESPONSE",
      HDUCLAS2: "RSP_MATRIX",
      HDUVERS: "1.3.0",
      CHANTYPE: "PI",
      DETCHANS: rows[0].length,
      TLMIN4: firstChannel,
      TLMAX4: firstChannel + rows[0].length - 1,
    },
    columns: [
      ...edgeColumns(edgesKeV, "ENERG_LO", "ENERG_HI"),
      { name: "N_GRP", type: "I", values: starts.map((rowStarts) => rowStarts.length) },
      { name: "F_CHAN", type: "J", values: starts.map((rowStarts) => rowStarts.map((start) => start + firstChannel)) },
      { name: "N_CHAN", type: "J", values: lengths },
      { name: "MATRIX", type: "E", values: rows.map((row) => row.filter((share) => share !== 0)) },
    ],
  };
}

export function boundsTable(edgesKeV: readonly number[], firstChannel = 1): TableToWrite {
  const channels = edgesKeV.slice(1).map((_, row) => firstChannel + row);
  return {
    name: "EBOUNDS",
    keywords: {
      ...MISSION,
      HDUCLAS1: "RESPONSE",
      HDUCLAS2: "EBOUNDS",
      HDUVERS: "1.2.0",
      CHANTYPE: "PI",
      DETCHANS: channels.length,
    },
    columns: [{ name: "CHANNEL", type: "J", values: channels }, ...edgeColumns(edgesKeV, "E_MIN", "E_MAX")],
  };
}

export function arfFile(edgesKeV: readonly number[], areaCm2: readonly number[]): Buffer {
  const keywords = { ...MISSION, HDUCLAS1: "RESPONSE", HDUCLAS2: "SPECRESP", HDUVERS: "1.1.0" };
  const area: ColumnToWrite = { name: "SPECRESP", type: "E", unit: "cm**2", values: areaCm2 };
  return writeFits([{ name: "SPECRESP", keywords, columns: [...edgeColumns(edgesKeV, "ENERG_LO", "ENERG_HI"), area] }]);
}
