// Reads a supernova's file: applies --set, parses the keys by file-schema.ts, and makes the checks that span several keys.
import { basename, dirname } from "node:path";
import { InputError, withErrorPrefix } from "../../../../shared/errors.js";
import { startsAsFits } from "../../../../shared/fits/file.js";
import { readInput } from "../../../../shared/loading/files.js";
import type { Notices } from "../../../../shared/notices.js";
import {
  findKey,
  normalizeSpelling,
  type ParsedKeys,
  parseKeys,
  resolveAliases,
  type UnparsedKeys,
} from "../../../../shared/schema.js";
import type { UncertainValue } from "../../../../shared/sampling/uncertain-value.js";
import type { Medium } from "../../../../shared/supernova/density.js";
import {
  attachErrors,
  exactValue,
  hasErrors,
  MPC_PARSER,
  NUMBER_PARSER,
  type QuantityParser,
  withSwappedSidesWarning,
} from "../../../../shared/value-with-errors.js";
import { type SharedErrors, timeShiftOf } from "../../../../shared/supernova/shared-errors.js";
import { decodeText } from "../../../../shared/text-decoding.js";
import { parseFitYaml } from "../../../input/fit-yaml.js";
import { isFolder } from "../../../input/named-files.js";
import type { ChainOptions, SupernovaInput } from "../options.js";
import { type AgeOrDate, DATE_PARSER, daysSinceExplosion } from "./dates.js";
import { checkDistance, type Cosmology, distanceAtRedshift, UNUSED_MATTER_DENSITY } from "./distance.js";
import {
  collectParameters,
  COSMOLOGY_KEYS,
  FILE_KEYS,
  SECTION_HEADINGS,
  SPECTRAL_KEYS,
  SUPERNOVA_KEYS,
} from "./file-schema.js";
import { checkWindSpeed } from "./medium.js";
import type { TemperatureRule } from "./temperature.js";
import { type Entry, isMapping, type Mapping, parseBoolean, quoted } from "../../../../shared/quantities.js";

const MAX_FILE_BYTES = 2 ** 24;
/** Above this redshift, the factors of 1 + z that the analysis leaves out exceed most errors, and it warns of them. */
const MAX_NEARBY_REDSHIFT = 0.05;
export const TABLE_EXTENSION = /\.(csv|tsv|txt|dat|ecsv)$/i;

type FileKeys = UnparsedKeys<typeof FILE_KEYS>;
type FileValues = ParsedKeys<typeof SUPERNOVA_KEYS>;
export type SpectralKeys = UnparsedKeys<typeof SPECTRAL_KEYS>;

export interface SupernovaFile extends SharedErrors {
  readonly name: string;
  /** Undefined if the content was passed as an object. */
  readonly path?: string;
  /** The folder that the file's paths are relative to. */
  readonly folder: string;
  readonly explosionMjd?: number;
  readonly redshift?: number;
  /** The keys that the file or --set gives, by their documented names. */
  readonly givenKeys: readonly string[];
  /** As written. table-rows.ts and plan-epochs.ts read these two. */
  readonly epochs?: unknown;
  readonly tables?: unknown;
  /** The settings of the spectral fits that apply to all epochs, as written and in the file's order. */
  readonly common: SpectralKeys;
  readonly temperature?: TemperatureRule;
  readonly bandKeV: readonly [number, number];
  readonly detectionSigmas: number;
  readonly credibility: number;
  /** The days since the explosion at which to predict kT and L. */
  readonly predict: readonly number[];
  readonly medium: Medium;
  readonly chain: ChainOptions;
}

/** The medium's settings under their keys in the file. */
export function mediumSettings({
  vShock,
  vWind,
  muE,
  muIon,
  radiusRatio,
  fillingFactor,
}: Medium): Record<string, number> {
  return {
    v_shock: vShock,
    v_wind: vWind,
    mu_e: muE,
    mu_ion: muIon,
    radius_ratio: radiusRatio,
    filling_factor: fillingFactor,
  };
}

function mediumOf(values: FileValues): Medium {
  withErrorPrefix("v_wind", () => checkWindSpeed(values.v_wind, values.v_shock));
  return {
    vShock: values.v_shock,
    vWind: values.v_wind,
    muE: values.mu_e,
    muIon: values.mu_ion,
    radiusRatio: values.radius_ratio,
    fillingFactor: values.filling_factor,
  };
}

function flattenSections(mapping: Mapping): Entry[] {
  return Object.entries(mapping).flatMap(([key, value]): Entry[] => {
    const isSection = SECTION_HEADINGS.includes(normalizeSpelling(key)) && (isMapping(value) || value === null);
    return isSection ? flattenSections(value ?? {}) : [[key, value]];
  });
}

/**
 * The keys with the values of --set in place of the file's. A name in `set` that is not a key is a model's parameter.
 */
function withOverrides(fileKeys: FileKeys, set: Mapping, notices: Notices): FileKeys {
  const keys: Record<string, unknown> = { ...fileKeys };
  const overrides: FileKeys = {};
  for (const [name, value] of Object.entries(set)) {
    if (value === undefined) continue;
    const key = findKey(FILE_KEYS, name);
    if (key && key in overrides) notices.warn(`"${key}" is set twice. The second value, ${quoted(value)}, is used.`);
    if (key) overrides[key] = value;
    else keys.parameters = { ...(keys.parameters as object), [name]: value };
  }
  // The errors of a replaced value no longer apply, and a new redshift replaces the file's distance too.
  const replaced = [...Object.keys(overrides), ...("redshift" in overrides ? ["distance"] : [])];
  if ("redshift" in overrides && "distance" in fileKeys && !("distance" in overrides))
    notices.note("The distance comes from the new redshift, in place of the file's distance.");
  for (const name of replaced)
    for (const key of [name, `${name}_err`, `lo_${name}_err`, `hi_${name}_err`]) delete keys[key];
  return { ...keys, ...overrides };
}

/** The value of the key `name` with its errors, which are either beside it or under keys such as `distance_err`. */
function joinErrorKeys(
  values: FileValues,
  name: "explosion" | "distance" | "redshift",
  parser: QuantityParser,
): UncertainValue | undefined {
  const interval = values[name];
  const symmetric = values[`${name}_err`];
  const sides = [values[`lo_${name}_err`], values[`hi_${name}_err`]].filter((error) => error !== undefined);
  if (symmetric === undefined && sides.length === 0) return interval;
  return withErrorPrefix(name, () => {
    if (!interval) throw new InputError("it has errors, but no value. Give one.");
    if (hasErrors(interval) || sides.length !== (symmetric === undefined ? 2 : 0))
      throw new InputError(
        `give its errors once: beside its value, as ${name}_err, or as lo_${name}_err and hi_${name}_err.`,
      );
    const joined = attachErrors(interval.value, symmetric ?? sides, parser);
    return Number(sides[0]) >= 0 && Number(sides[1]) < 0 ? withSwappedSidesWarning(joined) : joined;
  });
}

function valueWithErrors(
  values: FileValues,
  name: "explosion" | "distance" | "redshift",
  parser: QuantityParser,
  notices: Notices,
): UncertainValue | undefined {
  const uncertain = joinErrorKeys(values, name, parser);
  if (uncertain?.warning) notices.warn(`${name}: ${uncertain.warning}`);
  return uncertain;
}

function cosmologyOf(keys: FileKeys, notices: Notices): Cosmology {
  const isDoppler = withErrorPrefix("doppler", () => parseBoolean(keys.doppler ?? false));
  const { distance_relation, H0, Omega_m } = parseKeys(
    COSMOLOGY_KEYS,
    isDoppler ? { ...keys, distance_relation: "doppler" } : keys,
  );
  if (isDoppler && "distance_relation" in keys) notices.warn('"distance_relation" has no effect beside "doppler".');
  if (distance_relation === "doppler" && Omega_m !== undefined) notices.warn(UNUSED_MATTER_DENSITY);
  return { relation: distance_relation, H0, Omega_m };
}

function distanceAndRedshift(
  keys: FileKeys,
  values: FileValues,
  notices: Notices,
): Pick<SupernovaFile, "distanceMpc" | "redshift"> {
  const distance = valueWithErrors(values, "distance", MPC_PARSER, notices);
  const redshift = valueWithErrors(values, "redshift", NUMBER_PARSER, notices);
  if (redshift && redshift.value > MAX_NEARBY_REDSHIFT)
    notices.warn(
      `Times, bands and norms are the observer's. At a redshift of ${redshift.value}, the rest frame's differ by powers of 1 + z.`,
    );
  if (distance && redshift && hasErrors(redshift))
    notices.warn("The distance is given, so the redshift's errors have no effect.");
  const cosmologyKeys = Object.keys(keys).filter((key) => key in COSMOLOGY_KEYS || key === "doppler");
  if (distance && cosmologyKeys.length > 0)
    notices.warn(`The distance is given, so these have no effect: ${cosmologyKeys.join(", ")}.`);
  if (distance)
    return { distanceMpc: withErrorPrefix("distance", () => checkDistance(distance)), redshift: redshift?.value };
  if (!redshift) throw new InputError('there is no distance or redshift. Give "distance" in Mpc, or "redshift".');
  const cosmology = cosmologyOf(keys, notices);
  return {
    distanceMpc: withErrorPrefix("redshift", () => distanceAtRedshift(redshift, cosmology)),
    redshift: redshift.value,
  };
}

function predictionDays(time: AgeOrDate, explosionMjd: number | undefined): number {
  const days = daysSinceExplosion(time, explosionMjd);
  if (days > 0) return days;
  throw new InputError(`${quoted(time.input)} is not after the explosion. Give a later time.`);
}

/** A table, or a folder of tables, stands for a file that has only the key `tables`. */
function readContent(path: string): Mapping {
  if (TABLE_EXTENSION.test(path) || isFolder(path)) return { tables: basename(path) };
  const bytes = readInput(path, MAX_FILE_BYTES);
  const mayHaveKeys = !startsAsFits(bytes) && /^\s*[^\s#]/m.test(decodeText(bytes));
  const content = mayHaveKeys ? parseFitYaml(bytes) : undefined;
  if (isMapping(content)) return content;
  throw new InputError(
    `this is not a supernova's file. It needs the keys "explosion", "distance" or "redshift", and "epochs".`,
  );
}

function parseContent(content: Mapping, set: Mapping, path: string | undefined, notices: Notices): SupernovaFile {
  const keys = withOverrides(resolveAliases(FILE_KEYS, collectParameters(flattenSections(content))), set, notices);
  const values = parseKeys(SUPERNOVA_KEYS, keys);
  if (values.temperature?.warning) notices.warn(`temperature: ${values.temperature.warning}`);
  const explosion = valueWithErrors(values, "explosion", DATE_PARSER, notices);
  return {
    name: values.name ?? (path === undefined ? "supernova" : basename(path).replace(/\.[^.]*$/, "")),
    path,
    folder: dirname(path ?? "."),
    ...distanceAndRedshift(keys, values, notices),
    explosionMjd: explosion?.value,
    timeShift: timeShiftOf(explosion ?? exactValue(0)),
    givenKeys: Object.keys(keys),
    epochs: values.epochs,
    tables: values.tables,
    bandKeV: values.flux,
    credibility: values.credibility,
    predict: withErrorPrefix("predict", () => values.predict.map((time) => predictionDays(time, explosion?.value))),
    common: Object.fromEntries(Object.entries(keys).filter(([key]) => key in SPECTRAL_KEYS)),
    temperature: values.temperature,
    detectionSigmas: values.detection,
    medium: mediumOf(values),
    chain: { walkers: values.walkers, steps: values.steps, burnIn: values.burn_in, seed: values.seed },
  };
}

/** Runs `work`, and puts the file's path, if it has one, in front of the message of any InputError. */
export function withinFile<Value>({ path }: Pick<SupernovaFile, "path">, work: () => Value): Value {
  return path === undefined ? work() : withErrorPrefix(path, work);
}

export function readSupernovaFile(input: SupernovaInput, set: Mapping, notices: Notices): SupernovaFile {
  if (typeof input === "string")
    return withErrorPrefix(input, () => parseContent(readContent(input), set, input, notices));
  if (isMapping(input)) return parseContent(input, set, undefined, notices);
  throw new InputError(`${quoted(input)} is neither the path of a supernova's file nor its content.`);
}
