// From what a user of `rookery agn` has, to the fit of one source or the table of a survey.
import { existsSync } from "node:fs";
import { InputError, within } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { formatNumber, parseNumber } from "../../../shared/text.js";
import type { FitOverrides } from "../../input/fit-options.js";
import type { FitSpecification } from "../../input/fit-specification.js";
import { isFitFile } from "../../input/load-fit.js";
import { isFitFileName, isNone } from "../../input/named-files.js";
import { readSource } from "../../input/observation-files.js";
import { readSourceTable, type SourceRow, type SourceTable } from "../campaign/source-table.js";
import { numberFromEnvironment } from "./environment.js";
import { agnModel, FREE_REDSHIFT } from "./model.js";
import { AGN_MODEL_OPTIONS, type AgnOptions } from "./options.js";
import { checkColumn, checkRedshift, readColumn, readRedshift, readSpectrumList, sideFile } from "./side-files.js";

const DEFAULT_RANGE_KEV = [0.5, 8] as const;
/** For the observed flux, besides the fitted band. */
const HARD_BAND_KEV = [2, 8] as const;
/** In 1e22 cm⁻². The Galaxy has no such column, so a larger number is in cm⁻², or a logarithm. */
const MAX_IN_XSPEC_UNITS = 10;
const WITHOUT_REDSHIFT =
  "The column and the luminosity then rest on that prior, and may have several solutions. Even a rough redshift helps.";
const LIST = "filenames.txt";
const [COLUMN, REDSHIFT] = ["galactic.nH", "torus.Redshift"];

/** The options that xagnfitter's variables stand for, where they are not given. */
export function withEnvironment<Own extends AgnOptions & { livePoints?: number; method?: string }>(options: Own): Own {
  const [lo, hi] = ["ELO", "EHI"].map(numberFromEnvironment);
  return {
    ...options,
    range:
      options.range ??
      ((lo ?? hi) === undefined ? undefined : [lo ?? DEFAULT_RANGE_KEV[0], hi ?? DEFAULT_RANGE_KEV[1]]),
    apec: options.apec ?? AGN_MODEL_OPTIONS.apec.default(),
    modelDir: options.modelDir ?? (AGN_MODEL_OPTIONS.modelDir.default() || undefined),
    livePoints:
      options.livePoints ??
      ((options.method ?? "nested") === "nested" ? numberFromEnvironment("NLIVEPOINTS") : undefined),
  };
}

/** What the side files of one source's spectra say, if they agree. */
function agreed<Value>(
  spectra: readonly string[],
  ending: "nh" | "z",
  read: (path: string) => Value,
): Value | undefined {
  const files = spectra.flatMap((own) => sideFile(own, ending) ?? []);
  const values = files.map((path) => read(path));
  const isNear = (own: Value): boolean =>
    own === values[0] || Math.abs(Number(own) / Number(values[0]) - 1) < (ending === "nh" ? 0.1 : 1e-3);
  const other = values.findIndex((own) => !isNear(own));
  if (other >= 0)
    throw new InputError(
      `${files[0]} and ${files[other]} differ, but the spectra are of one source. Make them agree, or give --${ending === "nh" ? "nh" : "redshift"}.`,
    );
  return values[0];
}

const inXspecUnits = (perCm2: number): number => Number((perCm2 / 1e22).toPrecision(12));

function columnOf(spectra: readonly string[], { nh }: AgnOptions): number | string {
  const column = nh === undefined ? agreed(spectra, "nh", readColumn) : within("--nh", () => checkColumn(nh));
  if (column !== undefined) return inXspecUnits(column);
  if (spectra.some((own) => readSource(own).position)) return "galactic";
  throw new InputError(
    `there is no ${spectra[0]}.nh, and the header has no position at which to look the Galactic column up. Write it in that file in cm^-2, or give --nh; "rookery nh RA DEC" finds it.`,
  );
}

function redshiftOf(spectra: readonly string[], given: AgnOptions["redshift"], notices: Notices): number | string {
  const number = parseNumber(String(given));
  if (given !== undefined) return number === undefined ? given : within("--redshift", () => checkRedshift(number));
  const found = agreed(spectra, "z", readRedshift);
  if (found === undefined)
    notices.warn(`There is no ${spectra[0]}.z, so the redshift is free: ${FREE_REDSHIFT}. ${WITHOUT_REDSHIFT}`);
  return found ?? FREE_REDSHIFT;
}

/** Unless the statistic has its own way with a background, that gets a model. */
function backgroundModelOf({
  backgroundModel,
  statistic = "cstat",
  background,
}: AgnOptions): { model: string } | undefined {
  return /^(cstat|cash)$/i.test(statistic) && !isNone(background ?? "")
    ? { model: backgroundModel ?? "auto" }
    : undefined;
}

const bandsOf = (range: readonly [number, number] | string): FitSpecification["flux"] =>
  String(range).replace(":", ",") === String(HARD_BAND_KEV) ? [range] : [range, HARD_BAND_KEV];

function overridesOf(options: AgnOptions): FitOverrides {
  return { ...options, redshift: undefined, backgroundModel: undefined };
}

/** By its whole name, or by its last part. */
const sets = ({ set = {} }: AgnOptions, name: string): boolean =>
  Object.keys(set).some((own) => `.${name.toLowerCase()}`.endsWith(`.${own.trim().toLowerCase()}`));

/** What is to be ignored takes the place of the default range. */
const defaultRange = ({ ignore }: AgnOptions): typeof DEFAULT_RANGE_KEV | undefined =>
  ignore === undefined ? DEFAULT_RANGE_KEV : undefined;

/** With no files, FILENAME or filenames.txt. */
export function agnFit(
  given: readonly string[],
  options: AgnOptions,
  notices: Notices,
): [FitSpecification, FitOverrides] {
  const names = given.length > 0 ? given : [process.env.FILENAME || LIST];
  if (given.length === 0 && !process.env.FILENAME && !existsSync(LIST))
    throw new InputError(`there is no spectrum. Name one, set FILENAME, or list them in ${LIST}.`);
  const yaml = names.find(isFitFileName);
  if (yaml) throw new InputError(`${yaml} is a fit file. Run it with "rookery fit"; "rookery agn" takes spectra.`);
  const entries = names.flatMap((name) => (isFitFile(name) ? readSpectrumList(name) : [{ file: name }]));
  if (options.range === undefined && options.ignore === undefined && entries.some(({ range }) => !range))
    notices.note(`No range is given, so it is ${DEFAULT_RANGE_KEV.map((own) => formatNumber(own)).join(" to ")} keV.`);
  const data = entries.map(({ file, range = defaultRange(options) }) => {
    const { companions, ownBackground } = readSource(file);
    const hasBackground = options.background ?? companions.BACKFILE ?? ownBackground;
    if (!hasBackground) notices.warn(`${file} names no background, so all its counts are taken as the source's.`);
    return { file, range, background: hasBackground ? backgroundModelOf(options) : undefined };
  });
  const spectra = data.map(({ file }) => file);
  const model = agnModel(options.apec ?? true, options.modelDir);
  const column = !sets(options, COLUMN) && { [COLUMN]: columnOf(spectra, options) };
  const redshift = !sets(options, REDSHIFT) && { [REDSHIFT]: redshiftOf(spectra, options.redshift, notices) };
  // A table's own name for it is z.
  const isVariable = REDSHIFT in model.variables;
  const fit = {
    data,
    ...model,
    flux: bandsOf(options.range ?? data[0].range ?? DEFAULT_RANGE_KEV),
    variables: { ...model.variables, ...(isVariable && redshift) },
    parameters: { ...model.parameters, ...column, ...(!isVariable && redshift) },
  };
  return [fit, overridesOf(options)];
}

/** A row's column and redshift come from the table, or else from its spectrum's side files. */
export function surveyTable(
  path: string,
  options: AgnOptions & { readonly keep?: readonly string[] },
  notices: Notices,
): SourceTable {
  const model = agnModel(options.apec ?? true, options.modelDir);
  const template = {
    ...model,
    data: [{ range: defaultRange(options), background: backgroundModelOf(options) }] as never,
    derived: { ...model.derived, obscured: "step(torus.logNH - 22)", compton_thick: "step(torus.logNH - 24)" },
    flux: bandsOf(options.range ?? DEFAULT_RANGE_KEV),
  };
  const table = readSourceTable(path, template, overridesOf(options), notices);
  let free = 0;
  const rows = table.rows.map(({ values: { redshift, ...values }, parameters, ...row }): SourceRow => {
    try {
      const [spectra, own] = [[values.file ?? ""], new Notices()];
      const stated = parseNumber(parameters[COLUMN] ?? "");
      // A table is as likely to have cm⁻² as XSPEC's unit, and the two cannot be mistaken.
      const column =
        stated !== undefined && stated > MAX_IN_XSPEC_UNITS
          ? inXspecUnits(checkColumn(stated))
          : (parameters[COLUMN] ?? (sets(options, COLUMN) ? undefined : columnOf(spectra, options)));
      const given = redshift ?? parameters[REDSHIFT] ?? options.redshift;
      const z = given === undefined && sets(options, REDSHIFT) ? undefined : redshiftOf(spectra, given, own);
      free += own.all.length;
      const found = Object.entries({ [COLUMN]: column, [REDSHIFT]: z }).flatMap(([name, value]) =>
        value === undefined ? [] : [[name, String(value)]],
      );
      return { ...row, values, parameters: { ...parameters, ...Object.fromEntries(found) } };
    } catch (error) {
      if (error instanceof InputError) return { ...row, values, parameters, error: error.message };
      throw error;
    }
  });
  if (free > 0)
    notices.warn(`${free} of the sources have no redshift, so theirs is free: ${FREE_REDSHIFT}. ${WITHOUT_REDSHIFT}`);
  return { ...table, rows };
}
