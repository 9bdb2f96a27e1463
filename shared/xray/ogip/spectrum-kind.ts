// What a spectrum's header says that it is of, where that is not the plain intensity of a source.
import type { BinaryTable } from "../../fits/binary-table.js";

/** The columns by which the rows of a type II file are told apart: a grating's order, arm and source, or a number. */
const ROW_LABELS = ["TG_M", "TG_PART", "TG_SRCID", "SPEC_NUM"] as const;
export type RowLabels = Readonly<Partial<Record<(typeof ROW_LABELS)[number], number>>>;

/** One spectrum's place in a type II file. `row` counts from 1. */
export interface TypeTwoRow {
  readonly row: number;
  readonly rowCount: number;
  readonly labels: RowLabels;
}

export function labelsOfRow(table: BinaryTable, row: number): RowLabels {
  return Object.fromEntries(
    ROW_LABELS.filter((name) => table.has(name)).map((name) => [name, table.cell(name, row)[0]]),
  );
}

/**
 * The row, from 1, of a type II background that belongs to `source`: the one of the same grating order and arm, else of
 * the same SPEC_NUM, else in the same place. Undefined if that is not exactly one row.
 */
export function matchingRow(source: TypeTwoRow, table: BinaryTable): number | undefined {
  const shared = ROW_LABELS.filter((name) => table.has(name) && name in source.labels);
  if (shared.length === 0) return table.rowCount === source.rowCount ? source.row : undefined;
  let rows = Array.from({ length: table.rowCount }, (_, row) => row);
  for (const name of shared) {
    // SPEC_NUM only counts the rows, so it decides nothing once the grating's labels have.
    if (name === "SPEC_NUM" && rows.length === 1) break;
    rows = rows.filter((row) => labelsOfRow(table, row)[name] === source.labels[name]);
  }
  if (rows.length > 1 && table.rowCount === source.rowCount && rows.includes(source.row - 1)) return source.row;
  return rows.length === 1 ? rows[0] + 1 : undefined;
}

/** XSPEC's filter keywords XFLT0001, … mark Stokes Q as "Stokes:1" and U as "Stokes:2". IXPE's also have STOKESPR. */
export function stokesParameterOf(table: BinaryTable, row?: number): "Q" | "U" | undefined {
  const textOf = (name: string): string | undefined =>
    row !== undefined && table.has(name) ? table.text(name, row) : table.header.text(name);
  for (let number = 1; ; number++) {
    const filter = textOf(`XFLT${String(number).padStart(4, "0")}`);
    if (filter === undefined) break;
    const code = /^stokes\s*:\s*([012])/i.exec(filter)?.[1];
    if (code) return ([undefined, "Q", "U"] as const)[Number(code)];
  }
  return /^x*([QU])x*$/.exec(textOf("STOKESPR") ?? "")?.[1] as "Q" | "U" | undefined;
}

/** Chandra's HRC measures no energies, so its spectrum of a grating's order holds every higher order too. */
export function hasOverlappingOrders({ header }: BinaryTable, labels: RowLabels = {}): boolean {
  const order = labels.TG_M ?? header.numberIfAny("TG_M") ?? 0;
  const isHrc = ["INSTRUME", "DETNAM"].some((keyword) => header.word(keyword)?.startsWith("HRC"));
  return isHrc && /^[LH]ETG/.test(header.word("GRATING") ?? "") && order !== 0;
}
