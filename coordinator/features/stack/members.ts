// The objects of a population, from a file of samples, from runs, or from a campaign, each with its prior taken out.
import { existsSync, realpathSync } from "node:fs";
import { InputError, within } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { columnOfRows, pick, sum } from "../../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../shared/numerics/random.js";
import { resampleIndices } from "../../../shared/numerics/weighted.js";
import { parsePrior, shareBelow } from "../../../shared/sampling/priors.js";
import { formatNumber, plural } from "../../../shared/text.js";
import { findSlot } from "../../../shared/xray/parameters.js";
import { isFolder } from "../../input/named-files.js";
import { holdsCampaign, holdsParts } from "../../store/run-files.js";
import { readCampaign } from "../campaign/record.js";
import { withTrials } from "../campaign/trial-store.js";
import { CampaignView } from "../campaign/view.js";
import { openFinishedRun } from "../fit/finished-run.js";
import type { StackOptions } from "./options.js";
import { type Member, priorDensity } from "./population-models.js";
import { readSampleRows, type SampleRow } from "./sample-rows.js";

const SAMPLES_PER_RUN = 2000;

export interface NamedMember extends Member {
  readonly name: string;
  /** In a simulation. */
  readonly truth?: number;
}

interface Posterior {
  readonly name: string;
  readonly values: Float64Array;
  /** The unit cube's coordinates of the samples. Undefined for a prior that is flat in what is stacked. */
  readonly units?: readonly Float64Array[];
  /** Of the fit's free parameters, where they are known. */
  readonly priors?: Readonly<Record<string, string>>;
  readonly truth?: number;
}

interface Input {
  readonly parameter: string;
  readonly unit?: string;
  readonly posteriors: readonly Posterior[];
}

function choose(names: readonly string[], { parameter }: StackOptions): string {
  if (parameter === undefined && names.length > 1)
    throw new InputError(`say which quantity to stack with --parameter: ${names.join(", ")}.`);
  return parameter === undefined ? names[0] : names[findSlot(parameter, names)];
}

const inCube = (prior: string, values: Float64Array): Float64Array => values.map(shareBelow(parsePrior(prior)));

function fromMatrix(name: string, rows: readonly SampleRow[], { parameter = "x", prior }: StackOptions): Input {
  const posteriors = rows.map(({ name: own, values }, j): Posterior => {
    const { lower, upper } = prior
      ? within("--prior", () => parsePrior(prior))
      : { lower: -Number.MAX_VALUE, upper: Number.MAX_VALUE };
    const bad = values.findIndex((own) => !(own >= lower && own <= upper));
    if (bad >= 0 || values.length === 0)
      throw new InputError(
        `${name}: sample ${bad + 1} of row ${j + 1} is ${values[bad]}, ${Number.isFinite(values[bad]) ? `outside the prior ${prior}` : "and no finite number"}. Mend that row.`,
      );
    return {
      name: own ?? `row ${j + 1}`,
      values,
      ...(prior && { units: [inCube(prior, values)], priors: { [parameter]: prior } }),
    };
  });
  return { parameter, posteriors };
}

function fromRun(path: string, options: StackOptions): Input {
  const { results, names, marginal } = openFinishedRun(path);
  if (results.method === "optimize")
    throw new InputError(`${path} is a best fit, and has no posterior. Fit it with --method nested.`);
  const parameter = within(path, () => choose(options.parameter === undefined ? results.paramnames : names, options));
  const { values, weights, units } = marginal(parameter);
  const rows = resampleIndices(weights, SAMPLES_PER_RUN, new Rng(0, Purpose.resample));
  const { fit } = results;
  return {
    parameter,
    unit: fit?.units[parameter] ?? fit?.derived[parameter]?.unit,
    posteriors: [
      { name: path, values: pick(values, rows), units: units.map((own) => pick(own, rows)), priors: fit?.priors },
    ],
  };
}

function fromCampaign(path: string, options: StackOptions, notices: Notices): Promise<Input> {
  const record = readCampaign(path);
  const { inputs, shape, models } = record;
  if (record.options.method === "optimize")
    throw new InputError(`${path} holds best fits, and no posteriors. Run it with --method nested.`);
  return withTrials(path, record, (trials) => {
    const view = new CampaignView(record, trials);
    const { sampleColumns } = view.table;
    const column = within(path, () => choose(sampleColumns, options));
    const model = shape.models.findIndex(({ prefix }) => column.startsWith(prefix));
    const { prefix } = shape.models[model];
    const [parameter, fits] = [column.slice(prefix.length), view.fits(model)];
    const lacking = record.fits / models.length - fits.length;
    if (lacking > 0)
      notices.warn(`${plural(lacking, "fit")} of ${path} failed or are not done, and are not in the population.`);
    const truths = view.column(fits, `${parameter}_truth`, model);
    const posteriors = fits.map(({ fit, priors: own }, i): Posterior => {
      const priors: Record<string, string> = own ? JSON.parse(own) : models[model].priors;
      const { samples } = trials.whole(fit);
      const valuesOf = (name: string): Float64Array =>
        columnOfRows(samples, sampleColumns.length, sampleColumns.indexOf(prefix + name));
      const units = Object.entries(priors)
        .filter(([name]) => sampleColumns.includes(prefix + name))
        .map(([name, prior]) => inCube(prior, valuesOf(name)));
      const name = inputs.kind === "table" ? inputs.table.rows[fit - 1].name : `fit ${fit}`;
      return { name, values: valuesOf(parameter), units, priors, truth: truths[i] };
    });
    return { parameter, unit: models[model].units[parameter], posteriors };
  });
}

function memberOf(
  { name, values, units, priors = {}, truth }: Posterior,
  parameter: string,
  options: StackOptions,
  notices: Notices,
): NamedMember {
  const stacked = (value: number): number => (options.log ? Math.log10(value) : value);
  const samples = values.map(stacked);
  const bad = samples.findIndex((own) => !Number.isFinite(own));
  if (bad >= 0)
    throw new InputError(
      `${name} has ${parameter} = ${values[bad]}${options.log ? ", which has no logarithm" : ""}. Leave it out${options.log ? ", or drop --log" : ""}.`,
    );
  const isFixed = samples.every((own) => own === samples[0]);
  if (isFixed && units)
    notices.warn(`Some fits held ${parameter} fixed. Each of those counts as an exact measurement of it.`);
  let density = units && !isFixed ? priorDensity(samples, units) : samples.map(() => 1);
  if (!density) {
    // A flux is in proportion to the norms, and far from their limits it has their prior.
    const norms = Object.entries(priors).filter(([own]) => /\.(norm|lg10Flux|logL)$/i.test(own));
    const isLogUniform =
      /(flux|luminosity)_/.test(parameter) &&
      norms.length > 0 &&
      norms.every(([own, prior]) => prior.startsWith(/norm$/.test(own) ? "loguniform" : "uniform"));
    notices.warn(
      `The prior of ${parameter} is not known as that of one parameter. It is taken as flat in ${isLogUniform || options.log ? "the logarithm" : "the value"}.`,
    );
    density = values.map((own) => (isLogUniform && !options.log ? 1 / own : 1));
  }
  if (Object.hasOwn(priors, parameter)) {
    const { lower, upper } = parsePrior(priors[parameter]);
    const slack = 1e-3 * (options.high - options.low);
    if (stacked(lower) > options.low + slack || stacked(upper) < options.high - slack)
      notices.warn(
        `The prior of ${parameter}, ${priors[parameter]}, does not span ${formatNumber(options.low)} to ${formatNumber(options.high)}${options.log ? " in log10" : ""}. The fits say nothing of what lies beyond it.`,
      );
  }
  const inverse = density.map((own) => 1 / own);
  const total = sum(inverse);
  return {
    name,
    samples,
    weights: inverse.map((own) => own / total),
    truth: truth === undefined ? undefined : stacked(truth),
  };
}

/** A short name may find another parameter in each input, and without a name each gives its only one. */
function checkAlike(inputs: readonly Input[], paths: readonly string[], { parameter }: StackOptions): void {
  const known = inputs.flatMap(({ unit, ...own }, i) => (unit === undefined ? [] : { ...own, unit, path: paths[i] }));
  const [first] = known;
  const other = known.find((own) => own.unit !== first.unit || (!parameter && own.parameter !== first.parameter));
  if (!other) return;
  const [a, b] = [first, other].map((own) => `${own.path} gives ${own.parameter}${own.unit && ` in ${own.unit}`}`);
  throw new InputError(`${a}, and ${b}. Name one quantity with --parameter, or stack them apart.`);
}

export async function readMembers(
  given: readonly string[] | readonly ArrayLike<number>[],
  options: StackOptions,
  notices: Notices,
): Promise<{ parameter: string; unit: string; members: NamedMember[] }> {
  const inputs: Input[] = [];
  if (typeof given[0] !== "string")
    inputs.push(
      fromMatrix(
        "the samples",
        (given as ArrayLike<number>[]).map((row) => ({ values: Float64Array.from(row) })),
        options,
      ),
    );
  const paths = given.filter((own) => typeof own === "string");
  const places = paths.map((path) => (existsSync(path) ? realpathSync(path) : path));
  for (const [i, path] of paths.entries()) {
    if (places.indexOf(places[i]) < i) throw new InputError(`${path} is given twice, and would count twice. Keep one.`);
    if (options.prior !== undefined && isFolder(path))
      throw new InputError(`${path} records its own priors. Leave out --prior.`);
    inputs.push(
      holdsCampaign(path) || holdsParts(path)
        ? await fromCampaign(path, options, notices)
        : isFolder(path)
          ? fromRun(path, options)
          : fromMatrix(path, readSampleRows(path, notices), options),
    );
  }
  checkAlike(inputs, paths, options);
  const [{ parameter, unit = "" }] = inputs;
  const members = inputs.flatMap((input) =>
    input.posteriors.map((own) => memberOf(own, input.parameter, options, notices)),
  );
  if (members.length === 0)
    throw new InputError("there is no posterior to stack. Give a row of samples for each object, or finished fits.");
  return { parameter: options.log ? `log10 ${parameter}` : parameter, unit, members };
}
