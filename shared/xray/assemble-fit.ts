import { InputError, within } from "../errors.js";
import type { Notices } from "../notices.js";
import { extent } from "../numerics/arrays.js";
import { type Abundances, loadCrossSection } from "../tables/cross-sections.js";
import { galacticColumn } from "../tables/galactic-column.js";
import { formatNumber } from "../text.js";
import { parseIgnore } from "./data/ignore.js";
import type { Observation } from "./data/observation.js";
import { type PreparedSpectrum, prepareSpectrum } from "./data/prepare-spectrum.js";
import type { Response } from "./data/response.js";
import { instancesIn, type ModelNode, ModelParser, type ModelSources } from "./expressions/model-expression.js";
import type { FitDescription } from "./fit-description.js";
import type { DataEntry, FitFile } from "./fit-file.js";
import { modelOf } from "./models/catalogue.js";
import { planParameters, type Setting } from "./parameters.js";

const DEFAULT_ABUNDANCES: Abundances = "wilm";

export interface AssembledFit {
  readonly description: FitDescription;
  /** The fit file with every default and override written out. */
  readonly file: FitFile;
  /** The whole response of each spectrum, beyond the fitted bins. */
  readonly responses: readonly Response[];
  readonly observations: readonly Observation[];
  readonly fittedKeV: readonly [number, number];
  readonly rates: readonly PreparedSpectrum["rates"][];
  /** The slots that an override set. */
  readonly overridden: readonly number[];
}

function shortened(text: string): string {
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}

export interface FitSources extends ModelSources {
  /** Reads the files of one data entry. */
  observe(entry: DataEntry): Observation;
}

function convolutionsIn(node: ModelNode): Extract<ModelNode, { kind: "convolution" }>[] {
  if (node.kind === "convolution") return [node, ...convolutionsIn(node.arg)];
  return "args" in node ? node.args.flatMap(convolutionsIn) : [];
}

/** In 1e22 cm⁻². */
function columnTowards(observations: readonly Observation[]): number {
  const columns = observations.flatMap(({ source: { position } }) =>
    position ? [galacticColumn(...position) / 1e22] : [],
  );
  const [least, most] = extent(columns);
  if (columns.length === 0)
    throw new InputError(
      `${observations[0].source.file} has no RA_OBJ and DEC_OBJ, or other position. Look the column up with "rookery nh RA DEC".`,
    );
  if (most > 1.1 * least)
    throw new InputError(
      `the spectra lie in different directions, with columns from ${formatNumber(least, 3)} to ${formatNumber(most, 3)}. Give each its own number.`,
    );
  return Number(columns[0].toPrecision(3));
}

/** Joins a fit file's data, model and parameters. */
export function assembleFit(
  file: FitFile,
  overrides: readonly Setting[],
  sources: FitSources,
  notices: Notices,
  isBestFit = false,
): AssembledFit {
  const parser = new ModelParser(notices, sources);
  const models = file.data.map((entry) => {
    const text = entry.model ?? file.model;
    if (!text) throw new InputError(`there is no model for ${entry.file}. Give one, such as "tbabs * powerlaw".`);
    return within(`model "${shortened(text)}"`, () => parser.parse(text));
  });

  const backgroundModels = file.data.map(
    ({ background_model: own }) =>
      own && within(`background model "${shortened(own.model)}"`, () => parser.parse(own.model)),
  );
  const shared = backgroundModels
    .flatMap((own) => (own ? instancesIn(own) : []))
    .find((index) => models.some((own) => instancesIn(own).includes(index)));
  if (shared !== undefined) {
    const { name, component } = parser.instances[shared];
    throw new InputError(
      `${name} is in the source's model and the background's, and would be one instance. Rename one, as in ${component}:sky, and tie what they share.`,
    );
  }

  const observations = file.data.map(sources.observe);
  const prepared = file.data.map((entry, i) => {
    const selection = {
      rangeKeV: entry.range,
      ignore: within("ignore", () => parseIgnore(entry.ignore ?? "")),
      grouping: entry.grouping ?? "file",
      quality: entry.quality ?? "good",
    };
    const route =
      entry.background_model && (entry.background_model.rmf?.toLowerCase() === "none" ? "channels" : "response");
    return prepareSpectrum(observations[i], selection, entry.statistic ?? file.statistic, notices, route);
  });

  const { instances } = parser;
  const [loKeV, hiKeV] = extent(prepared.flatMap(({ fittedKeV }) => fittedKeV)).map((energy) =>
    Number(formatNumber(energy, 4)),
  );
  const cfluxes = models.flatMap(convolutionsIn).filter(({ index }) => instances[index].component === "cflux");
  const { plan, settings, overridden } = planParameters(
    {
      instances,
      settings: Object.entries(file.parameters ?? {}),
      overrides,
      derived: Object.entries(file.derived ?? {}),
      fittedKeV: [Math.max(0, loKeV), hiKeV],
      rescaled: cfluxes.map(({ arg }) =>
        instancesIn(arg).filter((index) => modelOf(instances[index]).kind === "additive"),
      ),
      isBestFit,
      galacticColumn: () => columnTowards(observations),
    },
    notices,
  );

  for (const { index } of cfluxes) {
    const [lo, hi] = plan.slotsOfInstance[index].map((slot) => plan.slots[slot].rule);
    if (lo.kind !== "fixed" || hi.kind !== "fixed" || !(lo.value < hi.value))
      throw new InputError(`${instances[index].name}: Emin and Emax must be fixed, and Emin must be the lower.`);
  }

  const abundances = file.abundances ?? DEFAULT_ABUNDANCES;
  const tables = new Set(instances.flatMap((instance) => modelOf(instance).crossSections ?? []));
  if (!file.abundances && instances.some((instance) => modelOf(instance).usesAbundances)) {
    notices.note(`Abundances are not given, so they are ${abundances}. XSPEC's default is angr.`);
  }
  return {
    description: {
      spectra: [
        ...prepared.map(({ fitted, background }, i) => ({
          ...{ ...fitted, model: models[i] },
          ...(background && { addend: { ...background.inSource, model: backgroundModels[i]! } }),
        })),
        ...prepared.flatMap(({ background }, i) =>
          background ? { ...background.fitted, model: backgroundModels[i]! } : [],
        ),
      ],
      instances,
      parameters: plan,
      abundances,
      crossSections: Object.fromEntries([...tables].map((name) => [name, loadCrossSection(name, abundances)])),
    },
    file: {
      data: file.data.map((entry, i) => ({ ...entry, statistic: prepared[i].fitted.data.kind })),
      components: file.components,
      model: file.model,
      abundances,
      parameters: Object.fromEntries(settings),
      derived: file.derived,
      ...{ flux: file.flux, distance: file.distance, redshift: file.redshift, cosmology: file.cosmology },
    },
    responses: prepared.map(({ response }) => response),
    observations,
    fittedKeV: [loKeV, hiKeV],
    rates: prepared.map(({ rates }) => rates),
    overridden,
  };
}
