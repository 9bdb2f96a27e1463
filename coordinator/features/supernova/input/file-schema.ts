// The schema of a supernova's file: each key with its type, default and aliases. docs/supernova.md describes the keys.
import * as z from "zod";
import { InputError } from "../../../../shared/errors.js";
import { parseUncertainValue, type UncertainValue } from "../../../../shared/sampling/uncertain-value.js";
import { declareKey, findKey, type KeyDeclaration, parsedBy } from "../../../../shared/schema.js";
import { MPC_PARSER, NUMBER_PARSER, type QuantityParser } from "../../../../shared/value-with-errors.js";
import { checkFitFile } from "../../../../shared/xray/fit-file.js";
import { DISTANCE_OPTIONS, MEDIUM_OPTIONS } from "../options.js";
import { DATE_PARSER, parseAgeOrDate, parseMjd } from "./dates.js";
import { parseDistanceRelation, parseHubbleConstant, parseMatterDensity } from "./distance.js";
import { parseFillingFactor, parseRadiusRatio, parseShockSpeed, parseSpeed } from "./medium.js";
import { parseTemperatureRule } from "./temperature.js";
import { DAYS, type Entry, parseBoolean, parsePositive, parseQuantity, quoted } from "../../../../shared/quantities.js";

const MIN_BAND_KEV = 1e-3;
/** The probability within 3 sigma of a normal distribution. */
const THREE_SIGMA_CREDIBILITY = 0.9973;

/** One energy range, written in any way that a fit file allows for `flux`. */
function parseBand(input: unknown): [number, number] {
  try {
    const bands = checkFitFile({ data: ["none"], flux: input }).flux!;
    if (bands.length === 1 && bands[0][0] >= MIN_BAND_KEV) return bands[0];
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
  }
  throw new InputError(
    `${quoted(input)} is not one band above 0 keV. Write it as [0.3, 10], with the lower energy first.`,
  );
}

function parseCredibility(input: unknown): number {
  const credibility = parseQuantity(input);
  if (credibility >= 0.5 && credibility < 1) return credibility;
  throw new InputError(`${credibility} must lie from 0.5 to under 1, as in 0.9 or 0.9973.`);
}

const text = parsedBy(String);
const number = parsedBy(parseQuantity);
const positive = parsedBy(parsePositive);
const boolean = parsedBy(parseBoolean);
const days = parsedBy((input) => parseQuantity(input, DAYS));
const sigmas = parsedBy((input) => parsePositive(input, { sigma: 1 }));
const times = parsedBy((input) => [input].flat().map(parseAgeOrDate));
const interval = (parser: QuantityParser): z.ZodType<UncertainValue> =>
  parsedBy((input) => parseUncertainValue(input, parser));
/** A value that goes into an epoch's fit file, whose schema then checks it. */
const asInFitFile = z.unknown().optional();
/** A value whose meaning depends on other keys. The code that uses it checks it. */
const checkedOnUse = z.unknown().optional();

type ErrorKeys<Name extends string> = Record<
  `${Name}_err` | `${"lo" | "hi"}_${Name}_err`,
  KeyDeclaration<typeof checkedOnUse>
>;

/** NAME_err, lo_NAME_err and hi_NAME_err, for errors that are not written beside the value. */
function errorKeys<Name extends string>(name: Name, alias: string): ErrorKeys<Name> {
  const declare = (...patterns: string[]): KeyDeclaration =>
    declareKey(checkedOnUse, ...[name, alias].flatMap((stem) => patterns.map((pattern) => pattern.replace("*", stem))));
  return {
    [`${name}_err`]: declare("*_err", "*_error", "*_errors", "*_sigma", "*_uncertainty"),
    [`lo_${name}_err`]: declare("lo_*_err", "*_lo_err", "*_err_lo", "*_err_low", "*_error_lo", "*_minus"),
    [`hi_${name}_err`]: declare("hi_*_err", "*_hi_err", "*_err_hi", "*_err_high", "*_error_hi", "*_plus"),
  } as ErrorKeys<Name>;
}

/** The settings of the spectral fits. The file gives them for all epochs, and an epoch's entry for itself. */
export const SPECTRAL_KEYS = {
  model: declareKey(asInFitFile),
  parameters: declareKey(asInFitFile, "params", "set"),
  statistic: declareKey(asInFitFile, "stat"),
  abundances: declareKey(asInFitFile, "abund", "abundance"),
  components: declareKey(asInFitFile),
  range: declareKey(asInFitFile),
  ignore: declareKey(asInFitFile),
  grouping: declareKey(asInFitFile),
  quality: declareKey(asInFitFile),
  rmf: declareKey(asInFitFile, "response"),
  arf: declareKey(asInFitFile),
  background: declareKey(asInFitFile, "bkg", "back"),
  galactic_nh: declareKey(checkedOnUse, "nh_gal", "nh_galactic", "galactic_column"),
  temperature: declareKey(parsedBy(parseTemperatureRule).optional(), "kT"),
};

/** How a redshift gives a distance. If the file states the distance, these are neither used nor checked. */
export const COSMOLOGY_KEYS = {
  H0: declareKey(parsedBy(parseHubbleConstant).optional(), "hubble"),
  Omega_m: declareKey(parsedBy(parseMatterDensity).optional(), "Om0"),
  distance_relation: declareKey(
    parsedBy(parseDistanceRelation).default(DISTANCE_OPTIONS.relation.default),
    "relation",
    "distance_method",
    "distance_from_redshift",
    "distance_model",
    "redshift_distance",
    "cosmology",
  ),
};

/** Every key of the file apart from those of the cosmology. */
export const SUPERNOVA_KEYS = {
  name: declareKey(text.optional(), "object", "source", "target", "supernova", "title"),
  explosion: declareKey(
    interval(DATE_PARSER).optional(),
    "t_explosion",
    "explosion_date",
    "explosion_mjd",
    "explosion_time",
  ),
  distance: declareKey(interval(MPC_PARSER).optional(), "distance_mpc", "dist"),
  redshift: declareKey(interval(NUMBER_PARSER).optional(), "z"),
  ...errorKeys("explosion", "t_explosion"),
  ...errorKeys("distance", "dist"),
  ...errorKeys("redshift", "z"),
  /** If true, it takes the place of `distance_relation`. */
  doppler: declareKey(checkedOnUse),
  /** Spectra with the keys of `EPOCH_KEYS`; or the names or the rows of tables. */
  epochs: declareKey(checkedOnUse, "spectra", "data"),
  tables: declareKey(checkedOnUse, "table"),

  ...SPECTRAL_KEYS,
  galactic_nh: declareKey(checkedOnUse, "nH", ...SPECTRAL_KEYS.galactic_nh.aliases),
  flux: declareKey(parsedBy(parseBand).default([0.3, 10]), "band", "flux_band", "energy_range", "flux_range"),
  detection: declareKey(sigmas.default(3), "detection_sigma"),
  credibility: declareKey(parsedBy(parseCredibility).default(THREE_SIGMA_CREDIBILITY), "confidence"),
  predict: declareKey(times.default([]), "predictions", "predict_at", "predict_temperature", "predict_kT"),

  v_shock: declareKey(
    parsedBy(parseShockSpeed).default(MEDIUM_OPTIONS.vShock.default),
    "shock_speed",
    "shock_velocity",
  ),
  v_wind: declareKey(parsedBy(parseSpeed).default(MEDIUM_OPTIONS.vWind.default), "wind_speed", "wind_velocity"),
  mu_e: declareKey(positive.default(MEDIUM_OPTIONS.muE.default)),
  mu_ion: declareKey(positive.default(MEDIUM_OPTIONS.muIon.default), "mu_i"),
  radius_ratio: declareKey(parsedBy(parseRadiusRatio).default(MEDIUM_OPTIONS.radiusRatio.default)),
  filling_factor: declareKey(
    parsedBy(parseFillingFactor).default(MEDIUM_OPTIONS.fillingFactor.default),
    "f",
    "filling",
  ),

  // Options may replace these four. Their ranges are checked after that, by CHAIN_OPTIONS.
  walkers: declareKey(number.optional(), "nwalkers"),
  steps: declareKey(number.optional(), "nsteps"),
  burn_in: declareKey(number.optional(), "nburn", "burn", "discard"),
  seed: declareKey(number.optional()),
};

export const FILE_KEYS = { ...SUPERNOVA_KEYS, ...COSMOLOGY_KEYS };

/** Headings under which the file's keys may be grouped. A key means the same under any of them. */
export const SECTION_HEADINGS = [
  "csm",
  "density",
  "medium",
  "wind",
  "massloss",
  "mcmc",
  "cosmology",
  "fit",
  "settings",
];

/** The keys of one entry of `epochs`. */
export const EPOCH_KEYS = {
  /** A spectrum, a list of spectra, a fit file or a run's folder. */
  file: declareKey(checkedOnUse, "spectrum", "spectra", "pha", "data", "files", "path", "fit", "fit_file", "run"),
  name: declareKey(text.optional(), "label", "id", "obsid"),
  instrument: declareKey(text.optional(), "telescope"),
  date: declareKey(parsedBy(parseMjd).optional(), "mjd", "obs_time"),
  time: declareKey(parsedBy(parseAgeOrDate).optional(), "epoch"),
  time_since_explosion: declareKey(days.optional(), "days", "t", "age"),
  time_err: declareKey(days.optional(), "obs_time_err", "time_since_explosion_err", "mjd_err", "date_err"),
  upper_limit: declareKey(boolean.optional(), "limit", "is_upper_limit"),
  /** The opposite of `upper_limit`, which takes precedence. */
  detected: declareKey(boolean.optional()),
  ...SPECTRAL_KEYS,
};

/** Moves keys with a dot in them, such as `bremss.kT`, under `parameters`. */
export function collectParameters(entries: readonly Entry[]): readonly Entry[] {
  const dotted = entries.filter(([key]) => key.includes("."));
  if (dotted.length === 0) return entries;
  const sections = entries.filter(([key]) => findKey(SPECTRAL_KEYS, key) === "parameters");
  const others = entries.filter((entry) => !dotted.includes(entry) && !sections.includes(entry));
  const parameters = [...sections.flatMap(([, section]) => Object.entries(section ?? {})), ...dotted];
  return [...others, ["parameters", Object.fromEntries(parameters)]];
}
