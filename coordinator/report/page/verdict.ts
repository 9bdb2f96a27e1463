// The verdict at the top of a run's report: convergence, goodness of fit, and parameters that are only limits.
import { sum } from "../../../shared/numerics/arrays.js";
import { weightedMoments, weightedQuantiles } from "../../../shared/numerics/weighted.js";
import { checkPriorEdges } from "../../../shared/sampling/prior-edges.js";
import { parsePrior } from "../../../shared/sampling/priors.js";
import { formatNumber, plural } from "../../../shared/text.js";
import { failedDiagnostics } from "../doubts.js";
import { prettyUnit } from "../drawing/labels.js";
import type { Finding } from "../results.js";
import type { RunView } from "../run-view.js";

function convergenceFinding({ results, record }: RunView): Finding {
  const { converged, stop_reason: reason, ess, insertion_order_MWW_test: orderTest } = results;
  const samples = ess > 0 ? `, with ${plural(Math.round(ess), "effective sample")}` : "";
  if (record) {
    const topic = "convergence";
    if (!converged)
      return { topic, level: "bad", text: `The run has not converged: ${reason}. Do not rely on its numbers.` };
    const failures = failedDiagnostics(results);
    return failures.length === 0
      ? { topic, level: "good", text: `The run converged${samples}: ${reason}.` }
      : {
          topic,
          level: "doubtful",
          text: `The run met its goals${samples}, but ${failures.join(", and ")}. See the warnings.`,
        };
  }
  const text = `UltraNest's run ended${samples}. It does not record whether it met its goals${orderTest ? `; its insertion-order test ${orderTest.converged ? "passed" : "failed"}` : ""}.`;
  return { topic: "convergence", level: orderTest?.converged ? "good" : "doubtful", text };
}

/** Whether θ falls as the unit cube's coordinate u rises, judged by the sign of their weighted covariance. */
function isDecreasing(u: Float64Array, theta: Float64Array, weights: Float64Array): boolean {
  const meanU = weightedMoments(u, weights).mean;
  const meanTheta = weightedMoments(theta, weights).mean;
  return sum(weights.map((weight, row) => weight && weight * (u[row] - meanU) * (theta[row] - meanTheta))) < 0;
}

/** One sentence for each sampled parameter that is unconstrained, is only a limit, or lies in its prior's far tail. */
function describeLimits({ results, unitCube, values, weights, record, details }: RunView): string[] {
  const { best_fit: best, paramnames } = results;
  return unitCube.flatMap((u, k) => {
    if (record?.wrapped[k]) return [];
    const name = paramnames[k];
    const [lo, hi] = best?.intervals[k] ?? weightedQuantiles(values[k], weights, [0.05, 0.95]);
    const { leans, isFarOut } = checkPriorEdges(u, weights);
    const leansOnEnd = isDecreasing(u, values[k], weights) ? leans.toReversed() : leans;
    // In a Gaussian prior's tails, u is close to 0 or 1 even where θ is far from any limit. So for such a prior, the
    // limit must also lie within a quarter of the interval's width.
    const gaussianPrior = /^(gaussian|asymmetric)/.test(details?.priors[name] ?? "")
      ? parsePrior(details!.priors[name])
      : undefined;
    const isNearEnd = gaussianPrior
      ? [lo - gaussianPrior.lower, gaussianPrior.upper - hi].map((gap) => gap < (hi - lo) / 4)
      : [true, true];
    const [atLower, atUpper] = best?.at_limit[k] ?? leansOnEnd.map((isLeaning, end) => isLeaning && isNearEnd[end]);
    const formatBound = (value: number): string =>
      `${formatNumber(value, 3)}${details?.units[name] ? ` ${prettyUnit(details.units[name])}` : ""}`;
    const level = best ? `at a rise of ${best.delta_statistic}` : "at 95 %, which depends on the prior";
    if (atLower && atUpper) return `${name} is not constrained: it reaches both ends of its prior.`;
    if (atLower)
      return `${name} leans on the lower end of its prior, and has only an upper limit: below ${formatBound(hi)} ${level}.`;
    if (atUpper)
      return `${name} leans on the upper end of its prior, and has only a lower limit: above ${formatBound(lo)} ${level}.`;
    if (!best && leans[0] && leans[1])
      return `${name} is hardly constrained by the data: its interval is about its prior's.`;
    return !best && isFarOut.includes(true) && gaussianPrior ? `${name} lies far out in the tail of its prior.` : [];
  });
}

/** For a run in which no parameter is only a limit. The intervals mean little if one of the `earlier` findings is bad. */
function boundedFinding({ record }: RunView, earlier: readonly Finding[]): Finding {
  const subject = record?.wrapped.some(Boolean) ? "Every parameter that is not periodic" : "Every parameter";
  const text = `${subject} is bounded on both sides by the data`;
  return earlier.some(({ level }) => level === "bad")
    ? { topic: "parameters", level: "doubtful", text: `${text}, but the problem above puts those bounds in doubt.` }
    : { topic: "parameters", level: "good", text: `${text}.` };
}

/** `goodnessFindings` say whether the model fits the data. */
export function verdictOf(
  run: RunView,
  leadingFindings: readonly Finding[],
  goodnessFindings: readonly Finding[],
): Finding[] {
  const findings = [...leadingFindings, convergenceFinding(run), ...goodnessFindings];
  if (run.results.stopped_early) return findings;
  const limits = describeLimits(run).map((text): Finding => ({ topic: "parameters", level: "doubtful", text }));
  return [...findings, ...(limits.length > 0 ? limits : [boundedFinding(run, findings)])];
}
