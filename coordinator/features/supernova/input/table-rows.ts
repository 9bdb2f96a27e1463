// The rows of XSNAP's tables, one for each epoch, with the columns of all tables side by side.
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError, within } from "../../../../shared/errors.js";
import type { Notices } from "../../../../shared/notices.js";
import { formatNumber, parseNumber, plural } from "../../../../shared/text.js";
import { isFolder, locate } from "../../../input/named-files.js";
import { plainCell, readTextTable } from "../../../input/text-table.js";
import { type SupernovaFile, TABLE_NAME } from "./supernova-file.js";
import { isMapping, type Mapping, shown } from "./values.js";

export const EPOCH_TABLES = {
  params: "params.csv",
  absorbed: "flux_absorbed.csv",
  unabsorbed: "flux_unabsorbed.csv",
  lumin: "lumin.csv",
  counts: "counts.csv",
} as const;
const KNOWN_COLUMN = /^(data|model|lumin|flux|net_rate|time_since_explosion|obs_time|z?bremss_norm)$/i;

export interface Row {
  /** By which messages call it. */
  readonly label: string;
  /** By `plainColumn`. A cell without a value is "". */
  readonly cells: ReadonlyMap<string, string>;
  /** Each column as it was written. */
  readonly spelled: ReadonlyMap<string, string>;
}

/** In lower case, without a unit in brackets, and with an error's name as XSNAP has it. */
export function plainColumn(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/\s*[([].*[)\]]$/, "")
    .replace(/[\s.-]+/g, "_")
    .replace(/^(.*)_(?:(lo|hi)_err|err_(lo|hi))$/, (_, own: string, a?: string, b?: string) => `${a ?? b}_${own}_err`)
    .replace(/(?<=^|_)zbremss_/, "bremss_");
}

export const bremsstrahlungIn = (model: string): number => model.match(/(?<![\w:])[zv]?brem(ss?)?\b/gi)?.length ?? 0;

function rowOf(entries: readonly (readonly [string, string])[], where: string): Row {
  const cells = new Map(entries.map(([name, cell]) => [plainColumn(name), cell]));
  const twice = entries.find(
    ([name], k) => name && entries.findIndex(([own]) => plainColumn(own) === plainColumn(name)) < k,
  );
  if (twice) throw new InputError(`${where}: the column "${twice[0]}" is there twice. Keep one.`);
  const name = cells.get("data") || cells.get("name");
  return {
    label: name ? `epoch ${name} (${where})` : `the epoch in ${where}`,
    cells,
    spelled: new Map(entries.map(([own]) => [plainColumn(own), own.trim()])),
  };
}

/** XSNAP's tables of absorbed and unabsorbed fluxes have the same columns, so `kind` has to tell them apart. */
function readRows(path: string, kind: string): Row[] {
  const table = readTextTable(path, (name) => KNOWN_COLUMN.test(name));
  const names = table.names.map((name) =>
    /unabs/i.test(kind) ? name.replace(/^((?:lo|hi)_)?(?=flux|phot)/i, "$1unabsorbed_") : name,
  );
  // A spreadsheet is kept from taking text for a formula by a quote in front of it.
  const plain = (cell: string): string => plainCell(cell, table).replace(/^'(?=[=+\-@])/, "");
  return table.rows.map(({ cells }, row) =>
    rowOf(
      cells.map((cell, k) => [names[k], plain(cell)] as const),
      `${basename(path)}, row ${row + 1}`,
    ),
  );
}

/** XSNAP adds a row each time that it is asked, and keeps the fits of other models to the same data. */
function withoutExtras(rows: readonly Row[], notices: Notices): Row[] {
  const textOf = ({ cells }: Row): string => JSON.stringify([...cells.values()]);
  const distinct = [...new Map(rows.toReversed().map((row) => [textOf(row), row])).values()].reverse();
  const isThermal = ({ cells }: Row): boolean => bremsstrahlungIn(cells.get("model") ?? "") > 0;
  const kept = distinct.filter(
    (row) =>
      isThermal(row) ||
      !distinct.some(
        (own) => isThermal(own) && own.cells.get("data") && own.cells.get("data") === row.cells.get("data"),
      ),
  );
  if (distinct.length < rows.length)
    notices.note(`Left out: ${plural(rows.length - distinct.length, "row")} that only repeated another.`);
  if (kept.length < distinct.length)
    notices.note(`Left out: ${plural(distinct.length - kept.length, "row")} of other models of the same data.`);
  return kept;
}

function joined(tables: readonly (readonly Row[])[], paths: readonly string[]): Row[] {
  if (tables.length === 1) return [...tables[0]];
  const timeOf =
    (column: string) =>
    (row: Row): string | undefined => {
      const time = parseNumber(row.cells.get(column) ?? "");
      return time === undefined ? undefined : formatNumber(time, column === "obs_time" ? 8 : 5);
    };
  const [nameOf, ...times] = [(row: Row) => row.cells.get("data"), timeOf("time_since_explosion"), timeOf("obs_time")];
  const both = (row: Row): string | undefined => nameOf(row) && times[0](row) && `${nameOf(row)} ${times[0](row)}`;
  const keyOf = [nameOf, both, ...times].find((key) =>
    tables.every((rows) => rows.every(key) && new Set(rows.map(key)).size === rows.length),
  );
  if (!keyOf)
    throw new InputError(
      'the tables\' rows cannot be matched. Each needs a column "data" or "time_since_explosion" in which no value repeats.',
    );
  const columnsOf = (rows: readonly Row[]): string => [...rows[0].cells.keys()].sort().join();
  const epochs = new Map<string, Row>();
  for (const row of tables.flat()) {
    const earlier = epochs.get(keyOf(row)!);
    for (const [column, cell] of earlier ? row.cells : []) {
      const [a, b] = [earlier!.cells.get(column) ?? "", cell].map(parseNumber);
      if (a !== undefined && b !== undefined && Math.abs(a - b) > 1e-4 * Math.abs(a))
        throw new InputError(
          `${row.label}: its "${column}" is ${b} here, and ${a} in another table. ` +
            (/flux|phot/.test(column) ? 'Name the tables of fluxes "absorbed" and "unabsorbed".' : "Correct one."),
        );
    }
    const filled = [...(earlier?.cells ?? [])].filter(([, cell]) => cell !== "");
    epochs.set(keyOf(row)!, {
      label: earlier?.label ?? row.label,
      cells: new Map([...(earlier?.cells ?? []), ...row.cells, ...filled]),
      spelled: new Map([...(earlier?.spelled ?? []), ...row.spelled]),
    });
  }
  // Tables with the same columns are parts of one.
  for (const [key, { label }] of epochs) {
    const lacking = tables.findIndex(
      (rows) => !tables.some((own) => columnsOf(own) === columnsOf(rows) && own.some((row) => keyOf(row) === key)),
    );
    if (lacking >= 0)
      throw new InputError(
        `${label}: it has no row in ${paths[lacking]}. Add one, or leave the epoch out of all tables.`,
      );
  }
  return [...epochs.values()];
}

const isInline = (entry: unknown): entry is Mapping =>
  isMapping(entry) && Object.keys(entry).some((key) => /^(lo_.*|bremss_norm)_err$/.test(plainColumn(key)));

/** Undefined if the epochs are spectra. */
export function tableRows(
  { tables, epochs, folder }: SupernovaFile,
  notices: Notices,
): { rows: Row[]; paths: string[] } | undefined {
  if (tables !== undefined && epochs !== undefined)
    throw new InputError('both "epochs" and "tables" are given. Keep one.');
  const given = tables ?? epochs;
  const listed = [given ?? []].flat();
  if (listed.some(isInline)) {
    const cellsOf = (entry: unknown): [string, string][] =>
      Object.entries(isMapping(entry) ? entry : {}).map(([name, value]) => [name, String(value ?? "")]);
    return { rows: listed.map((entry, i) => rowOf(cellsOf(entry), `entry ${i + 1}`)), paths: [] };
  }
  const entries = listed.flatMap((own): [string, unknown][] => (isMapping(own) ? Object.entries(own) : [["", own]]));
  const isTable = ([, name]: readonly [string, unknown]): boolean => TABLE_NAME.test(String(name));
  if (tables === undefined && !entries.some(isTable)) return undefined;
  const files = entries.flatMap(([kind, name]) =>
    within("tables", () => {
      if (typeof name !== "string" || (tables === undefined && !isTable([kind, name])))
        throw new InputError(`${shown(name)} is not the name of a table. Tables and spectra cannot be mixed.`);
      const path = locate(folder, name);
      if (!isFolder(path)) return [{ path, kind: /abs/i.test(kind) ? kind : basename(path) }];
      const found = Object.values(EPOCH_TABLES).filter((own) => existsSync(join(path, own)));
      if (found.length === 0)
        throw new InputError(`the folder ${path} has no ${EPOCH_TABLES.params}. List the tables by name.`);
      return found.map((own) => ({ path: join(path, own), kind: own }));
    }),
  );
  if (files.length === 0)
    throw new InputError("tables: none is listed. Give one with bremss_norm, its errors and the times.");
  const paths = files.map(({ path }) => path);
  return {
    rows: joined(
      files.map(({ path, kind }) => withoutExtras(readRows(path, kind), notices)),
      paths,
    ),
    paths,
  };
}
