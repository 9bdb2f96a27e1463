// A calibration of one fit file, or of two against each other: the truths, the grid, and the table's columns.
import { type Cell, REAL_DATA, type SimulatedSpectra, type TruthPool } from "../../../shared/campaign/job.js";
import { Simulator } from "../../../shared/campaign/simulated-spectra.js";
import { seedOfFit, type Trial, TrialTable } from "../../../shared/campaign/table.js";
import { InputError, RunError, within } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { formatCount } from "../../../shared/text.js";
import type { FitFile } from "../../../shared/xray/fit-file.js";
import { backgroundSlots, type Setting } from "../../../shared/xray/parameters.js";
import { redshiftNames } from "../../../shared/xray/redshifts.js";
import { SpectralProblem } from "../../../shared/xray/spectral-problem.js";
import type { FitInput } from "../../input/fit-specification.js";
import { gridPoints, OWN_AXES } from "./grid.js";
import { CALIBRATE_OPTIONS, type CalibrateOptions, MAX_FITS } from "./options.js";
import {
  type CampaignPlan,
  campaignRecord,
  commonSettings,
  findInAny,
  fitJob,
  samplerSettings,
  shapeOf,
  WITHOUT_PROBLEM,
} from "./plan.js";
import type { CampaignRecord, CampaignSettings } from "./record.js";
import type { GridPoint } from "./results.js";
import { loadTemplates, quantitiesOf, settingsOf, type Template } from "./templates.js";

const PREFIXES = ["simple.", "complex."];
const BRIGHTNESS_AXES = ["scale", "flux", "luminosity"];
/** A single draw from a wide prior may be one that cannot be simulated. So many in a row point to the input. */
const TRIES = 5;

export interface SimulationPlan extends CampaignPlan {
  experiment(real?: Trial): SimulatedSpectra;
  /** Each model's fit file, as it is in one cell. */
  filesOf(cell: number): readonly FitFile[];
}

function settingsFrom(
  options: Partial<CalibrateOptions>,
  templates: readonly Template[],
  isDesign: boolean,
): CampaignSettings {
  const { isReal } = templates[0];
  const { scale, exposure, grid, truthValues = {}, falsePositiveRate } = options;
  const { truth = isReal && (isDesign || templates.length > 1) ? "best" : "prior" } = options;
  if (truth !== "prior" && !isReal)
    throw new InputError(
      `--truth ${truth} needs real spectra, and there is only a response. Give values, as in --truth PhoIndex=2.`,
    );
  if (options.method === "optimize" && (templates.length === 1 || truth === "posterior"))
    throw new InputError("--method optimize gives no posterior to calibrate. Use nested, mcmc or laplace.");
  if (falsePositiveRate !== undefined && templates.length === 1)
    throw new InputError("--false-positive-rate needs two fit files: the simple model, then the complex one.");
  return {
    ...commonSettings(options),
    runs: options.runs ?? CALIBRATE_OPTIONS.runs.default,
    truth,
    ...(Object.keys(truthValues).length > 0 && { truthValues }),
    ...(scale !== undefined && { scale }),
    ...(exposure !== undefined && { exposure }),
    ...(grid?.length && { grid }),
    ...(templates.length > 1 && {
      falsePositiveRate: falsePositiveRate ?? CALIBRATE_OPTIONS.falsePositiveRate.default,
    }),
  };
}

interface PlannedCell extends Cell {
  readonly files: readonly FitFile[];
  /** For each model, the slots whose truth is not left to the prior or the real data. */
  readonly stated: readonly (readonly number[])[];
}

function planCell(point: GridPoint, settings: CampaignSettings, templates: readonly Template[]): PlannedCell {
  const names = templates.map(({ names }) => names);
  const both = (["scale", "exposure"] as const).find((name) => name in point && settings[name] !== undefined);
  if (both) throw new InputError(`--${both} and --grid both give the ${both}. Leave one out.`);
  const { exposure = settings.exposure, redshift } = point;
  const levels = BRIGHTNESS_AXES.filter((name) => name in point || (name === "scale" && settings.scale !== undefined));
  if (levels.length > 1) throw new InputError(`${levels.join(" and ")} both set the brightness. Keep one.`);

  const plans = templates.map(({ description, models, file, replanned }, model) => {
    const { slots } = description.parameters;
    const ruleOf = (name: string): string | undefined => slots.find((own) => own.name === name)?.rule.kind;
    const redshifts = redshiftNames(models, description.instances, Object.keys(file.variables ?? {})).filter(
      (name) => ruleOf(name) !== "tied",
    );
    const ofGrid = Object.entries(point).flatMap(([name, value]): Setting[] =>
      name === "redshift" ? redshifts.map((own) => [own, value]) : names[model].includes(name) ? [[name, value]] : [],
    );
    const given = within("--truth", () => settingsOf(model, Object.entries(settings.truthValues ?? {}), names));
    // What a fit holds fixed is taken to be known, and follows the grid.
    const fitted = replanned(ofGrid.filter(([name]) => ruleOf(name) === "fixed"));
    const truth = within("the truth", () =>
      replanned([
        ...backgroundSlots(description.instances, description.parameters).map((slot): Setting => [slots[slot].name, 0]),
        ...given,
        ...ofGrid,
      ]),
    );
    const isOfParameter = typeof file.redshift === "string" && /^\s*=?\s*[a-z][^(]*$/i.test(file.redshift);
    const own =
      redshift === undefined || isOfParameter || (redshift === 0 && !file.distance) ? file.redshift : redshift;
    if (redshift !== undefined && redshifts.length === 0 && file.redshift === undefined)
      throw new InputError(
        '--grid: nothing depends on the redshift. Use a model that has one, or give "redshift" for luminosities.',
      );
    if (redshift !== undefined && file.distance !== undefined)
      throw new InputError('--grid: the distance follows from the redshift. Take "distance" out of the fit.');
    return { fitted, truth, redshift: file.redshift === undefined ? undefined : own };
  });
  const [level] = levels;
  const [lo, hi] = templates[0].file.flux![0];
  if (level === "luminosity" && templates.some(({ file }) => (file.redshift ?? file.distance) === undefined))
    throw new InputError("--grid: a luminosity needs --redshift or --distance.");
  if (level && level !== "scale" && templates.some(({ file }) => String(file.flux![0]) !== String([lo, hi])))
    throw new InputError("--grid: the two fits have different bands for their fluxes. Give one with --flux.");
  return {
    plans: plans.map((own) => ({
      fitted: own.fitted.description.parameters,
      truth: own.truth.description.parameters,
      redshift: own.redshift,
    })),
    exposureS: exposure,
    brightness: level
      ? {
          value: point[level] ?? settings.scale,
          of: level === "scale" ? undefined : `${level}_${Math.max(lo, 1e-3)}_${hi}`,
        }
      : undefined,
    files: plans.map(({ fitted, redshift: own }) => ({ ...fitted.file, redshift: own })),
    stated: plans.map(({ truth }) => truth.overridden),
  };
}

function poolsFrom(
  { shape, options }: CampaignRecord,
  real: Trial,
  templates: readonly Template[],
  cell: PlannedCell,
): TruthPool[] {
  if (real.error)
    throw new RunError(`The fit to the real data failed, so there is no truth to simulate: ${real.error}`);
  const table = new TrialTable(shape);
  return templates.map(({ description }, model) => {
    const { slots: all, free } = description.parameters;
    const slots = free.filter((slot) => !cell.stated[model].includes(slot));
    const names = slots.map((slot) => shape.models[model].prefix + all[slot].name);
    if (options.truth === "best")
      return { slots, values: Float64Array.from(names, (name) => real.row[table.placeOf(`${name}_best`)]) };
    const places = names.map((name) => table.sampleColumns.indexOf(name));
    const at = (i: number): number =>
      Math.floor(i / places.length) * table.sampleColumns.length + places[i % places.length];
    return { slots, values: new Float64Array(shape.samples * places.length).map((_, i) => real.samples[at(i)]) };
  });
}

/** What would fail every fit is bad input, and is refused before the campaign starts. */
function tryOut(experiment: SimulatedSpectra, seed: number): void {
  const simulator = new Simulator({ ...experiment, runs: TRIES });
  for (let fit = 1; ; fit++) {
    try {
      const data = simulator.simulate(fit, seedOfFit(seed, fit));
      return experiment.models.forEach((_, model) => simulator.assemble(model, data, new Notices()));
    } catch (error) {
      if (fit === TRIES || !(error instanceof InputError)) throw error;
    }
  }
}

export function planSimulations(
  inputs: readonly FitInput[],
  options: Partial<CalibrateOptions>,
  isDesign: boolean,
  notices: Notices,
): SimulationPlan {
  const templates = loadTemplates(inputs, options, notices);
  const settings = settingsFrom(options, templates, isDesign);
  const isPair = templates.length > 1;
  const names = templates.map(({ names }) => names);
  const points = gridPoints(settings.grid ?? [], (written) => {
    try {
      return findInAny(written, names);
    } catch (error) {
      throw new InputError(`${(error as Error).message} An axis may also be ${OWN_AXES.join(", ")}.`);
    }
  });
  const cells = points.map((point) => planCell(point, settings, templates));
  const fits = settings.runs! * cells.length * templates.length;
  if (fits > MAX_FITS)
    throw new InputError(
      `that would be ${formatCount(fits)} simulations, over the limit of ${formatCount(MAX_FITS)}. Lower --runs.`,
    );

  const known = templates.map(({ description, file, models }) => quantitiesOf(description, file, models[0]));
  const isAsFitted = ({ plans, brightness }: Cell): boolean =>
    (brightness === undefined || (brightness.value === 1 && !brightness.of)) &&
    plans.every(({ fitted, truth }, model) => {
      const ofBackgrounds = backgroundSlots(templates[model].description.instances, fitted);
      return fitted.slots.every(
        (own, slot) => ofBackgrounds.includes(slot) || JSON.stringify(own) === JSON.stringify(truth.slots[slot]),
      );
    });
  const record = campaignRecord(
    {
      kind: isPair ? "selection" : "calibration",
      options: settings,
      fits,
      inputs: { kind: "fits", files: templates.map(({ file }) => file) },
      parts: Object.fromEntries(
        templates.flatMap(({ parts }, model) =>
          Object.entries(parts).map(([name, part]) => [
            isPair ? `${name} in the ${PREFIXES[model].slice(0, -1)} fit` : name,
            part,
          ]),
        ),
      ),
      shape: shapeOf(
        known.map(({ quantities }, model) => ({ prefix: isPair ? PREFIXES[model] : "", quantities })),
        settings,
        true,
      ),
      models: known.map(({ units, priors }, model) => ({
        label: templates[model].file.data[0].model ?? templates[model].file.model!,
        units,
        priors,
      })),
      hasReal: templates[0].isReal && (isPair || settings.truth !== "prior"),
      cells: points.map((grid, i) => ({
        grid,
        isLikeData:
          Object.keys(grid).every((name) => name === "scale") &&
          (cells[i].brightness?.value ?? 1) === 1 &&
          !cells[i].exposureS,
      })),
      isFromPrior: settings.truth === "prior" && cells.every(isAsFitted),
    },
    notices,
  );
  const ofModels = templates.map(({ description }) =>
    samplerSettings(settings, new SpectralProblem({ ...description, spectra: [] })),
  );
  const experiment = (real?: Trial): SimulatedSpectra => ({
    kind: "simulated",
    observations: templates[0].observations,
    runs: settings.runs!,
    models: templates.map(({ description, file, models, backgroundModels }) => ({
      description,
      file,
      models,
      backgroundModels,
    })),
    cells: cells.map(({ plans, exposureS, brightness }) => ({ plans, exposureS, brightness })),
    pools: real && settings.truth !== "prior" ? poolsFrom(record, real, templates, cells[0]) : undefined,
  });
  if (settings.truth === "prior") tryOut(experiment(), settings.seed);
  return {
    ...WITHOUT_PROBLEM,
    record,
    experiment,
    filesOf: (cell) => cells[cell].files,
    batches: (chosen, real) => [
      { job: fitJob(record, chosen, ofModels, experiment(chosen[0] === REAL_DATA ? undefined : real)) },
    ],
  };
}
