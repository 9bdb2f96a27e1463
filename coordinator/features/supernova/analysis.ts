// A supernova from its file to its report.
import { readdirSync, rmSync } from "node:fs";
import { join, resolve, sep } from "node:path";
import { InputError } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { NO_PROBLEM } from "../../../shared/sampling/problem.js";
import { POWERS } from "../../../shared/supernova/density.js";
import { isLimit, type Measurement } from "../../../shared/supernova/measurement.js";
import { isFolder } from "../../input/named-files.js";
import { checkOptions } from "../../options/check.js";
import { SEED } from "../../options/common.js";
import { withStudy, writeStudy } from "../../report/study.js";
import { claimStudyFolder } from "../../report/study-folder.js";
import { RUN_OPTIONS } from "../../run/options.js";
import { settingsFor } from "../../run/settings.js";
import { holdsRun, toJson } from "../../store/run-files.js";
import { type Epoch, KT, NORM, QUANTITIES, seriesOf, timed } from "./epoch.js";
import { type Findings, studyOfFindings } from "./output/summary.js";
import { EpochFitter, EPOCHS_FOLDER } from "./fits/fit-epochs.js";
import { chainOptions, type Law, named, powerLaw, temperatureLaw } from "./fits/power-laws.js";
import { planEpochs } from "./input/plan-epochs.js";
import { epochDensities, fitProfiles } from "./fits/mass-loss.js";
import {
  type MeasuredEpoch,
  type Supernova,
  SUPERNOVA_OPTIONS,
  type SupernovaEpoch,
  type SupernovaInput,
  type SupernovaOptions,
} from "./options.js";
import { epochsOfRows } from "./input/table-epochs.js";
import { inFile, mediumSettings, readSupernovaFile, type SupernovaFile } from "./input/supernova-file.js";
import { EPOCH_TABLES, tableRows } from "./input/table-rows.js";
import { circumstancesOf, epochTables, luminosities, RESULT_TABLES, resultTables } from "./output/tables.js";

const RESULTS = "supernova.json";
const FILES = [RESULTS, ...Object.values(EPOCH_TABLES), ...Object.values(RESULT_TABLES)];
const FIGURES = ["luminosity", "temperature", "density"]
  .flatMap((name) => [name, `${name}_corner`])
  .concat("wind_corner");

interface Measured {
  readonly supernova: SupernovaFile;
  readonly options: SupernovaOptions & { readonly seed: number };
  readonly epochs: readonly Epoch[];
  readonly temperature?: Law;
  readonly notices: Notices;
  readonly write: ReturnType<typeof claimStudyFolder<string>>;
}

/** The runs of an earlier analysis go with it. Nothing else in their folder is touched. */
function clearRuns({ out, overwrite }: SupernovaOptions, inputs: readonly string[]): void {
  const folder = out === undefined ? undefined : join(out, EPOCHS_FOLDER);
  if (folder === undefined || !isFolder(folder)) return;
  const runs = readdirSync(folder)
    .filter((name) => /^\d+$/.test(name))
    .map((name) => join(folder, name))
    .filter(holdsRun);
  const input = inputs.find((own) => runs.some((run) => resolve(own).startsWith(resolve(run) + sep)));
  if (input) throw new InputError(`${input} is one of the inputs, and is never replaced. Choose another --out.`);
  if (runs.length > 0 && !overwrite)
    throw new InputError(`${runs[0]} is there already. Choose another --out, or replace it with --overwrite.`);
  for (const run of runs) rmSync(run, { recursive: true });
}

async function measure(input: SupernovaInput, unchecked: SupernovaOptions): Promise<Measured> {
  const given = checkOptions(SUPERNOVA_OPTIONS, unchecked);
  const notices = new Notices();
  const supernova = readSupernovaFile(input, given.set ?? {}, notices);
  const { chain } = supernova;
  const options = {
    ...given,
    seed: given.seed ?? chain.seed ?? SEED.default(),
    walkers: given.walkers ?? chain.walkers,
    steps: given.steps ?? chain.steps,
    burnIn: given.burnIn ?? chain.burnIn,
  };
  // Settings of the chains are refused now, and not after the spectra have been fitted.
  settingsFor(checkOptions(RUN_OPTIONS, chainOptions(options)), {
    ...NO_PROBLEM,
    paramNames: ["value", "exponent", "delay"],
  });
  const tables = inFile(supernova, () => tableRows(supernova, notices));
  const read = tables && inFile(supernova, () => epochsOfRows(tables.rows, supernova, notices));
  const planned = tables ? [] : inFile(supernova, () => planEpochs(supernova, notices));
  const ignored = Object.keys(supernova.common).filter(
    (key) => tables && (key !== "temperature" || supernova.temperature?.kind === "setting"),
  );
  if (ignored.length > 0)
    notices.warn(`With tables no spectra are fitted, so these have no effect: ${ignored.join(", ")}.`);

  const inputs = [supernova.path ?? [], tables?.paths ?? [], ...planned.map((own) => own.inputs)].flat();
  const write = claimStudyFolder(options, FILES, FIGURES, inputs);
  clearRuns(options, inputs);
  for (const notice of notices.all) if (notice.level === "note") options.onNotice?.(notice);
  const common = { supernova, options, notices, write };
  if (!read) return { ...common, ...(await new EpochFitter(supernova, planned, options, notices).run()) };
  const detections = read.filter(({ parameters }) => !isLimit(parameters[NORM]));
  return { ...common, epochs: read, temperature: await temperatureLaw(seriesOf(detections, "kT"), supernova, options) };
}

export async function measureSupernova(input: SupernovaInput, given: SupernovaOptions): Promise<MeasuredEpoch[]> {
  const { supernova, options, epochs, notices, write } = await measure(input, given);
  write(epochTables(epochs, supernova, options.seed));
  for (const text of notices.warnings) options.onNotice?.({ level: "warning", text });
  return epochs.map((epoch) => {
    const point = (own: Measurement): MeasuredEpoch["norm"] => ({ ...timed(epoch, own), isUpperLimit: isLimit(own) });
    const [norm, kT] = [QUANTITIES.norm(epoch), QUANTITIES.kT(epoch)];
    return {
      name: epoch.name,
      instrument: epoch.instrument,
      norm: point(norm),
      kT: kT && !isLimit(norm) ? point(kT) : undefined,
      lumin: epoch.lumin && point(epoch.lumin),
    };
  });
}

function epochResults({ supernova, options: { seed }, epochs }: Measured): SupernovaEpoch[] {
  const [densities, lumin] = [
    epochDensities(seriesOf(epochs, "norm"), supernova, seed),
    luminosities(epochs, supernova, seed),
  ];
  return epochs.map((epoch, i) => {
    const { name, model, parameters, absorbed, unabsorbed, significance = NaN, run } = epoch;
    return {
      data: name,
      model,
      ...circumstancesOf(epoch, supernova),
      significance: Number.isFinite(significance) ? significance : null,
      run,
      ...(absorbed && named("flux", absorbed.flux)),
      ...(unabsorbed && named("unabsorbed_flux", unabsorbed.flux)),
      ...(lumin[i] && named("lumin", lumin[i])),
      ...(parameters[KT] && named("bremss_kT", parameters[KT])),
      ...named("bremss_norm", parameters[NORM]),
      ...densities[i],
    };
  });
}

export async function analyseSupernova(input: SupernovaInput, given: SupernovaOptions): Promise<Supernova> {
  const measured = await measure(input, given);
  const { supernova, options, epochs, temperature, notices, write } = measured;
  const { seed, out } = options;
  const lumin = await powerLaw(seriesOf(epochs, "lumin"), POWERS.luminosity, supernova, options);
  const profiles = await fitProfiles(seriesOf(epochs, "norm"), supernova, seed);
  for (const text of lumin?.summary.warnings ?? []) notices.warn(`The luminosity's power law: ${text}`);
  for (const text of temperature?.summary.warnings ?? []) notices.warn(`The temperature's power law: ${text}`);
  for (const text of profiles.summary.warnings) notices.warn(text);
  if (supernova.predict.length > 0 && !temperature)
    notices.warn("The temperature cannot be predicted, as it has no power law.");

  const found: Findings = {
    name: supernova.name,
    seed,
    explosion: supernova.explosionMjd ?? null,
    lo_explosion_err: supernova.delay.hiErr,
    hi_explosion_err: supernova.delay.loErr,
    ...named("distance", supernova.distanceMpc),
    settings: { ...mediumSettings(supernova.medium), flux: supernova.bandKeV, credibility: supernova.credibility },
    epochs: epochResults(measured),
    lumin_fit: lumin?.summary ?? null,
    temperature_fit: temperature?.summary ?? null,
    predictions: supernova.predict.map((time) => ({
      time_since_explosion: time,
      ...(temperature && named("kT", temperature.summary.predict(time))),
      ...(lumin && named("lumin", lumin.summary.predict(time))),
    })),
    ...profiles.summary,
    warnings: notices.warnings,
  };
  const study = studyOfFindings(found);
  const result: Supernova = { ...found, verdict: study.verdict };
  write({ [RESULTS]: toJson(result), ...epochTables(epochs, supernova, seed), ...resultTables(result) });
  const drawn = {
    result,
    medium: supernova.medium,
    lumin,
    temperature,
    profiles,
    temperatures: epochs.map(QUANTITIES.kT),
  };
  if (out !== undefined)
    await writeStudy(out, study, async () => (await import("./output/figures.js")).supernovaFigures(drawn), options);
  return withStudy(Object.defineProperty(result, "folder", { value: out }), study);
}
