// Runs of different models on the same data, compared by their evidences.
import { realpathSync } from "node:fs";
import { InputError } from "../../../shared/errors.js";
import { concatenate, sum } from "../../../shared/numerics/arrays.js";
import { logAddExp } from "../../../shared/numerics/special.js";
import { formatNumber, plural } from "../../../shared/text.js";
import { withDefaults } from "../../options/declaration.js";
import type { Statement } from "../../report/results.js";
import { formatEstimate, formatPercent, type Study, withStudy, writeStudy } from "../../report/study.js";
import { claimStudyFolder } from "../../report/study-folder.js";
import { toJson } from "../../store/run-files.js";
import { isHeadline } from "../fit/details.js";
import { estimateOf, type FinishedRun, type Marginal, openFinishedRun } from "../fit/finished-run.js";
import { COMPARE_OPTIONS, type CompareOptions } from "./options.js";
import type { ComparedModel, Comparison } from "./results.js";

/** A difference within this many of its errors decides nothing. */
const SIGMAS = 2;

function checkComparable(runs: readonly FinishedRun[], given: readonly string[]): string[] {
  const paths = runs.map(({ folder }) => realpathSync(folder));
  const first = runs.findIndex(({ results }) => results.fit);
  runs.forEach(({ results: { logz, method, fit } }, i) => {
    if (paths.indexOf(paths[i]) < i) throw new InputError(`${given[i]} is given twice. Keep one.`);
    if (!Number.isFinite(logz))
      throw new InputError(
        `${given[i]} has no evidence${method ? `, as its method is ${method}` : ""}. Fit it with --method nested.`,
      );
    if (!fit) return;
    const other = runs[first].results.fit!;
    const statistics = [other, fit].map(({ statistic_name: name }) => name.split(" + ").sort().join(" + "));
    const difference =
      (statistics[0] !== statistics[1] && `their statistics differ, ${statistics.join(" and ")}`) ||
      (other.bins !== fit.bins && `their data or bins differ: they have ${other.bins} and ${fit.bins} bins`) ||
      (other.data_sha256 &&
        fit.data_sha256 &&
        other.data_sha256 !== fit.data_sha256 &&
        "their data differ, in the counts, the background or the choice of bins");
    if (difference)
      throw new InputError(
        `${given[first]} and ${given[i]} cannot be compared: ${difference}. Fit both to the same data, in the same way.`,
      );
  });
  const unchecked = given.filter((_, i) => !runs[i].results.fit?.data_sha256);
  return [
    ...(unchecked.length > 0
      ? [
          `${unchecked.join(", ")} ${unchecked.length > 1 ? "do" : "does"} not record the data. Make sure that all runs have the same data, bins and statistic.`,
        ]
      : []),
    ...given.flatMap((name, i) =>
      runs[i].results.converged === false
        ? `${name} did not pass the sampler's own checks, so its evidence may be off.`
        : [],
    ),
  ];
}

function priorsFrom(odds: readonly number[] | undefined, count: number): number[] {
  if (odds && (odds.length !== count || !odds.every((own) => own > 0 && own < Infinity)))
    throw new InputError(`--prior-odds is ${odds.join(":")}, but must be ${count} numbers above 0, one for each run.`);
  const own = odds ?? new Array<number>(count).fill(1);
  return own.map((value) => value / sum(own));
}

const formatFactor = (logarithm: number): string =>
  logarithm < Math.log(1e5) ? formatNumber(Math.exp(logarithm), 3) : `10^${(logarithm / Math.LN10).toFixed(1)}`;

function verdictOf(models: readonly ComparedModel[], best: ComparedModel, threshold: number): Statement[] {
  const others = models.filter((own) => own !== best).sort((a, b) => b.logz - a.logz);
  const statements = others.map((own): Statement => {
    const against = -own.delta_logz + Math.log(best.prior_probability / own.prior_probability);
    const odds = `${best.run} is ${formatFactor(against)} times as probable`;
    const margin = Math.abs(against - Math.log(threshold)) < SIGMAS * own.delta_logz_err;
    const equal = own.within_errors
      ? ` The difference in ln Z, ${formatNumber(Math.abs(own.delta_logz), 2)} ± ${formatNumber(own.delta_logz_err, 2)}, is within the errors.`
      : "";
    const close = margin ? " That is within the errors of the threshold; more live points would decide." : "";
    const text = own.ruled_out
      ? `${own.run} is ruled out: ${odds}.`
      : `${own.run} is not ruled out: ${odds}, short of ${formatNumber(threshold)}.`;
    return { level: own.ruled_out && !margin ? "good" : "doubtful", text: text + equal + close };
  });
  const isClear = !others.some((own) => own.within_errors);
  const lead = isClear
    ? `The most probable model is ${best.run}, at ${formatPercent(best.probability)}.`
    : `No model is clearly the most probable. ${best.run} leads, at ${formatPercent(best.probability)}.`;
  return [{ level: isClear ? "good" : "doubtful", text: lead }, ...statements];
}

/** The posteriors as one, each with its model's probability. */
function mixture(marginals: readonly Marginal[], shares: readonly number[]): Omit<Marginal, "units"> {
  const scaled = marginals.map(({ weights }, i) => {
    const factor = shares[i] / sum(weights);
    return weights.map((own) => own * factor);
  });
  return { values: concatenate(marginals.map(({ values }) => values)), weights: concatenate(scaled) };
}

export async function compareRuns(given: readonly string[], options: CompareOptions): Promise<Comparison> {
  const { threshold, out } = withDefaults(COMPARE_OPTIONS, options);
  if (given.length < 2)
    throw new InputError(`there is ${plural(given.length, "run")}, and nothing to compare it with. Name two or more.`);
  const priors = priorsFrom(options.priorOdds, given.length);
  const runs = given.map(openFinishedRun);
  const warnings = checkComparable(runs, given);
  const write = claimStudyFolder(options, ["compare.json"], ["evidence", "averaged"], []);

  const scores = runs.map(({ results }, i) => results.logz + Math.log(priors[i]));
  const [total, top] = [scores.reduce(logAddExp), scores.indexOf(Math.max(...scores))];
  const counts = runs.map(({ results }) => results.maximum_likelihood.point_untransformed.length);
  const aics = runs.map(({ results }, i) => 2 * counts[i] - 2 * results.maximum_likelihood.logl);
  const models = runs.map(({ results: { logz, logzerr } }, i): ComparedModel => {
    const [delta, error] = [
      logz - runs[top].results.logz,
      i === top ? 0 : Math.hypot(logzerr, runs[top].results.logzerr),
    ];
    return {
      run: given[i],
      logz,
      logzerr,
      delta_logz: delta,
      delta_logz_err: error,
      bayes_factor: Math.exp(delta),
      prior_probability: priors[i],
      probability: Math.exp(scores[i] - total),
      parameters: counts[i],
      aic: aics[i],
      delta_aic: aics[i] - Math.min(...aics),
      ruled_out: scores[top] - scores[i] > Math.log(threshold),
      within_errors: i !== top && Math.abs(delta) <= SIGMAS * error,
    };
  });
  const shared = runs[0].names
    .filter(
      (name) =>
        runs.every(({ names }) => names.includes(name)) &&
        (runs[0].results.paramnames.includes(name) || isHeadline(name)),
    )
    .map((name) => {
      const marginals = runs.map((run) => run.marginal(name));
      return {
        name,
        marginals,
        mixed: mixture(
          marginals,
          models.map(({ probability }) => probability),
        ),
      };
    })
    .filter(({ mixed }) => mixed.values.every(Number.isFinite));
  const averaged = Object.fromEntries(shared.map(({ name, mixed }) => [name, estimateOf(mixed.values, mixed.weights)]));

  const study: Study = {
    verdict: verdictOf(models, models[top], threshold),
    warnings,
    tables: [
      {
        heading: "Evidences",
        note: 'An evidence depends on the priors. "rookery calibrate SIMPLE.yaml COMPLEX.yaml" tells how often a threshold misleads.',
        head: ["Run", "ln Z", "Δ ln Z", "Bayes factor", "Probability", "AIC", "Δ AIC", ""],
        rows: models
          .toSorted((a, b) => b.probability - a.probability || b.logz - a.logz)
          .map((own) => [
            own.run,
            `${own.logz.toFixed(2)} ± ${own.logzerr.toFixed(2)}`,
            own === models[top] ? "0" : `${own.delta_logz.toFixed(2)} ± ${own.delta_logz_err.toFixed(2)}`,
            own.delta_logz < 0 ? `1 : ${formatFactor(-own.delta_logz)}` : formatFactor(own.delta_logz),
            formatPercent(own.probability),
            own.aic.toFixed(2),
            own.delta_aic.toFixed(2),
            own.ruled_out ? "ruled out" : "",
          ]),
      },
      {
        heading: "Averaged over the models",
        head: ["Quantity", "Median and 68 % interval"],
        rows: shared.map(({ name }) => [name, formatEstimate(averaged[name])]),
      },
    ],
  };
  const result: Comparison = { best: given[top], threshold, models, averaged, verdict: study.verdict, warnings };
  write({ "compare.json": toJson(result) });
  const units = runs.find(({ results }) => results.fit)?.results.fit;
  const unitOf = (name: string): string => units?.units[name] ?? units?.derived[name]?.unit ?? "";
  if (out !== undefined)
    await writeStudy(
      out,
      study,
      async () =>
        (await import("./figures.js")).comparisonFigures(
          result,
          shared.map((own) => ({ ...own, unit: unitOf(own.name) })),
        ),
      options,
    );
  return withStudy({ ...result, folder: out }, study);
}
