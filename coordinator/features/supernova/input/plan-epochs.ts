// From the entries of `epochs` to fits that are ready to run. All of them are checked before any is.
import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError, within } from "../../../../shared/errors.js";
import { Notices } from "../../../../shared/notices.js";
import { extent } from "../../../../shared/numerics/arrays.js";
import type { Observation } from "../../../../shared/xray/data/observation.js";
import { instancesIn } from "../../../../shared/xray/expressions/model-expression.js";
import { checkFitFile, type FitFile } from "../../../../shared/xray/fit-file.js";
import type { Instance } from "../../../../shared/xray/models/instance.js";
import { findSlot, parameterNames } from "../../../../shared/xray/parameters.js";
import { parseModels } from "../../../../shared/xray/plan-models.js";
import { redshiftNames } from "../../../../shared/xray/redshifts.js";
import type { FitSpecification } from "../../../input/fit-specification.js";
import { isFitFile, type LoadedFit, loadFit, readFitFile } from "../../../input/load-fit.js";
import { modelSources, withModelFiles } from "../../../input/model-files.js";
import { isFolder, locate, locateEntry } from "../../../input/named-files.js";
import { readSource } from "../../../input/observation-files.js";
import { RUN_FILES } from "../../../store/run-files.js";
import { checkAfterExplosion, checkOneBremsstrahlung, type EpochHead, inTimeOrder } from "../epoch.js";
import { SPECTRAL_KEYS, type SpectralKeys, type SupernovaFile, withParameters } from "./supernova-file.js";
import { type TemperatureRule, temperatureRule } from "./temperature.js";
import { DAYS, daysOf, flagOf, isMapping, knownKeys, mjdOf, numberIn, shown } from "./values.js";

const DEFAULT_MODEL = "tbabs * ztbabs * bremss";
const GALACTIC_ABSORBERS = ["tbabs", "phabs", "wabs"];
const OF_SPECTRA = ["range", "ignore", "grouping", "quality", "rmf", "arf", "background"] as const;
const EPOCH_KEYS = {
  file: "spectrum spectra pha data files path fit fit_file run",
  name: "label id obsid",
  instrument: "telescope",
  date: "mjd obs_time",
  time: "epoch",
  time_since_explosion: "days t age",
  time_err: "obs_time_err time_since_explosion_err mjd_err date_err",
  upper_limit: "limit is_upper_limit",
  detected: "",
  ...SPECTRAL_KEYS,
} as const;
type EpochKeys = Partial<Record<keyof typeof EPOCH_KEYS, unknown>>;
type Settings = Record<string, string | number>;

export interface PlannedEpoch extends EpochHead {
  /** With every default written out. */
  readonly fit: LoadedFit;
  /** The slots of the bremsstrahlung's parameters. */
  readonly kTSlot: number;
  readonly normSlot: number;
  /** Its temperature is to follow the law that all epochs give. */
  readonly followsLaw: boolean;
  /** If the file says whether it is one. */
  readonly isLimit?: boolean;
  readonly inputs: readonly string[];
  /** From loading its fit. They hold only if that is run. */
  readonly warnings: readonly string[];
}

const present = <Own extends object>(own: Own): Own =>
  Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined)) as Own;
const ofSpectra = (keys: SpectralKeys): object =>
  present(Object.fromEntries(OF_SPECTRA.map((key) => [key, keys[key]])));

/** The keys as a fit file, with its paths from the working folder. */
function asFitFile(keys: SpectralKeys, data: readonly unknown[], folder: string): FitFile {
  const { model, statistic, abundances, components, parameters } = keys;
  const entries = data.map((own) => ({ ...ofSpectra(keys), ...(isMapping(own) ? own : { file: String(own) }) }));
  const file = checkFitFile(present({ data: entries, model, statistic, abundances, components, parameters }));
  return withModelFiles({ ...file, data: file.data.map((entry) => locateEntry(entry, folder)) }, (name) =>
    locate(folder, name),
  );
}

/** What the epoch's entry says comes first, then its fit file, then what all epochs have in common. */
function layersOf(
  keys: EpochKeys,
  { common, folder }: SupernovaFile,
): { file: FitFile; layers: Settings[]; path?: string } {
  const data = [keys.file ?? []].flat();
  if (data.length === 0) throw new InputError('it names no file. Give "file": a spectrum, or a fit file.');
  const named = data.length === 1 && !isMapping(data[0]) ? locate(folder, String(data[0])) : undefined;
  const inRun = named !== undefined && isFolder(named) ? join(named, RUN_FILES.fit) : undefined;
  const path = inRun && existsSync(inRun) ? inRun : named !== undefined && isFitFile(named) ? named : undefined;
  const [own, all] = [asFitFile(keys, path ? ["none"] : data, folder), asFitFile(common, ["none"], folder)];
  const base = path === undefined ? own : within(path, () => readFitFile(path));
  const defaults = ofSpectra(all.data[0]);
  const file: FitFile = {
    ...present(all),
    ...present(base),
    ...present(own),
    data: base.data.map((entry) => ({
      ...defaults,
      ...present(entry),
      ...(path && { ...ofSpectra(own.data[0]), ...(own.model && { model: undefined }) }),
    })),
  };
  const model = file.model ?? (file.data.every((entry) => entry.model) ? undefined : DEFAULT_MODEL);
  return {
    file: { ...file, model, abundances: file.abundances ?? "aspl", distance: undefined, redshift: undefined },
    layers: [all.parameters ?? {}, (path && base.parameters) || {}, own.parameters ?? {}],
    path,
  };
}

function timeOf(keys: EpochKeys, file: FitFile, explosionMjd: number): Pick<EpochHead, "mjd" | "time" | "timeErr"> {
  const stated = [
    keys.date === undefined ? [] : within("date", () => mjdOf(keys.date)) - explosionMjd,
    keys.time === undefined ? [] : within("time", () => daysOf(keys.time, explosionMjd)),
    keys.time_since_explosion === undefined
      ? []
      : within("time_since_explosion", () => numberIn(keys.time_since_explosion, DAYS)),
  ].flat();
  if (stated.length > 1) throw new InputError("its time is given twice. Keep one.");
  const spans = stated.length > 0 ? [] : file.data.flatMap((entry) => readSource(entry.file).mjd ?? []);
  if (stated.length === 0 && spans.length === 0)
    throw new InputError('its header has no MJD-BEG, MJD-OBS or DATE-OBS. Give the epoch a "date": an MJD or a date.');
  const [start, end] = extent(spans);
  const time = stated[0] ?? (start + end) / 2 - explosionMjd;
  checkAfterExplosion(time, explosionMjd);
  const timeErr =
    keys.time_err === undefined
      ? Math.max(0, (end - start) / 2)
      : within("time_err", () => Math.abs(numberIn(keys.time_err, DAYS)));
  return { mjd: explosionMjd + time, time, timeErr };
}

/** TELESCOP, and INSTRUME too for Swift, as in XSNAP. */
function instrumentOf(observations: readonly Observation[]): string {
  const names = observations.map(({ source: { mission } }) =>
    [mission.TELESCOP ?? "unknown", ...(/swift/i.test(mission.TELESCOP ?? "") ? [mission.INSTRUME ?? ""] : [])]
      .join(" ")
      .trim(),
  );
  return [...new Set(names)].sort().join(" + ");
}

/** XSNAP's `TBabs_nH` is `tbabs.nH`. */
function fullName(written: string, instances: readonly Instance[]): string {
  const names = parameterNames(instances, []);
  const joined = names.find((name) => name.replace(".", "_").toLowerCase() === written.toLowerCase());
  return joined ?? names[findSlot(written, names)];
}

function applyTemperature(settings: Settings, name: string, rule: TemperatureRule | undefined, time: number): void {
  if (rule?.kind === "setting") settings[name] = rule.setting;
  else if (rule?.kind === "given law") settings[name] = rule.kT * (time / rule.time) ** rule.exp;
  // A prior is kept, and a value is not.
  else if (rule && !/^\s*[a-z][\w-]*\s*\(/i.test(String(settings[name]))) delete settings[name];
}

function planEpoch(
  entry: unknown,
  label: string,
  supernova: SupernovaFile,
  unused: Map<string, InputError | undefined>,
  notices: Notices,
): PlannedEpoch {
  const keys: EpochKeys = isMapping(entry)
    ? knownKeys(withParameters(Object.entries(entry)), EPOCH_KEYS)
    : { file: entry };
  const { file, layers, path } = layersOf(keys, supernova);
  const when = timeOf(keys, file, supernova.explosionMjd!);
  const { models, instances } = parseModels(file, modelSources(file).sources, new Notices());
  const model = [...new Set(file.data.map((own) => own.model ?? file.model!))].join("; ");
  const found = models.map((own) => instancesIn(own).filter((index) => /^z?bremss$/.test(instances[index].component)));
  checkOneBremsstrahlung(Math.max(new Set(found.flat()).size, ...found.map(({ length }) => length)), model);
  const [kT, norm] = ["kT", "norm"].map((own) => `${instances[found.flat()[0]].name}.${own}`);
  const used = [...new Set(models.flatMap(instancesIn))].map((index) => instances[index]);
  const absorber = used.find(({ component }) => GALACTIC_ABSORBERS.includes(component));

  const settings: Settings = {};
  const column = (given: unknown): void => {
    if (given === undefined) return;
    if (!absorber)
      return given === "galactic"
        ? undefined
        : notices.warn(`The model ${model} has no tbabs, so galactic_nh has no effect.`);
    const value = /^[-+.\de]+$/i.test(String(given)) ? numberIn(given) : String(given);
    settings[`${absorber.name}.nH`] = typeof value === "number" && value > 1e10 ? value / 1e22 : value;
  };
  /** Returns the complaints about names that are not the model's. They may be those of a background that is yet to be chosen. */
  const lay = (layer: Settings, keepsUnknown = true): Map<string, InputError | undefined> =>
    new Map(
      Object.entries(layer).map(([name, value]) => {
        try {
          settings[fullName(name, instances)] = value;
          return [name, undefined];
        } catch (error) {
          if (!(error instanceof InputError)) throw error;
          if (keepsUnknown) settings[name] = value;
          return [name, error];
        }
      }),
    );
  column(supernova.common.galactic_nh ?? "galactic");
  if (supernova.redshift !== undefined)
    for (const name of redshiftNames(models, instances)) settings[name] = supernova.redshift;
  // What is common need not be in every epoch's model, but must be in one.
  for (const [name, error] of lay(layers[0], false)) if (!error || !unused.has(name)) unused.set(name, error);
  lay(layers[1]);
  const ownRule =
    keys.temperature === undefined ? undefined : within("temperature", () => temperatureRule(keys.temperature));
  column(keys.galactic_nh);
  const complaints = [...lay(layers[2])];
  const statesKT = complaints.some(([name, error]) => !error && fullName(name, instances) === kT);
  const rule = ownRule ?? (statesKT ? undefined : supernova.temperature);
  applyTemperature(settings, kT, rule, when.time);
  const parameters = Object.fromEntries(
    Object.entries(settings)
      .filter(([, value]) => String(value).trim().toLowerCase() !== "free")
      .map(([name, value]) => [
        name,
        /^\s*=/.test(String(value)) ? String(value).replace(/(?<![\w.])t(?![\w.])/g, String(when.time)) : value,
      ]),
  );

  const fit = loadFit({ ...file, parameters, flux: [supernova.bandKeV] } as FitSpecification, {}, notices);
  const { slots } = fit.description.parameters;
  const [kTSlot, normSlot] = [kT, norm].map((name) => slots.findIndex((own) => own.name === name));
  if (slots[normSlot].rule.kind === "fixed")
    throw new InputError(`${norm} is fixed, but the density is measured by it. Give it a prior, or leave it out.`);
  const isLimit = keys.upper_limit === undefined ? undefined : within("upper_limit", () => flagOf(keys.upper_limit));
  return {
    label,
    ...when,
    model,
    fit,
    kTSlot,
    normSlot,
    warnings: notices.warnings,
    name: String(keys.name ?? file.data.map((own) => basename(own.file)).join(" + ")),
    instrument: String(keys.instrument ?? instrumentOf(fit.observations)),
    followsLaw: rule?.kind === "fitted law",
    isLimit: isLimit ?? (keys.detected === undefined ? undefined : !within("detected", () => flagOf(keys.detected))),
    inputs: [
      path ?? [],
      fit.file.data.flatMap(({ file: own, rmf, arf, background }) => [own, rmf!, arf!, background!]),
    ].flat(),
  };
}

function nameOf(entry: unknown): string {
  if (Array.isArray(entry)) return entry.map(nameOf).join(" + ");
  if (!isMapping(entry)) return String(entry);
  const named = [EPOCH_KEYS.file.split(" "), "file", "name"].flat().filter((key) => entry[key] !== undefined);
  return named.map((key) => nameOf(entry[key])).join(", ") || shown(entry);
}

const digestOf = ({ fit }: PlannedEpoch): string => fit.observations.map(({ source }) => source.sha256).join();

/** In time order. */
export function planEpochs(supernova: SupernovaFile, notices: Notices): PlannedEpoch[] {
  const { epochs: given } = supernova;
  // A mapping that is no epoch itself has an epoch under each name.
  const isNamed =
    isMapping(given) && Object.keys(given).every((key) => !["file", ...EPOCH_KEYS.file.split(" ")].includes(key));
  const entries = isNamed
    ? Object.entries(given).map(([name, own]) => ({ name, ...(isMapping(own) ? own : { file: own }) }))
    : [given ?? []].flat();
  if (entries.length === 0)
    throw new InputError('there are no epochs. List spectra or fit files under "epochs", or give "tables".');
  if (supernova.explosionMjd === undefined) throw new InputError('there is no "explosion". Give its MJD or its date.');
  const unused = new Map<string, InputError | undefined>();
  const heard = new Map<PlannedEpoch, Notices>();
  const listed = entries.map((entry, i) => {
    const own = new Notices();
    const epoch = within(`epoch ${i + 1} (${nameOf(entry)})`, () =>
      planEpoch(entry, nameOf(entry), supernova, unused, own),
    );
    heard.set(epoch, own);
    return epoch;
  });
  for (const error of unused.values()) if (error) throw new InputError(`parameters: ${error.message}`);
  const epochs = inTimeOrder(listed, (epoch) => digestOf(epoch) + epoch.name);
  epochs.forEach((epoch, i) => {
    if (i > 0 && epoch.time === epochs[i - 1].time && digestOf(epoch) === digestOf(epochs[i - 1]))
      throw new InputError(`the epoch ${epoch.label} is listed twice, and would count twice. Keep one.`);
    for (const { level, text } of heard.get(epoch)!.all) if (level === "note") notices.note(text);
  });
  return epochs;
}
