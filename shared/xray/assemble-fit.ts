import { InputError, within } from "../errors.js";
import type { Notices } from "../notices.js";
import { extent } from "../numerics/arrays.js";
import { type Abundances, loadCrossSection } from "../tables/cross-sections.js";
import { formatNumber } from "../text.js";
import { parseIgnore } from "./data/ignore.js";
import type { Observation } from "./data/observation.js";
import { prepareSpectrum } from "./data/prepare-spectrum.js";
import type { Response } from "./data/response.js";
import { ModelParser } from "./expressions/model-expression.js";
import type { FitDescription } from "./fit-description.js";
import type { DataEntry, FitFile } from "./fit-file.js";
import { findComponent } from "./models/catalogue.js";
import { planParameters, type Setting } from "./parameters.js";

const DEFAULT_ABUNDANCES: Abundances = "wilm";

export interface AssembledFit {
  readonly description: FitDescription;
  /** The fit file with every default and override written out. */
  readonly file: FitFile;
  /** The whole response of each spectrum, beyond the fitted bins. */
  readonly responses: readonly Response[];
  /** The slots that an override set. */
  readonly overridden: readonly number[];
}

function shortened(text: string): string {
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}

/** Joins a fit file's data, model and parameters. `observe` reads the files of one data entry. */
export function assembleFit(
  file: FitFile,
  overrides: readonly Setting[],
  observe: (entry: DataEntry) => Observation,
  notices: Notices,
): AssembledFit {
  const parser = new ModelParser(notices);
  const models = file.data.map((entry) => {
    const text = entry.model ?? file.model;
    if (!text) throw new InputError(`there is no model for ${entry.file}. Give one, such as "tbabs * powerlaw".`);
    return within(`model "${shortened(text)}"`, () => parser.parse(text));
  });

  const prepared = file.data.map((entry) => {
    const selection = {
      rangeKeV: entry.range,
      ignore: within("ignore", () => parseIgnore(entry.ignore ?? "")),
      grouping: entry.grouping ?? "file",
      quality: entry.quality ?? "good",
    };
    return prepareSpectrum(observe(entry), selection, entry.statistic ?? file.statistic, notices);
  });

  const { instances } = parser;
  const [loKeV, hiKeV] = extent(prepared.flatMap(({ fittedKeV }) => fittedKeV)).map((energy) =>
    Number(formatNumber(energy, 4)),
  );
  const { plan, settings, overridden } = planParameters(
    {
      instances,
      settings: Object.entries(file.parameters ?? {}),
      overrides,
      derived: Object.entries(file.derived ?? {}),
      fittedKeV: [Math.max(0, loKeV), hiKeV],
    },
    notices,
  );

  const abundances = file.abundances ?? DEFAULT_ABUNDANCES;
  const tables = new Set(instances.flatMap(({ component }) => findComponent(component).crossSections ?? []));
  if (!file.abundances && [...tables].some((name) => name !== "wabs")) {
    notices.note(`Abundances are not given, so they are ${abundances}. XSPEC's default is angr.`);
  }
  return {
    description: {
      spectra: prepared.map(({ fitted }, i) => ({ ...fitted, model: models[i] })),
      instances,
      parameters: plan,
      crossSections: Object.fromEntries([...tables].map((name) => [name, loadCrossSection(name, abundances)])),
    },
    file: {
      data: file.data.map((entry, i) => ({ ...entry, statistic: prepared[i].fitted.data.kind })),
      model: file.model,
      abundances,
      parameters: Object.fromEntries(settings),
      derived: file.derived,
    },
    responses: prepared.map(({ response }) => response),
    overridden,
  };
}
