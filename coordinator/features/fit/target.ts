// Spectral fits as subjects of a run, and single evaluations of them.
import { readFileSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError, LikelihoodError } from "../../../shared/errors.js";
import type { Notices } from "../../../shared/notices.js";
import { sum } from "../../../shared/numerics/arrays.js";
import { encode, sha256 } from "../../../shared/protocol/codec.js";
import { evaluateRows, RowLayout } from "../../../shared/sampling/problem.js";
import type { AssembledFit } from "../../../shared/xray/assembled-fit.js";
import { deriver } from "../../../shared/xray/derived/derive.js";
import { isRegionText } from "../../../shared/xray/images/regions.js";
import { priorsOf } from "../../../shared/xray/parameters.js";
import { SourceModel } from "../../../shared/xray/source-model.js";
import { SpectralProblem } from "../../../shared/xray/spectral-problem.js";
import { partsOf } from "../../input/fit-parts.js";
import { formatFitYaml } from "../../input/fit-yaml.js";
import { type LoadedFit, loadFit } from "../../input/load-fit.js";
import { namesFile } from "../../input/named-files.js";
import { FIT_OPTIONS } from "../../options/names.js";
import type { FitInput, FitOverrides, RunOptions } from "../../run/options.js";
import type { RunTarget } from "../../run/target.js";
import { chainFile } from "../../store/chain-fits.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { Origin } from "../../store/run-record.js";
import { agnNuisances, agnOutputs, torusOf } from "../agn/outputs.js";
import { derivedResults } from "./derived-results.js";
import type { Evaluation, FitSummary } from "./results.js";
import { xspecColumns } from "./xspec-columns.js";

function statisticNames({ description: { spectra, images = [] } }: AssembledFit): string[] {
  return [...spectra, ...images].map(({ data }) => data.kind);
}

function statisticName(fit: AssembledFit): string {
  return [...new Set(statisticNames(fit))].join(" + ");
}

/** Of what the models are compared with, in whatever order the fit file lists it. */
function dataDigest({ spectra, images = [] }: AssembledFit["description"]): string {
  return sha256(
    [...spectra, ...images]
      .map(({ data }) => sha256(encode(data)))
      .sort()
      .join(),
  );
}

function originOf({ path }: LoadedFit, given: FitOverrides): Origin {
  if (path === undefined || !statSync(path).isFile()) return { kind: "fit" };
  const isPath = (name: string, value: unknown): value is string =>
    ["rmf", "arf", "background", "backgroundTemplates", "psf", "mask"].includes(name) &&
    namesFile(String(value)) &&
    !isRegionText(String(value));
  const overrides = Object.fromEntries(
    FIT_OPTIONS.filter((name) => given[name] !== undefined).map((name) => {
      const value = given[name];
      return [name, isPath(name, value) ? resolve(value) : value];
    }),
  );
  return { kind: "fit", source: { path: resolve(path), sha256: sha256(readFileSync(path)), overrides } };
}

export function fitTarget(
  input: FitInput,
  overrides: FitOverrides & Pick<RunOptions, "method">,
  notices: Notices,
): RunTarget<{ fit: FitSummary }> & { readonly fit: LoadedFit } {
  const fit = loadFit(input, overrides, notices, overrides.method === "optimize" ? "best fit" : "posterior");
  const { description } = fit;
  const { slots, free } = description.parameters;
  if (free.length === 0) {
    throw new InputError(
      'no parameter is free, so there is nothing to sample. Give one a prior, or use "rookery eval".',
    );
  }
  const problem = new SpectralProblem(description);
  const derive = deriver(fit);
  const data = encode(description);
  const fingerprint = sha256(data);
  return {
    fit,
    problem,
    origin: originOf(fit, overrides),
    fingerprint,
    parts: partsOf(fit),
    makePayload: () => ({ source: { kind: "spectra", sha256: fingerprint, bytes: data.length }, data }),
    files: { [RUN_FILES.fit]: formatFitYaml(fit.file) },
    nuisances: agnNuisances(problem.paramNames),
    describe(outcome) {
      const best = outcome.results.maximum_likelihood;
      const { summary, table } = derivedResults(derive, problem, outcome);
      const { agn, files } = agnOutputs(outcome);
      const own: FitSummary = {
        statistic: -2 * best.logl,
        statistic_name: statisticName(fit),
        bins: problem.bins,
        data_sha256: dataDigest(description),
        dof: problem.bins - free.length,
        aic: -2 * best.logl + 2 * free.length,
        logl_offset: problem.logLikelihoodOffset,
        units: Object.fromEntries(slots.map(({ name, unit }) => [name, unit])),
        priors: priorsOf(description.parameters),
        fixed: Object.fromEntries(
          slots.flatMap(({ name, rule }) => (rule.kind === "fixed" ? [[name, rule.value]] : [])),
        ),
        spectra: problem.exactStatistics(best.point).map((statistic, i) => ({
          statistic_name: statisticNames(fit)[i],
          statistic,
          bins: problem.binCounts[i],
        })),
        derived: summary,
        ...(fit.backgrounds.length > 0 && { backgrounds: fit.backgrounds }),
        ...(torusOf(fit) && { torus: torusOf(fit) }),
        ...(agn && { agn }),
      };
      return {
        extra: { fit: own },
        files: { [RUN_FILES.derived]: table, ...chainFile(outcome, xspecColumns(description)), ...files },
      };
    },
  };
}

/** The statistic with each free parameter at its prior's median, by the same path as in a run. */
export async function evaluateFit(fit: AssembledFit, notices: Notices): Promise<Evaluation> {
  const { description, responses, overridden } = fit;
  const { slots, free, derived } = description.parameters;
  const problem = new SpectralProblem(description);
  const layout = new RowLayout(problem);
  const row = new Float64Array(layout.width).fill(0.5);
  const fault = await evaluateRows(problem, layout, row);
  if (fault) throw new LikelihoodError(fault.message);
  if (row[0] === -Infinity)
    notices.warn("The statistic is infinite: the model gives negative counts, or none where some were seen.");

  const point = row.subarray(layout.theta);
  const values = problem.slotValues(point).slice();
  const named = (chosen: readonly number[]): Record<string, number> =>
    Object.fromEntries(chosen.map((slot) => [slots[slot].name, values[slot]]));
  const order = Object.keys({ ...fit.file.variables, ...fit.file.parameters });
  const shown = [...free, ...overridden].sort((a, b) => order.indexOf(slots[a].name) - order.indexOf(slots[b].name));
  const totals = responses.map((response, i) => {
    const flux = new SourceModel(description, description.spectra[i].model, response.energies).exact(values);
    return sum(response.totalPerFlux().map((counts, bin) => (counts === 0 ? 0 : counts * flux[bin])));
  });
  const fittedCounts = sum(problem.modelCounts(point).map(sum));
  return {
    parameters: named(shown),
    statistic: -2 * row[0],
    bins: problem.bins,
    model_counts: description.images ? fittedCounts : sum(totals),
    model_counts_fitted: fittedCounts,
    statistic_name: statisticName(fit),
    derived: named(derived),
    fluxes: Object.fromEntries(deriver(fit)([values]).map((own) => [own.name, own.values[0]])),
  };
}
