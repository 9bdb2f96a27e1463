// A supernova's file; docs/supernova.md describes each key.
import { basename, dirname } from "node:path";
import { InputError, within } from "../../../../shared/errors.js";
import { startsAsFits } from "../../../../shared/fits/file.js";
import { readInput } from "../../../../shared/loading/files.js";
import type { Notices } from "../../../../shared/notices.js";
import { normalCdf } from "../../../../shared/numerics/special.js";
import { DEFAULT_MEDIUM, type Medium } from "../../../../shared/supernova/density.js";
import { exactly, type Interval } from "../../../../shared/supernova/measurement.js";
import { hasErrors, type SharedErrors } from "../../../../shared/supernova/shared-errors.js";
import { decodeText } from "../../../../shared/text-decoding.js";
import { checkFitFile } from "../../../../shared/xray/fit-file.js";
import { parseFitYaml } from "../../../input/fit-yaml.js";
import { isFolder } from "../../../input/named-files.js";
import { checkedDistance, distanceAt, MPC_READER } from "./distance.js";
import type { ChainOptions, SupernovaInput } from "../options.js";
import { type TemperatureRule, temperatureRule } from "./temperature.js";
import {
  DATE_READER,
  daysOf,
  flagOf,
  intervalIn,
  isMapping,
  keyOf,
  knownKeys,
  type Mapping,
  numberIn,
  plainKey,
  positiveIn,
  type Reader,
  readerIn,
  shown,
  withErrors,
} from "./values.js";

const MAX_BYTES = 2 ** 24;
const DEFAULT_BAND_KEV = [0.3, 10];
const KM_S = { "km/s": 1, "km s-1": 1, "cm/s": 1e-5 };
/** A supernova's shock is faster than the first, and slower than light. */
const SHOCK_KM_S = [10, 299_792];
/** Beyond it, (1 + z) differs from 1 by more than most errors. */
const NEARBY_REDSHIFT = 0.05;
export const TABLE_NAME = /\.(csv|tsv|txt|dat|ecsv)$/i;

/** Those that an epoch may give for itself, too. */
export const SPECTRAL_KEYS = {
  model: "",
  parameters: "params set",
  statistic: "stat",
  abundances: "abund abundance",
  components: "",
  range: "",
  ignore: "",
  grouping: "",
  quality: "",
  rmf: "response",
  arf: "",
  background: "bkg back",
  galactic_nh: "nh_gal nh_galactic galactic_column",
  temperature: "kT",
} as const;

type ErrorKeys<Name extends string> = Record<`${Name}_err` | `${"lo" | "hi"}_${Name}_err`, string>;

const errorKeys = <Name extends string>(name: Name, ...others: string[]): ErrorKeys<Name> => {
  const forms = (...patterns: string[]): string =>
    [name, ...others].flatMap((own) => patterns.map((pattern) => pattern.replace("*", own))).join(" ");
  return {
    [`${name}_err`]: forms("*_err", "*_error", "*_errors", "*_sigma", "*_uncertainty"),
    [`lo_${name}_err`]: forms("lo_*_err", "*_lo_err", "*_err_lo", "*_err_low", "*_error_lo", "*_minus"),
    [`hi_${name}_err`]: forms("hi_*_err", "*_hi_err", "*_err_hi", "*_err_high", "*_error_hi", "*_plus"),
  } as ErrorKeys<Name>;
};

const KEYS = {
  name: "object source target supernova title",
  explosion: "t_explosion explosion_date explosion_mjd explosion_time",
  distance: "distance_mpc dist",
  redshift: "z",
  H0: "hubble",
  Omega_m: "Om0",
  ...errorKeys("explosion", "t_explosion"),
  ...errorKeys("distance", "dist"),
  ...errorKeys("redshift", "z"),
  distance_relation: "relation distance_method distance_from_redshift distance_model redshift_distance cosmology",
  doppler: "",
  epochs: "spectra data",
  tables: "table",
  ...SPECTRAL_KEYS,
  galactic_nh: `nH ${SPECTRAL_KEYS.galactic_nh}`,
  flux: "band flux_band energy_range flux_range",
  detection: "detection_sigma",
  credibility: "confidence",
  predict: "predictions predict_at predict_temperature predict_kT",
  v_shock: "shock_speed shock_velocity",
  v_wind: "wind_speed wind_velocity",
  mu_e: "",
  mu_ion: "mu_i",
  radius_ratio: "",
  filling_factor: "f filling",
  walkers: "nwalkers",
  steps: "nsteps",
  burn_in: "nburn burn discard",
  seed: "",
} as const;
type Key = keyof typeof KEYS;
type Keys = Partial<Record<Key, unknown>>;

/** Headings under which keys may be gathered. */
const SECTIONS = ["csm", "density", "medium", "wind", "massloss", "mcmc", "cosmology", "fit", "settings"];
const MEDIUM_KEYS = {
  vShock: "v_shock",
  vWind: "v_wind",
  muE: "mu_e",
  muIon: "mu_ion",
  radiusRatio: "radius_ratio",
  fillingFactor: "filling_factor",
} as const satisfies Record<keyof Medium, Key>;

export type SpectralKeys = Partial<Record<keyof typeof SPECTRAL_KEYS, unknown>>;

export interface SupernovaFile extends SharedErrors {
  readonly name: string;
  /** Undefined for an object. */
  readonly path?: string;
  /** That its paths start from. */
  readonly folder: string;
  readonly explosionMjd?: number;
  readonly redshift?: number;
  readonly epochs?: unknown;
  readonly tables?: unknown;
  readonly common: SpectralKeys;
  readonly temperature?: TemperatureRule;
  readonly bandKeV: readonly [number, number];
  readonly detectionSigmas: number;
  readonly credibility: number;
  /** Days since the explosion. */
  readonly predict: readonly number[];
  readonly medium: Medium;
  readonly chain: ChainOptions;
}

export const MEDIUM_OPTIONS = Object.keys(MEDIUM_KEYS);

export function mediumOf(given: Partial<Record<keyof Medium, unknown>>): Medium {
  const read = (name: keyof Medium): number =>
    within(MEDIUM_KEYS[name], () => positiveIn(given[name] ?? DEFAULT_MEDIUM[name], name.startsWith("v") ? KM_S : {}));
  const medium = Object.fromEntries(
    MEDIUM_OPTIONS.map((name) => [name, read(name as keyof Medium)]),
  ) as unknown as Medium;
  const { vShock, vWind, radiusRatio, fillingFactor } = medium;
  if (!(vShock > SHOCK_KM_S[0] && vShock < SHOCK_KM_S[1]))
    throw new InputError(`v_shock: ${vShock} is no speed of a shock in km/s. Write it as in 10000.`);
  if (vWind >= vShock) throw new InputError(`v_wind: a wind of ${vWind} km/s would outrun the shock, at ${vShock}.`);
  if (radiusRatio <= 1)
    throw new InputError(
      `radius_ratio: ${radiusRatio} must be above 1. It is the shell's outer radius over its inner.`,
    );
  if (fillingFactor > 1) throw new InputError(`filling_factor: ${fillingFactor} is a share, and must be at most 1.`);
  return medium;
}

export function mediumSettings(medium: Medium): Record<string, number> {
  return Object.fromEntries(Object.entries(MEDIUM_KEYS).map(([name, key]) => [key, medium[name as keyof Medium]]));
}

/** Moves keys such as `bremss.kT` under `parameters`. */
export function withParameters(entries: readonly (readonly [string, unknown])[]): (readonly [string, unknown])[] {
  const [loose, listed] = [
    entries.filter(([key]) => key.includes(".")),
    entries.filter(([key]) => keyOf(key, SPECTRAL_KEYS) === "parameters"),
  ];
  if (loose.length === 0) return [...entries];
  const parameters = Object.fromEntries([...listed.flatMap(([, own]) => Object.entries(own ?? {})), ...loose]);
  return [...entries.filter((entry) => !loose.includes(entry) && !listed.includes(entry)), ["parameters", parameters]];
}

function keysOf(content: Mapping, set: Mapping): Keys {
  const flat = (mapping: Mapping): (readonly [string, unknown])[] =>
    Object.entries(mapping).flatMap(([key, value]) =>
      SECTIONS.includes(plainKey(key)) && (isMapping(value) || value === null)
        ? flat(value ?? {})
        : [[key, value] as const],
    );
  const keys: Keys = knownKeys(withParameters(flat(content)), KEYS);
  const newer: Keys = {};
  for (const [written, value] of Object.entries(set)) {
    const key = keyOf(written, KEYS);
    if (value === undefined) continue;
    if (key) newer[key] = value;
    else keys.parameters = { ...(keys.parameters as object), [written]: value };
  }
  // A value that is replaced takes its errors with it, and a redshift replaces a distance.
  for (const name of [...Object.keys(newer), ...("redshift" in newer ? ["distance"] : [])])
    for (const own of [name, ...Object.keys(errorKeys(name))]) delete keys[own as Key];
  return { ...keys, ...newer };
}

/** With its errors, which may have keys of their own. */
function uncertain(keys: Keys, name: "explosion" | "distance" | "redshift", reader: Reader): Interval | undefined {
  const [err, lo, hi] = Object.keys(errorKeys(name)).map((key) => keys[key as Key]);
  const hasOwn = [err, lo, hi].some((own) => own !== undefined);
  return within(name, () => {
    if (keys[name] === undefined && hasOwn) throw new InputError("it has errors, but no value. Give one.");
    const interval = keys[name] === undefined ? undefined : intervalIn(keys[name], reader);
    if (!interval || !hasOwn) return interval;
    if (hasErrors(interval) || (err === undefined ? lo === undefined || hi === undefined : (lo ?? hi) !== undefined))
      throw new InputError(
        `give its errors once: beside its value, as ${name}_err, or as lo_${name}_err and hi_${name}_err.`,
      );
    return withErrors(interval.value, err ?? [lo, hi], reader);
  });
}

function whereabouts(keys: Keys, notices: Notices): Pick<SupernovaFile, "distanceMpc" | "redshift"> {
  const [distance, redshift] = [uncertain(keys, "distance", MPC_READER), uncertain(keys, "redshift", readerIn({}))];
  if (!distance && !redshift)
    throw new InputError('there is no distance or redshift. Give "distance" in Mpc, or "redshift".');
  if (redshift && redshift.value > NEARBY_REDSHIFT)
    notices.warn(
      `Times, bands and norms are the observer's. At a redshift of ${redshift.value}, the rest frame's differ by powers of 1 + z.`,
    );
  if (distance) return { distanceMpc: checkedDistance(distance), redshift: redshift?.value };
  const isDoppler = keys.doppler !== undefined && within("doppler", () => flagOf(keys.doppler));
  const relation = isDoppler ? "doppler" : keys.distance_relation;
  return { distanceMpc: distanceAt(redshift!, { ...keys, relation }), redshift: redshift!.value };
}

function contentOf(path: string): Mapping {
  if (TABLE_NAME.test(path) || isFolder(path)) return { tables: basename(path) };
  const bytes = readInput(path, MAX_BYTES);
  const isEmpty = startsAsFits(bytes) || !/^\s*[^\s#]/m.test(decodeText(bytes));
  const content = isEmpty ? undefined : parseFitYaml(bytes);
  if (isMapping(content)) return content;
  throw new InputError(
    'this is no file of a supernova. It needs the keys "explosion", "distance" or "redshift", and "epochs".',
  );
}

function checked(keys: Keys, path: string | undefined, notices: Notices): SupernovaFile {
  const optional = <Value>(key: Key, read: (given: unknown) => Value): Value | undefined =>
    keys[key] === undefined ? undefined : within(key, () => read(keys[key]));
  const explosion = uncertain(keys, "explosion", DATE_READER);
  const bands = checkFitFile({ data: ["none"], flux: keys.flux ?? DEFAULT_BAND_KEV }).flux!;
  if (bands.length > 1 || bands[0][0] < 1e-3)
    throw new InputError(`flux: ${shown(keys.flux)} is not one band above 0 keV. Write it as [0.3, 10].`);
  const credibility = optional("credibility", numberIn) ?? Number((1 - 2 * normalCdf(-3)).toFixed(4));
  if (!(credibility >= 0.5 && credibility < 1))
    throw new InputError(`credibility: ${credibility} must lie from 0.5 to under 1, as in 0.9 or 0.9973.`);
  const predict = optional("predict", (given) =>
    [given].flat().map((own) => {
      const days = daysOf(own, explosion?.value);
      if (days > 0) return days;
      throw new InputError(`${shown(own)} is not after the explosion.`);
    }),
  );
  return {
    name: String(keys.name ?? (path === undefined ? "supernova" : basename(path).replace(/\.[^.]*$/, ""))),
    path,
    folder: dirname(path ?? "."),
    ...whereabouts(keys, notices),
    explosionMjd: explosion?.value,
    delay: explosion ? { value: 0, loErr: explosion.hiErr, hiErr: explosion.loErr } : exactly(0),
    epochs: keys.epochs,
    tables: keys.tables,
    bandKeV: bands[0],
    credibility,
    predict: predict ?? [],
    common: Object.fromEntries(Object.entries(keys).filter(([key]) => key in SPECTRAL_KEYS)),
    temperature: optional("temperature", temperatureRule),
    detectionSigmas: optional("detection", (given) => positiveIn(given, { sigma: 1 })) ?? 3,
    medium: mediumOf(Object.fromEntries(Object.entries(MEDIUM_KEYS).map(([name, key]) => [name, keys[key]]))),
    chain: {
      walkers: optional("walkers", numberIn),
      steps: optional("steps", numberIn),
      burnIn: optional("burn_in", numberIn),
      seed: optional("seed", numberIn),
    },
  };
}

/** Runs `work` with the file's name, if there is one, in front of any complaint. */
export function inFile<Value>({ path }: Pick<SupernovaFile, "path">, work: () => Value): Value {
  return path === undefined ? work() : within(path, work);
}

export function readSupernovaFile(input: SupernovaInput, set: Mapping, notices: Notices): SupernovaFile {
  const path = typeof input === "string" ? input : undefined;
  if (path === undefined && !isMapping(input))
    throw new InputError(`${shown(input)} is neither the path of a supernova's file nor its content.`);
  return inFile({ path }, () =>
    checked(keysOf(path === undefined ? (input as Mapping) : contentOf(path), set), path, notices),
  );
}
