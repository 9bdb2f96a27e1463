// One model over a table of spectra. Each source is loaded when its turn comes, and travels with its own job.
import { countsOf } from "../../../shared/campaign/job.js";
import { InputError } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { formatCount } from "../../../shared/text.js";
import { fluxDeriver } from "../../../shared/xray/derived/derive.js";
import { priorsOf } from "../../../shared/xray/parameters.js";
import { SpectralProblem } from "../../../shared/xray/spectral-problem.js";
import { type LoadedFit, loadFit } from "../../input/load-fit.js";
import type { Part } from "../../store/run-record.js";
import { type CatalogueOptions, MAX_FITS } from "./options.js";
import {
  type Batch,
  type CampaignPlan,
  campaignRecord,
  commonSettings,
  fitJob,
  samplerSettings,
  shapeOf,
  WITHOUT_PROBLEM,
} from "./plan.js";
import { type CampaignRecord, type CampaignSettings, settingText } from "./record.js";
import { hashesOf } from "./source-files.js";
import { fitOfRow, type SourceTable } from "./source-table.js";
import { quantitiesOf } from "./templates.js";

/** For fluxes, where the fit gives neither a band nor a range. */
const DEFAULT_BAND_KEV: [number, number] = [0.5, 8];

function loadSource(table: SourceTable, fit: number, settings: CampaignSettings, notices: Notices): LoadedFit {
  const loaded = loadFit(
    ...fitOfRow(table, table.rows[fit - 1]),
    notices,
    settings.method === "optimize" ? "best fit" : "posterior",
  );
  if (loaded.images.length > 0) throw new InputError("a catalogue fits spectra. Give a model of spectra.");
  if (loaded.description.parameters.free.length === 0) throw new InputError("no parameter is free. Give one a prior.");
  fluxDeriver(loaded.description, loaded.file);
  return loaded;
}

/** The first source that can be loaded. If none can, the input is at fault. */
function firstSource(table: SourceTable, settings: CampaignSettings, notices: Notices): LoadedFit {
  let first: InputError | undefined;
  for (let fit = 1; fit <= table.rows.length; fit++) {
    try {
      const own = new Notices();
      const loaded = loadSource(table, fit, settings, own);
      for (const { level, text } of own.all) if (level === "note") notices.note(text);
      return loaded;
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      first ??= error;
    }
  }
  throw new InputError(`none of the sources can be fitted. Row 1: ${first!.message}`);
}

function partsOfTable({ template, set, rows }: SourceTable): Record<string, Part> {
  const { data, variables, parameters, derived, ...common } = template;
  const settings = [common, data[0]].flatMap((own) =>
    Object.entries(own).map(([name, value]) => [`the ${name}`, value] as const),
  );
  const ofRows = rows.map(
    ({ name, values, parameters: own }, i) => [`row ${i + 1}`, { name, ...values, ...own }] as const,
  );
  return Object.fromEntries(
    [...settings, ...Object.entries({ ...variables, ...parameters, ...derived, ...set }), ...ofRows].flatMap(
      ([name, value]) => (value === undefined ? [] : [[name, { text: settingText(value) }]]),
    ),
  );
}

function describe(table: SourceTable, settings: CampaignSettings, notices: Notices): CampaignRecord {
  const { description, file } = firstSource(table, settings, notices);
  const { slots, free } = description.parameters;
  const named = new Set(table.rows.flatMap(({ parameters }) => Object.keys(parameters)));
  const hasDistance = table.rows.some(({ values }) => values.redshift ?? values.distance);
  const placed = hasDistance ? { ...file, distance: 1 } : file;
  const { quantities, units, priors } = quantitiesOf(description, placed, description.spectra[0].model);
  const given = slots.filter(({ name }, slot) => named.has(name) && !free.includes(slot));
  // In the model's order, so that the columns do not depend on which source came first.
  const order = (name: string): number => slots.findIndex((own) => own.name === name) >>> 0;
  const all = [...quantities, ...given.map(({ name }) => name)].sort((a, b) => order(a) - order(b));
  samplerSettings(settings, new SpectralProblem({ ...description, spectra: [] }));
  return campaignRecord(
    {
      kind: "catalogue",
      inputs: { kind: "table", table },
      options: settings,
      parts: partsOfTable(table),
      fits: table.rows.length,
      hasReal: false,
      cells: [],
      isFromPrior: false,
      shape: shapeOf([{ prefix: "", quantities: all }], settings, false),
      models: [
        {
          label: file.data[0].model ?? file.model!,
          priors,
          units: { ...units, ...Object.fromEntries(given.map(({ name, unit }) => [name, unit])) },
        },
      ],
    },
    notices,
  );
}

export function planCatalogue(given: SourceTable, options: Partial<CatalogueOptions>, notices: Notices): CampaignPlan {
  const { template, rows } = given;
  if (rows.length > MAX_FITS) throw new InputError(`the table has over ${formatCount(MAX_FITS)} rows. Split it.`);
  const table = {
    ...given,
    template: { ...template, flux: template.flux ?? [template.data[0].range ?? DEFAULT_BAND_KEV] },
  };
  if (template.distance !== undefined && rows.some(({ values }) => values.redshift && !values.distance))
    notices.warn(
      `The fit's distance, ${template.distance} Mpc, gives the luminosities of sources with redshifts of their own too. Leave it out to use those.`,
    );
  const settings = commonSettings(options);
  const record = describe(table, settings, notices);

  function batchOf(fit: number): Batch {
    try {
      const own = new Notices();
      const loaded = loadSource(table, fit, settings, own);
      const { description, file, rates } = loaded;
      const counts = countsOf(rates);
      const { warnings } = own;
      const ofSampler = samplerSettings(settings, new SpectralProblem({ ...description, spectra: [] }));
      const job = fitJob(record, [fit], [ofSampler], {
        kind: "observed",
        fit: { description, file, counts },
        warnings,
      });
      return { job, inputs: { priors: JSON.stringify(priorsOf(description.parameters)), files: hashesOf(loaded) } };
    } catch (error) {
      if (error instanceof InputError) return { fit, error: error.message };
      throw error;
    }
  }
  return {
    ...WITHOUT_PROBLEM,
    record,
    *batches(fits) {
      for (const fit of fits) yield batchOf(fit);
    },
  };
}
