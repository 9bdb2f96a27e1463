// What a run amounts to, in plain words.
import { sum } from "../../../shared/numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../../../shared/numerics/weighted.js";
import { leaningOf } from "../../../shared/sampling/prior-edges.js";
import { parsePrior } from "../../../shared/sampling/priors.js";
import { formatNumber, plural } from "../../../shared/text.js";
import { prettyUnit } from "../drawing/labels.js";
import type { Finding } from "../results.js";
import type { RunView } from "../run-view.js";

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

/** For each sampled parameter that is no measurement, a sentence that says what it is. */
function limitsOf({ results, units, values, weights, record, details }: RunView): string[] {
  const { best_fit: best, paramnames } = results;
  return units.flatMap((unit, k) => {
    if (record?.wrapped[k]) return [];
    const [u, theta] = [unit, values[k]].map((own) => weightedMoments(own, weights).mean);
    const isFalling =
      sum(weights.map((weight, row) => weight && weight * (unit[row] - u) * (values[k][row] - theta))) < 0;
    const { leans, isFarOut } = leaningOf(unit, weights);
    const [name, [lo, hi]] = [paramnames[k], best?.intervals[k] ?? weightedQuantiles(values[k], weights, [0.05, 0.95])];
    // A Gaussian prior's ends are mostly far out in its tails, where the cube's edges are near but no limit is.
    const prior = /^gaussian/.test(details?.priors[name] ?? "") ? parsePrior(details!.priors[name]) : undefined;
    const isNear = prior ? [lo - prior.lower, prior.upper - hi].map((gap) => gap < (hi - lo) / 4) : [true, true];
    const [atLower, atUpper] =
      best?.at_limit[k] ?? (isFalling ? leans.toReversed() : leans).map((own, end) => own && isNear[end]);
    const bound = (value: number): string =>
      `${formatNumber(value, 3)}${details?.units[name] ? ` ${prettyUnit(details.units[name])}` : ""}`;
    const level = best ? `at a rise of ${best.delta_statistic}` : "at 95 %, which depends on the prior";
    if (atLower && atUpper) return `${name} is not constrained: it reaches both ends of its prior.`;
    if (atLower)
      return `${name} leans on the lower end of its prior, and has only an upper limit: below ${bound(hi)} ${level}.`;
    if (atUpper)
      return `${name} leans on the upper end of its prior, and has only a lower limit: above ${bound(lo)} ${level}.`;
    return !best && isFarOut.includes(true) && prior ? `${name} lies far out in the tail of its prior.` : [];
  });
}

/** `fitFindings` say whether the model fits the data. */
export function verdictOf(run: RunView, fitFindings: readonly Finding[]): Finding[] {
  const limits = run.results.stopped_early ? undefined : limitsOf(run);
  return [
    convergence(run),
    ...(run.details?.notes ?? []).map((text): Finding => ({ topic: "parameters", level: "good", text })),
    ...fitFindings,
    ...(limits?.map((text): Finding => ({ topic: "parameters", level: "doubtful", text })) ?? []),
    ...(limits?.length === 0
      ? [{ topic: "parameters", level: "good", text: "Every parameter is bounded on both sides by the data." } as const]
      : []),
  ];
}
