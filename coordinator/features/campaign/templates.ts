// The fit files that a calibration simulates from: on real spectra, or on a response alone.
import { join } from "node:path";
import type { SimulatedModel } from "../../../shared/campaign/job.js";
import { InputError, within } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { extent } from "../../../shared/numerics/arrays.js";
import { withChosenBackgrounds } from "../../../shared/xray/backgrounds/choose.js";
import { fittedRange, prepareEntries } from "../../../shared/xray/data/fitted-spectra.js";
import type { Observation } from "../../../shared/xray/data/observation.js";
import { totalFluxDeriver } from "../../../shared/xray/derived/derive.js";
import type { ModelNode } from "../../../shared/xray/expressions/model-expression.js";
import type { ModelDescription } from "../../../shared/xray/fit-description.js";
import type { FitFile } from "../../../shared/xray/fit-file.js";
import { slotValuesAt } from "../../../shared/xray/median-point.js";
import { backgroundSlots, findSlot, parameterNames, priorsOf, type Setting } from "../../../shared/xray/parameters.js";
import { parseModels, planModels, type PlannedModels } from "../../../shared/xray/plan-models.js";
import type { FitOverrides } from "../../input/fit-options.js";
import { partsOf } from "../../input/fit-parts.js";
import type { FitInput } from "../../input/fit-specification.js";
import { withFitFile } from "../../input/load-fit.js";
import { modelSources } from "../../input/model-files.js";
import { isFolder } from "../../input/named-files.js";
import { pinnedEntry, readTemplate } from "../../input/observation-files.js";
import { changedParts } from "../../run/changes.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { Part } from "../../store/run-record.js";
import { findInAny } from "./plan.js";
import type { ModelRecord } from "./record.js";

export interface Template extends SimulatedModel {
  readonly observations: readonly Observation[];
  /** Whether every entry is a spectrum, and none a bare response. */
  readonly isReal: boolean;
  readonly parts: Readonly<Record<string, Part>>;
  /** Of its parameters and variables. */
  readonly names: readonly string[];
  /** The same fit with these settings in place of its own. */
  replanned(overrides: readonly Setting[]): PlannedModels;
}

/** Those of `settings` that name one of a model's parameters. `all` are the names of each model. */
export function settingsOf(
  model: number,
  settings: readonly Setting[],
  all: readonly (readonly string[])[],
): Setting[] {
  return settings.filter(([name]) => {
    try {
      return findSlot(name, all[model]) >= 0;
    } catch {
      findInAny(name, all);
      return false;
    }
  });
}

/** The free and derived parameters, and the fluxes and luminosities of the whole model. */
export function quantitiesOf(
  description: ModelDescription,
  file: FitFile,
  model: ModelNode,
): Omit<ModelRecord, "label"> & { quantities: string[] } {
  const { slots, free, derived } = description.parameters;
  const fluxes = totalFluxDeriver(description, file, model)([slotValuesAt(description)]);
  // Those are measured from a best fit that differs from one spectrum to the next.
  const ofBackgrounds = backgroundSlots(description.instances, description.parameters);
  const all = [
    ...[...free, ...derived].filter((slot) => !ofBackgrounds.includes(slot)).map((slot) => slots[slot]),
    ...fluxes,
  ];
  return {
    quantities: all.map(({ name }) => name),
    units: Object.fromEntries(all.map(({ name, unit }) => [name, unit])),
    priors: priorsOf(description.parameters),
  };
}

function checkSameData([simple, complex]: readonly Template[]): void {
  const ofData = ({ parts }: Template): Record<string, Part> =>
    Object.fromEntries(
      Object.entries(parts).filter(([name]) => / of spectrum /.test(name) && !/^the model /.test(name)),
    );
  const plain = (own: Template): Record<string, Part> =>
    Object.fromEntries(
      Object.entries(ofData(own)).map(([name, part]) => [
        name,
        /background model/.test(name) ? { text: "given" } : part,
      ]),
    );
  const change = complex && changedParts(plain(simple), plain(complex));
  if (change)
    throw new InputError(
      `the two fits are not of the same data, bins and statistic. From the first to the second, ${change}. Make them agree.`,
    );
}

/** An override holds for each fit that has that parameter. A run's folder stands for its fit file. */
export function loadTemplates(inputs: readonly FitInput[], overrides: FitOverrides, notices: Notices): Template[] {
  const read = inputs.map((input) =>
    withFitFile(
      typeof input === "string" && isFolder(input) ? join(input, RUN_FILES.fit) : input,
      overrides,
      (file, path) => {
        const { sources, files } = modelSources(file);
        const written = parseModels(file, sources, notices);
        if (written.areForImages) throw new InputError("only spectra can be simulated. Give a model of spectra.");
        const observations = file.data.map((entry) => readTemplate(entry, notices));
        return { file, path, files, observations, parsed: withChosenBackgrounds(written, file, observations, notices) };
      },
    ),
  );
  const names = read.map(({ parsed, file }) => parameterNames(parsed.instances, Object.keys(file.variables ?? {})));
  const templates = read.map(({ file: given, path, parsed, files, observations }, model) => {
    const own = within("--set", () => settingsOf(model, Object.entries(overrides.set ?? {}), names));
    const load = (): Template => {
      const isReal = observations.every(({ source, rmf }) => source.file !== rmf.file);
      const prepared = isReal ? prepareEntries(given, observations, notices) : undefined;
      const fittedKeV = prepared
        ? fittedRange(prepared)
        : extent(given.data.flatMap(({ range }, i) => range ?? extent(observations[i].rmf.channelBounds.hiKeV)));
      const request = { scales: { fittedKeV }, observations };
      const planned = planModels(given, parsed, { ...request, overrides: own }, notices);
      if (planned.description.parameters.free.length === 0)
        throw new InputError("no parameter is free, so there is nothing to fit. Give one a prior.");
      const data = given.data.map((entry, i) => ({
        ...pinnedEntry(entry, observations[i]),
        statistic: prepared?.[i].fitted.data.kind ?? entry.statistic ?? given.statistic,
      }));
      const file = { ...planned.file, data, flux: given.flux ?? [data[0].range ?? [...fittedKeV]] };
      return {
        description: planned.description,
        file,
        observations,
        isReal,
        names: names[model],
        models: parsed.models,
        backgroundModels: parsed.backgroundModels,
        parts: partsOf({ file, observations, images: [], modelFiles: files }),
        replanned: (settings) => planModels(file, parsed, { ...request, overrides: settings }, new Notices()),
      };
    };
    return path === undefined ? load() : within(path, load);
  });
  checkSameData(templates);
  return templates;
}
