// What a run amounts to, in plain words.
import { sum } from "../../../shared/numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../../../shared/numerics/weighted.js";
import { leaningOf } from "../../../shared/sampling/prior-edges.js";
import { parsePrior } from "../../../shared/sampling/priors.js";
import { formatNumber, plural } from "../../../shared/text.js";
import { prettyUnit } from "../drawing/labels.js";
import type { Checks, Finding } from "../options.js";
import type { RunView } from "../run-view.js";
import { torusLines } from "../summary.js";

const [REJECTED_BELOW, DOUBTFUL_BELOW] = [0.01, 0.05];

function convergence({ results, record }: RunView): Finding {
  const { converged, stop_reason: reason, ess, insertion_order_MWW_test: order } = results;
  const samples = ess > 0 ? `, with ${plural(Math.round(ess), "effective sample")}` : "";
  if (record) {
    return converged
      ? { topic: "convergence", level: "good", text: `The run converged${samples}: ${reason}.` }
      : {
          topic: "convergence",
          level: "bad",
          text: `The run has not converged: ${reason}. Do not rely on its numbers.`,
        };
  }
  const text = `UltraNest's run ended${samples}. It does not record whether it met its goals${order ? `; its insertion-order test ${order.converged ? "passed" : "failed"}` : ""}.`;
  return { topic: "convergence", level: order?.converged ? "good" : "doubtful", text };
}

export function formatP(p: number, simulations: number): string {
  return p <= 1.001 / (simulations + 1) ? `≤ ${formatNumber(p, 2)}` : `= ${formatNumber(p, 2)}`;
}

export function goodnessFinding({ p, simulations, spectra }: Omit<Checks, "posterior_predictive_p">): Finding {
  const basis = `p ${formatP(p, simulations)}, from ${plural(simulations, "simulation")}`;
  if (p >= DOUBTFUL_BELOW) {
    const all = spectra.flatMap(({ file, tests }) => Object.values(tests).map((own) => ({ file, p: own.p })));
    const [worst] = all.sort((a, b) => a.p - b.p);
    if (worst.p >= REJECTED_BELOW) return { topic: "fit", level: "good", text: `The model fits the data (${basis}).` };
    const doubt = `one of the ${all.length} tests, on ${worst.file}, has p ${formatP(worst.p, simulations)}`;
    return {
      topic: "fit",
      level: "doubtful",
      text: `The model passes as a whole (${basis}), but ${doubt}. That may be chance: look at the residuals.`,
    };
  }
  const places = spectra.flatMap(({ file, stretches }) =>
    stretches.map(({ span, sigma }) => {
      const [a, b, c, d] = span.map((end) => formatNumber(end, span.length > 2 ? 6 : span[1] < 1.02 * span[0] ? 4 : 3));
      const where = span.length > 2 ? `at x ${a} to ${b}, y ${c} to ${d}` : `from ${a} to ${b} keV`;
      return `${sigma > 0 ? "above" : "below"} it ${where}${spectra.length > 1 ? ` in ${file}` : ""} (${Math.abs(sigma).toFixed(1)} σ)`;
    }),
  );
  const detail =
    places.length > 0
      ? `The data lie ${places.slice(0, 8).join("; ")}.`
      : "No one stretch stands out: the residuals and the Q-Q plot show the trend.";
  const isRejected = p < REJECTED_BELOW;
  return {
    topic: "fit",
    level: isRejected ? "bad" : "doubtful",
    text: `The model ${isRejected ? "does not fit the data" : "may not fit the data"} (${basis}). ${detail}`,
  };
}

/** For each sampled parameter that is no measurement, a sentence that says what it is. */
function limitsOf({ results, units, values, weights, record }: RunView): string[] {
  const { best_fit: best, paramnames, fit } = results;
  return units.flatMap((unit, k) => {
    if (record?.wrapped[k]) return [];
    const [u, theta] = [unit, values[k]].map((own) => weightedMoments(own, weights).mean);
    const isFalling =
      sum(weights.map((weight, row) => weight && weight * (unit[row] - u) * (values[k][row] - theta))) < 0;
    const { leans, isFarOut } = leaningOf(unit, weights);
    const [name, [lo, hi]] = [paramnames[k], best?.intervals[k] ?? weightedQuantiles(values[k], weights, [0.05, 0.95])];
    // A Gaussian prior's ends are mostly far out in its tails, where the cube's edges are near but no limit is.
    const prior = /^gaussian/.test(fit?.priors[name] ?? "") ? parsePrior(fit!.priors[name]) : undefined;
    const isNear = prior ? [lo - prior.lower, prior.upper - hi].map((gap) => gap < (hi - lo) / 4) : [true, true];
    const [atLower, atUpper] =
      best?.at_limit[k] ?? (isFalling ? leans.toReversed() : leans).map((own, end) => own && isNear[end]);
    const bound = (value: number): string =>
      `${formatNumber(value, 3)}${fit?.units[name] ? ` ${prettyUnit(fit.units[name])}` : ""}`;
    const level = best ? `at a rise of ${best.delta_statistic}` : "at 95 %, which depends on the prior";
    if (atLower && atUpper) return `${name} is not constrained: it reaches both ends of its prior.`;
    if (atLower)
      return `${name} leans on the lower end of its prior, and has only an upper limit: below ${bound(hi)} ${level}.`;
    if (atUpper)
      return `${name} leans on the upper end of its prior, and has only a lower limit: above ${bound(lo)} ${level}.`;
    return !best && isFarOut.includes(true) && prior ? `${name} lies far out in the tail of its prior.` : [];
  });
}

export function verdictOf(run: RunView, checks?: Checks): Finding[] {
  const limits = run.results.stopped_early ? undefined : limitsOf(run);
  const unchecked: Finding = {
    topic: "fit",
    level: "doubtful",
    text: "Whether the model fits has not been checked; see the warnings.",
  };
  return [
    convergence(run),
    ...torusLines(run.results.fit).map((text): Finding => ({ topic: "parameters", level: "good", text })),
    ...(checks ? [goodnessFinding(checks)] : run.record?.origin.kind === "fit" ? [unchecked] : []),
    ...(limits?.map((text): Finding => ({ topic: "parameters", level: "doubtful", text })) ?? []),
    ...(limits?.length === 0
      ? [{ topic: "parameters", level: "good", text: "Every parameter is bounded on both sides by the data." } as const]
      : []),
  ];
}
