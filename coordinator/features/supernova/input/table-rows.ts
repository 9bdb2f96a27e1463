// Reads XSNAP's tables, and joins them into one row for each epoch.
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError, withErrorPrefix } from "../../../../shared/errors.js";
import type { Notices } from "../../../../shared/notices.js";
import { formatNumber, parseNumber, plural } from "../../../../shared/text.js";
import { isFolder, locate } from "../../../input/named-files.js";
import { normaliseCell, readTextTable } from "../../../input/text-table.js";
import { unitFactor } from "./column-units.js";
import { withoutSummaryRows } from "./summary-rows.js";
import { type SupernovaFile, TABLE_EXTENSION } from "./supernova-file.js";
import { isMapping, type Mapping, quoted } from "../../../../shared/quantities.js";

export const EPOCH_TABLES = {
  params: "params.csv",
  absorbed: "flux_absorbed.csv",
  unabsorbed: "flux_unabsorbed.csv",
  lumin: "lumin.csv",
  counts: "counts.csv",
} as const;
/** The line that has one of these names is the table's header. */
const KNOWN_COLUMN = /^(data|model|lumin|flux|net_rate|time_since_explosion|obs_time|z?bremss_norm)$/i;
/** Any other column may hold remarks. */
const USED_COLUMN = /^(data|name|model|instrument)$|_err$|lumin|flux|phot|_rate|time|limit|bremss/;
/** Two tables agree on a number if they differ by at most this fraction. */
const CELL_TOLERANCE = 1e-4;

export interface Row {
  /** What error messages call the row. */
  readonly label: string;
  /** The cells by their columns' normalized names. A cell without a value is "". */
  readonly cells: ReadonlyMap<string, string>;
  /** Each column's name as it was written, by its normalized name. */
  readonly originalNames: ReadonlyMap<string, string>;
}

/**
 * The name in lower case, without a unit in brackets, and in XSNAP's form: "zbremss.kT_err_lo (keV)" gives
 * "lo_bremss_kt_err".
 */
export function normalizeColumnName(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/\s*[([].*[)\]]$/, "")
    .replace(/[\s.-]+/g, "_")
    .replace(
      /^(.*)_(?:(lo|hi)_err|err_(lo|hi))$/,
      (_, quantity: string, side?: string, sideAtEnd?: string) => `${side ?? sideAtEnd}_${quantity}_err`,
    )
    .replace("bremss_k_t", "bremss_kt")
    .replace(/(?<=^|_)zbremss_/, "bremss_");
}

export const countBremsstrahlung = (model: string): number => model.match(/(?<![\w:])[zv]?brem(ss?)?\b/gi)?.length ?? 0;

/** The cells by their columns' normalized names. An error whose heading has no unit is in its value's unit. */
function inAssumedUnits(entries: readonly (readonly [string, string])[], notices: Notices): Map<string, string> {
  const columns = entries.map(([name]) => normalizeColumnName(name));
  const factors = new Map(entries.map(([name], k) => [columns[k], unitFactor(name, columns[k], notices)]));
  return new Map(
    entries.map(([, cell], k) => {
      const factor = factors.get(columns[k]) ?? factors.get(columns[k].replace(/^(lo|hi)_|_err$/g, "")) ?? 1;
      const [, limitSign, digits] = /^(<?=?)(.*)$/s.exec(cell)!;
      const number = parseNumber(digits);
      return [columns[k], factor === 1 || number === undefined ? cell : limitSign + formatNumber(number * factor, 15)];
    }),
  );
}

function rowOf(entries: readonly (readonly [string, string])[], where: string, notices: Notices): Row {
  const cells = inAssumedUnits(entries, notices);
  const duplicate = entries.find(
    ([name], k) => name && entries.findIndex(([other]) => normalizeColumnName(other) === normalizeColumnName(name)) < k,
  );
  if (duplicate) throw new InputError(`${where}: the column "${duplicate[0]}" is there twice. Keep one.`);
  const name = cells.get("data") || cells.get("name");
  return {
    label: name ? `epoch ${name} (${where})` : `the epoch in ${where}`,
    cells,
    originalNames: new Map(entries.map(([name]) => [normalizeColumnName(name), name.trim()])),
  };
}

/**
 * XSNAP's tables of absorbed and unabsorbed fluxes have the same columns. `kind`, which is the file's name or its key
 * under `tables`, tells them apart.
 */
function readRows(path: string, kind: string, notices: Notices): Row[] {
  const table = readTextTable(path, (name) => KNOWN_COLUMN.test(name), {
    mayBeRemarks: (name) => !USED_COLUMN.test(normalizeColumnName(name)),
  });
  for (const text of table.notes) notices.note(text);
  const names = table.names.map((name) =>
    /unabs/i.test(kind) ? name.replace(/^((?:lo|hi)_)?(?=flux|phot)/i, "$1unabsorbed_") : name,
  );
  // Removes the quote that keeps a spreadsheet from reading text such as -x as a formula.
  const cellText = (cell: string): string => normaliseCell(cell, table).replace(/^'(?=[=+\-@])/, "");
  return table.rows.map(({ cells }, row) =>
    rowOf(
      cells.map((cell, k) => [names[k], cellText(cell)] as const),
      `${basename(path)}, row ${row + 1}`,
      notices,
    ),
  );
}

/**
 * Drops repeated rows, which XSNAP appends on each call, and fits of other models to data that have a bremsstrahlung
 * fit.
 */
function withoutRedundantRows(rows: readonly Row[], notices: Notices): Row[] {
  // Two rows that differ only in their remarks are the same row.
  const textOf = ({ cells }: Row): string =>
    JSON.stringify([...cells].filter(([column, cell]) => USED_COLUMN.test(column) || parseNumber(cell) !== undefined));
  const distinct = [...new Map(rows.toReversed().map((row) => [textOf(row), row])).values()].reverse();
  const hasBremsstrahlung = ({ cells }: Row): boolean => countBremsstrahlung(cells.get("model") ?? "") > 0;
  const kept = distinct.filter(
    (row) =>
      hasBremsstrahlung(row) ||
      !distinct.some(
        (other) =>
          hasBremsstrahlung(other) && other.cells.get("data") && other.cells.get("data") === row.cells.get("data"),
      ),
  );
  if (distinct.length < rows.length)
    notices.note(`Left out: ${plural(rows.length - distinct.length, "row")} that only repeated another.`);
  if (kept.length < distinct.length)
    notices.note(`Left out: ${plural(distinct.length - kept.length, "row")} of other models of the same data.`);
  return kept;
}

type RowKey = (row: Row) => string | undefined;

/**
 * The first way to identify an epoch that is unique in every table: its name, its name and age, its age, or its date.
 */
function chooseRowKey(tables: readonly (readonly Row[])[]): RowKey {
  const rounded = (row: Row, column: string, digits: number): string | undefined => {
    const time = parseNumber(row.cells.get(column) ?? "");
    return time === undefined ? undefined : formatNumber(time, digits);
  };
  const byName: RowKey = (row) => row.cells.get("data");
  const byAge: RowKey = (row) => rounded(row, "time_since_explosion", 5);
  const byDate: RowKey = (row) => rounded(row, "obs_time", 8);
  const byNameAndAge: RowKey = (row) => byName(row) && byAge(row) && `${byName(row)} ${byAge(row)}`;
  const keyOf = [byName, byNameAndAge, byAge, byDate].find((key) =>
    tables.every((rows) => rows.every(key) && new Set(rows.map(key)).size === rows.length),
  );
  if (keyOf) return keyOf;
  throw new InputError(
    'the tables\' rows cannot be matched. Each needs a column "data" or "time_since_explosion" in which no value repeats.',
  );
}

/** Merges the rows that the tables have for each epoch into one. */
function joinTables(tables: readonly (readonly Row[])[], paths: readonly string[]): Row[] {
  if (tables.length === 1) return [...tables[0]];
  const keyOf = chooseRowKey(tables);
  const columnsOf = (rows: readonly Row[]): string => [...rows[0].cells.keys()].sort().join();
  const epochs = new Map<string, Row>();
  for (const row of tables.flat()) {
    const earlier = epochs.get(keyOf(row)!);
    for (const [column, cell] of earlier ? row.cells : []) {
      const [a, b] = [earlier!.cells.get(column) ?? "", cell].map(parseNumber);
      if (
        USED_COLUMN.test(column) &&
        a !== undefined &&
        b !== undefined &&
        Math.abs(a - b) > CELL_TOLERANCE * Math.abs(a)
      )
        throw new InputError(
          `${row.label}: its "${column}" is ${b} here, and ${a} in another table. ` +
            (/flux|phot/.test(column) ? 'Name the tables of fluxes "absorbed" and "unabsorbed".' : "Correct one."),
        );
    }
    const earlierValues = [...(earlier?.cells ?? [])].filter(([, cell]) => cell !== "");
    epochs.set(keyOf(row)!, {
      label: earlier?.label ?? row.label,
      cells: new Map([...(earlier?.cells ?? []), ...row.cells, ...earlierValues]),
      originalNames: new Map([...(earlier?.originalNames ?? []), ...row.originalNames]),
    });
  }
  // Every epoch needs a row in every table. Tables with the same columns count as parts of one table.
  for (const [key, { label }] of epochs) {
    const incompleteTable = tables.findIndex(
      (rows) =>
        !tables.some((table) => columnsOf(table) === columnsOf(rows) && table.some((row) => keyOf(row) === key)),
    );
    if (incompleteTable >= 0)
      throw new InputError(
        `${label}: it has no row in ${paths[incompleteTable]}. Add one, or leave the epoch out of all tables.`,
      );
  }
  return [...epochs.values()];
}

/** Whether an entry is a table's row written out in the file, which shows in keys such as lo_bremss_norm_err. */
const isInlineRow = (entry: unknown): entry is Mapping =>
  isMapping(entry) &&
  Object.keys(entry).some((key) => /^(lo_.*|bremss_norm|lumin)_err$/.test(normalizeColumnName(key)));

/** The rows of the tables that the file lists, and the tables' paths. Undefined if its epochs are spectra. */
export function tableRows(
  { tables, epochs, folder }: SupernovaFile,
  notices: Notices,
): { rows: Row[]; paths: string[] } | undefined {
  if (tables !== undefined && epochs !== undefined)
    throw new InputError('both "epochs" and "tables" are given. Keep one.');
  const source = tables ?? epochs;
  const listed = [source ?? []].flat();
  if (listed.some(isInlineRow)) {
    const cellsOf = (entry: unknown): [string, string][] =>
      Object.entries(isMapping(entry) ? entry : {}).map(([name, value]) => [name, String(value ?? "")]);
    const rows = listed.map((entry, i) => rowOf(cellsOf(entry), `entry ${i + 1}`, notices));
    return { rows: withoutSummaryRows(rows, notices), paths: [] };
  }
  const entries = listed.flatMap((entry): [string, unknown][] =>
    isMapping(entry) ? Object.entries(entry) : [["", entry]],
  );
  const isTable = ([, name]: readonly [string, unknown]): boolean => TABLE_EXTENSION.test(String(name));
  if (tables === undefined && !entries.some(isTable)) return undefined;
  const files = entries.flatMap(([kind, name]) =>
    withErrorPrefix("tables", () => {
      if (typeof name !== "string" || (tables === undefined && !isTable([kind, name])))
        throw new InputError(`${quoted(name)} is not the name of a table. Tables and spectra cannot be mixed.`);
      const path = locate(folder, name);
      if (!isFolder(path)) return [{ path, kind: /abs/i.test(kind) ? kind : basename(path) }];
      const names = Object.values(EPOCH_TABLES).filter((name) => existsSync(join(path, name)));
      if (names.length === 0)
        throw new InputError(`the folder ${path} has no ${EPOCH_TABLES.params}. List the tables by name.`);
      return names.map((name) => ({ path: join(path, name), kind: name }));
    }),
  );
  if (files.length === 0)
    throw new InputError("tables: none is listed. Give one with the times, and bremss_norm or lumin with its errors.");
  const paths = files.map(({ path }) => path);
  return {
    rows: joinTables(
      files.map(({ path, kind }) =>
        withoutRedundantRows(withoutSummaryRows(readRows(path, kind, notices), notices), notices),
      ),
      paths,
    ),
    paths,
  };
}
