// A catalogue's input: a table with a row for each spectrum, and the fit that all rows start from.
import { dirname, resolve } from "node:path";
import { InputError, within } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { formatRuns, parseNumber, suggest } from "../../../shared/text.js";
import { checkFitFile, type FitFile } from "../../../shared/xray/fit-file.js";
import { findSlot, parameterNames } from "../../../shared/xray/parameters.js";
import { parseModels } from "../../../shared/xray/plan-models.js";
import { redshiftNames } from "../../../shared/xray/redshifts.js";
import type { FitOverrides } from "../../input/fit-options.js";
import type { FitSpecification } from "../../input/fit-specification.js";
import { readFitFile, withFitFile } from "../../input/load-fit.js";
import { modelSources } from "../../input/model-files.js";
import { isNone, locate, locateEntry, namesFile } from "../../input/named-files.js";
import { plainCell, readTextTable } from "../../input/text-table.js";

const FILE_COLUMNS = ["file", "rmf", "arf", "background"];
const ENTRY_COLUMNS = [...FILE_COLUMNS, "range", "ignore", "grouping", "quality", "statistic"];
const OWN_COLUMNS = ["name", ...ENTRY_COLUMNS, "redshift", "distance"];
const SYNONYMS: Readonly<Record<string, string>> = {
  spectrum: "file",
  filename: "file",
  pha: "file",
  path: "file",
  id: "name",
  source: "name",
  z: "redshift",
  bkg: "background",
};
/** Stands where each row's spectrum goes. */
const ANY_SPECTRUM = "SPECTRUM";

export interface SourceRow {
  readonly name: string;
  /** By the columns of `OWN_COLUMNS`, with files by their whole paths. Empty cells are left out. */
  readonly values: Readonly<Record<string, string>>;
  /** By the parameters' full names. */
  readonly parameters: Readonly<Record<string, string>>;
  readonly kept: readonly string[];
  /** Why it cannot be fitted, if that is known already. */
  readonly error?: string;
}

export interface SourceTable {
  /** It has one entry. */
  readonly template: FitFile;
  readonly set: Readonly<Record<string, number | string>>;
  readonly rows: readonly SourceRow[];
  readonly kept: readonly string[];
}

const columnOf = (name: string): string | undefined => {
  const lower = name.toLowerCase();
  return Object.hasOwn(SYNONYMS, lower) ? SYNONYMS[lower] : OWN_COLUMNS.find((own) => own === lower);
};

/** An entry that names a spectrum gives only its range, grouping and the like: its other files belong to that spectrum. */
function withoutSpectrum(given: unknown, notices: Notices): unknown {
  if (typeof given !== "object" || given === null) return given;
  const entries: unknown[] = [(given as { data?: unknown }).data ?? {}].flat();
  if (entries.length > 1)
    throw new InputError(`it lists ${entries.length} spectra, but a catalogue fits one in each row. Keep one entry.`);
  const entry: Record<string, unknown> = typeof entries[0] === "object" ? { ...entries[0] } : {};
  for (const key of entry.file ? FILE_COLUMNS.slice(1) : []) {
    const own = entry[key];
    if (typeof own === "object" && own) entry[key] = { ...own, file: undefined };
    if (typeof own !== "string" || !namesFile(own)) continue;
    notices.note(`The ${key} ${own} belongs to ${entry.file}, and is not used for the sources.`);
    entry[key] = undefined;
  }
  return { ...given, data: [{ ...entry, file: ANY_SPECTRUM }] };
}

function templateOf(
  fit: string | Partial<FitSpecification> | undefined,
  overrides: FitOverrides,
  notices: Notices,
): FitFile {
  const prepare = (given: unknown): unknown => withoutSpectrum(given, notices);
  const given =
    typeof fit === "string" ? within(fit, () => readFitFile(fit, prepare)) : checkFitFile(prepare(fit ?? {}));
  return withFitFile(given, overrides, (file) => {
    const [entry] = file.data;
    const pinned = FILE_COLUMNS.slice(1).flatMap((key) => {
      const own = entry[key as "rmf"];
      return own && !isNone(own) ? [[key, resolve(own)]] : [];
    });
    return {
      ...file,
      data: [
        {
          ...entry,
          ...Object.fromEntries(pinned),
          background_model: locateEntry(entry, resolve()).background_model,
          file: ANY_SPECTRUM,
        },
      ],
    };
  });
}

export function readSourceTable(
  path: string,
  fit: string | Partial<FitSpecification> | undefined,
  options: FitOverrides & { readonly keep?: readonly string[] },
  notices: Notices,
): SourceTable {
  const template = templateOf(fit, options, notices);
  if (!(template.data[0].model ?? template.model))
    throw new InputError(
      'there is no model. Name a fit file after the table, or add --model, as in --model "tbabs * powerlaw".',
    );
  const { models, instances } = parseModels(template, modelSources(template).sources, new Notices());
  const variables = Object.keys(template.variables ?? {});
  const parameters = parameterNames(instances, variables);
  const table = readTextTable(path, (name) => columnOf(name) === "file");
  return within(path, () => {
    const kept = [options.keep ?? []]
      .flat()
      .flatMap((own) => own.split(","))
      .map((name) => {
        const found = table.names.find((own) => own.toLowerCase() === name.trim().toLowerCase());
        if (!found) throw new InputError(`--keep: there is no column "${name}". ${suggest(name, table.names)}`);
        return found;
      });
    const meanings = table.names.map((name) => {
      if (kept.includes(name) || columnOf(name)) return columnOf(name);
      try {
        return parameters[findSlot(name, parameters)];
      } catch (error) {
        if (!(error as Error).message.startsWith("unknown")) throw error;
        throw new InputError(
          `unknown column "${name}". ${suggest(name, [...OWN_COLUMNS, ...parameters])} To copy it to the results, add --keep.`,
        );
      }
    });
    const twice = meanings.findIndex((own, k) => own && meanings.indexOf(own) < k);
    if (twice >= 0)
      throw new InputError(`two columns give the ${meanings[twice]}. Keep one, and drop "${table.names[twice]}".`);
    if (!meanings.includes("file")) throw new InputError('it has no column "file". Add one that names each spectrum.');
    // A model's redshift is the source's, unless it has a column or a tie of its own.
    const settings = Object.entries({ ...template.variables, ...template.parameters, ...options.set });
    const isTied = (name: string): boolean =>
      settings.some(
        ([own, value]) => String(value).trim().startsWith("=") && parameters[findSlot(own, parameters)] === name,
      );
    const redshifts = redshiftNames(models, instances, variables).filter(
      (name) => !meanings.includes(name) && !isTied(name),
    );
    if (meanings.includes("redshift") && redshifts.length > 0)
      notices.note(`The column of redshifts sets ${redshifts.join(", ")}.`);

    const rows = table.rows.map(({ cells }): SourceRow => {
      const given = meanings.flatMap((name, k): [string, string][] => {
        const cell = name === "name" ? cells[k] : plainCell(cells[k], table);
        return name && cell
          ? [[name, FILE_COLUMNS.includes(name) && !isNone(cell) ? resolve(locate(dirname(path), cell)) : cell]]
          : [];
      });
      const { name = cells[meanings.indexOf("file")], ...values } = Object.fromEntries(
        given.filter(([key]) => OWN_COLUMNS.includes(key)),
      );
      // A source has one redshift, also where that is fitted.
      const isKnown = parseNumber(values.redshift ?? "") !== undefined;
      const ofModel = [
        ...(values.redshift
          ? redshifts.map((own, k) => [own, isKnown || k === 0 ? values.redshift : `= ${redshifts[0]}`])
          : []),
        ...given.filter(([key]) => !OWN_COLUMNS.includes(key)),
      ];
      return {
        name,
        values,
        parameters: Object.fromEntries(ofModel),
        kept: kept.map((own) => cells[table.names.indexOf(own)]),
      };
    });
    const unplaced = rows.flatMap(({ values }, i) => (values.redshift ? [] : i + 1));
    if (meanings.includes("redshift") && unplaced.length > 0)
      notices.warn(
        `${path} has no redshift in row ${formatRuns(unplaced)}. The fit's own is used there, which is 0 unless it gives one.`,
      );
    return { template, set: options.set ?? {}, rows, kept };
  });
}

/** The fit of one row, and what it sets. */
export function fitOfRow(
  { template, set }: SourceTable,
  { values, parameters, error }: SourceRow,
): [FitSpecification, FitOverrides] {
  if (!values.file || error) throw new InputError(values.file ? error! : "its row names no file.");
  const { redshift = template.redshift, distance = template.distance, ...entry } = values;
  // A redshift that is fitted gives the luminosity through its parameter.
  const fitted = Object.keys(parameters).find(
    (name) => parameters[name] === redshift && String(redshift).includes("("),
  );
  const file = { ...template, redshift: fitted ?? redshift, distance, data: [{ ...template.data[0], ...entry }] };
  return [file as FitSpecification, { set: { ...set, ...parameters } }];
}
