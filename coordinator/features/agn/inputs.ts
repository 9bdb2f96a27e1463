// Builds the fit of one AGN, or the table of a survey, from spectra, side files, options and environment variables.
import { existsSync } from "node:fs";
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { formatNumber, parseNumber } from "../../../shared/text.js";
import { locationWithErrors } from "../../../shared/xray/errors-as-priors.js";
import type { FitOverrides } from "../../input/fit-options.js";
import type { FitSpecification } from "../../input/fit-specification.js";
import { isFitFile } from "../../input/load-fit.js";
import { isFitFileName, isNone } from "../../input/named-files.js";
import { readSource } from "../../input/observation-files.js";
import { readSourceTable, type SourceRow, type SourceTable } from "../campaign/inputs/source-table.js";
import { numberFromEnvironment } from "./environment.js";
import { agnModel, FREE_REDSHIFT } from "./model.js";
import { AGN_MODEL_OPTIONS, type AgnOptions } from "./options.js";
import {
  checkGalacticColumn,
  checkRedshift,
  readGalacticColumn,
  MAX_REDSHIFT,
  MIN_REDSHIFT,
  readRedshift,
  readSpectrumList,
  sideFile,
} from "./side-files.js";

const DEFAULT_RANGE_KEV = [0.5, 8] as const;
/** The observed flux is given in this band as well as in the fitted one. */
const HARD_BAND_KEV = [2, 8] as const;
/** No Galactic column exceeds this in XSPEC's unit of 1e22 cm⁻², so a larger number must be in cm⁻², or a logarithm. */
const MAX_COLUMN_IN_XSPEC_UNITS = 10;
const FREE_REDSHIFT_ADVICE =
  "The column and the luminosity then rest on that prior, and may have several solutions. Even a rough redshift helps.";
const DEFAULT_SPECTRUM_LIST = "filenames.txt";
const GALACTIC_COLUMN = "galactic.nH";
const REDSHIFT = "torus.Redshift";
/** The side files of one source agree if their values differ by less than this share. */
const SIDE_FILE_TOLERANCE = { nh: 0.1, z: 1e-3 };

/** Fills in options that were not given from xagnfitter's environment variables. */
export function withEnvironment<Options extends AgnOptions & { livePoints?: number; method?: string }>(
  options: Options,
): Options {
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

/**
 * The value in the side files of one source's spectra, or undefined if there are none. Throws if the files
 * disagree.
 */
function readAgreedValue<Value>(
  spectra: readonly string[],
  ending: "nh" | "z",
  read: (path: string) => Value,
): Value | undefined {
  const files = spectra.flatMap((spectrum) => sideFile(spectrum, ending) ?? []);
  const values = files.map((path) => read(path));
  const agreesWithFirst = (value: Value): boolean =>
    value === values[0] || Math.abs(Number(value) / Number(values[0]) - 1) < SIDE_FILE_TOLERANCE[ending];
  const other = values.findIndex((value) => !agreesWithFirst(value));
  if (other >= 0)
    throw new InputError(
      `${files[0]} and ${files[other]} differ, but the spectra are of one source. Make them agree, or give --${ending === "nh" ? "nh" : "redshift"}.`,
    );
  return values[0];
}

const inXspecUnits = (perCm2: number): number => Number((perCm2 / 1e22).toPrecision(12));

/**
 * The Galactic column in 1e22 cm⁻²; or "galactic", by which a fit file asks for a look-up at the spectrum's
 * position.
 */
function galacticColumnOf(spectra: readonly string[], { nh }: AgnOptions): number | string {
  const column =
    nh === undefined
      ? readAgreedValue(spectra, "nh", readGalacticColumn)
      : withErrorPrefix("--nh", () => checkGalacticColumn(nh));
  if (column !== undefined) return inXspecUnits(column);
  if (spectra.some((spectrum) => readSource(spectrum).position)) return "galactic";
  throw new InputError(
    `there is no ${spectra[0]}.nh, and the header has no position at which to look the Galactic column up. Write it in that file in cm^-2, or give --nh; "rookery nh RA DEC" finds it.`,
  );
}

function redshiftOf(spectra: readonly string[], option: AgnOptions["redshift"], notices: Notices): number | string {
  if (option !== undefined) {
    const setting = locationWithErrors("redshift", option, notices, [MIN_REDSHIFT, MAX_REDSHIFT]);
    const number = parseNumber(String(setting));
    return number === undefined ? setting : withErrorPrefix("--redshift", () => checkRedshift(number));
  }
  const fromSideFile = readAgreedValue(spectra, "z", readRedshift);
  if (fromSideFile === undefined)
    notices.warn(`There is no ${spectra[0]}.z, so the redshift is free: ${FREE_REDSHIFT}. ${FREE_REDSHIFT_ADVICE}`);
  return fromSideFile ?? FREE_REDSHIFT;
}

/** Under cstat and cash the background needs a model. Other statistics, such as wstat, handle it themselves. */
function backgroundModelOf({
  backgroundModel,
  statistic = "cstat",
  background,
}: AgnOptions): { model: string } | undefined {
  return /^(cstat|cash)$/i.test(statistic) && !isNone(background ?? "")
    ? { model: backgroundModel ?? "auto" }
    : undefined;
}

const fluxBands = (range: readonly [number, number] | string): FitSpecification["flux"] =>
  String(range).replace(":", ",") === String(HARD_BAND_KEV) ? [range] : [range, HARD_BAND_KEV];

/** The redshift and the background model are already written into the fit, and must not be applied again. */
function overridesOf(options: AgnOptions): FitOverrides {
  return { ...options, redshift: undefined, backgroundModel: undefined };
}

/** Whether `--set` names the parameter, in full ("galactic.nH") or by its last part ("nH"). */
const isSetByUser = ({ set = {} }: AgnOptions, name: string): boolean =>
  Object.keys(set).some((key) => `.${name.toLowerCase()}`.endsWith(`.${key.trim().toLowerCase()}`));

/** With `--ignore`, there is no default range. */
const defaultRange = ({ ignore }: AgnOptions): typeof DEFAULT_RANGE_KEV | undefined =>
  ignore === undefined ? DEFAULT_RANGE_KEV : undefined;

/** `files` are spectra or lists of spectra. Without any, the variable FILENAME is used, or else filenames.txt. */
export function agnFit(
  files: readonly string[],
  options: AgnOptions,
  notices: Notices,
): [FitSpecification, FitOverrides] {
  const names = files.length > 0 ? files : [process.env.FILENAME || DEFAULT_SPECTRUM_LIST];
  if (files.length === 0 && !process.env.FILENAME && !existsSync(DEFAULT_SPECTRUM_LIST))
    throw new InputError(`there is no spectrum. Name one, set FILENAME, or list them in ${DEFAULT_SPECTRUM_LIST}.`);
  const yaml = names.find(isFitFileName);
  if (yaml) throw new InputError(`${yaml} is a fit file. Run it with "rookery fit"; "rookery agn" takes spectra.`);
  const entries = names.flatMap((name) => (isFitFile(name) ? readSpectrumList(name) : [{ file: name }]));
  if (options.range === undefined && options.ignore === undefined && entries.some(({ range }) => !range))
    notices.note(`No range is given, so it is ${DEFAULT_RANGE_KEV.map((keV) => formatNumber(keV)).join(" to ")} keV.`);
  const data = entries.map(({ file, range = defaultRange(options) }) => {
    const { companions, ownBackground } = readSource(file);
    const hasBackground = options.background ?? companions.BACKFILE ?? ownBackground;
    if (!hasBackground) notices.warn(`${file} names no background, so all its counts are taken as the source's.`);
    return { file, range, background: hasBackground ? backgroundModelOf(options) : undefined };
  });
  const spectra = data.map(({ file }) => file);
  const model = agnModel(options.apec ?? true, options.modelDir);
  const column = !isSetByUser(options, GALACTIC_COLUMN) && { [GALACTIC_COLUMN]: galacticColumnOf(spectra, options) };
  const redshift = !isSetByUser(options, REDSHIFT) && { [REDSHIFT]: redshiftOf(spectra, options.redshift, notices) };
  // With UXCLUMPY, torus.Redshift is a variable, to which the tables' parameter z is tied.
  const isVariable = REDSHIFT in model.variables;
  const fit = {
    data,
    ...model,
    flux: fluxBands(options.range ?? data[0].range ?? DEFAULT_RANGE_KEV),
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
    flux: fluxBands(options.range ?? DEFAULT_RANGE_KEV),
  };
  const table = readSourceTable(path, template, overridesOf(options), notices);
  let freeRedshifts = 0;
  const rows = table.rows.map(({ values: { redshift, ...values }, parameters, ...row }): SourceRow => {
    try {
      const spectra = [values.file ?? ""];
      const redshiftWarnings = new Notices();
      const columnInTable = parseNumber(parameters[GALACTIC_COLUMN] ?? "");
      // A table is as likely to have cm⁻² as XSPEC's unit, and the two cannot be mistaken.
      const column =
        columnInTable !== undefined && columnInTable > MAX_COLUMN_IN_XSPEC_UNITS
          ? inXspecUnits(checkGalacticColumn(columnInTable))
          : (parameters[GALACTIC_COLUMN] ??
            (isSetByUser(options, GALACTIC_COLUMN) ? undefined : galacticColumnOf(spectra, options)));
      const givenRedshift = redshift ?? parameters[REDSHIFT] ?? options.redshift;
      const z =
        givenRedshift === undefined && isSetByUser(options, REDSHIFT)
          ? undefined
          : redshiftOf(spectra, givenRedshift, redshiftWarnings);
      if (z === FREE_REDSHIFT) freeRedshifts += redshiftWarnings.warnings.length;
      else for (const text of redshiftWarnings.warnings) notices.warn(text);
      const settings = Object.entries({ [GALACTIC_COLUMN]: column, [REDSHIFT]: z }).flatMap(([name, value]) =>
        value === undefined ? [] : [[name, String(value)]],
      );
      return { ...row, values, parameters: { ...parameters, ...Object.fromEntries(settings) } };
    } catch (error) {
      if (error instanceof InputError) return { ...row, values, parameters, error: error.message };
      throw error;
    }
  });
  if (freeRedshifts > 0)
    notices.warn(
      `${freeRedshifts} of the sources have no redshift, so theirs is free: ${FREE_REDSHIFT}. ${FREE_REDSHIFT_ADVICE}`,
    );
  return { ...table, rows };
}
