// The tables that end a command.
import { formatNumber, plural } from "../../shared/text.js";
import type { Result } from "../result.js";
import type { Evaluation, FitSummary } from "../spectral-fit.js";

function table(rows: readonly (readonly string[])[]): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widths[column]))
      .join("   ")
      .trimEnd(),
  );
}

/** A median and its interval, to the digit that shows the interval's nearer side to two figures. */
export function formatInterval(median: number, lower: number, upper: number): [string, string, string] {
  const values = [median, lower, upper];
  const scale = Math.min(median - lower, upper - median) || upper - lower;
  if (!(scale > 0 && scale < Infinity)) return values.map((value) => formatNumber(value)) as [string, string, string];
  const exponent = Math.floor(Math.log10(Math.max(Math.abs(median), scale)));
  const shift = exponent < -3 || exponent > 5 ? exponent : 0;
  const decimals = Math.min(15, Math.max(0, 1 - Math.floor(Math.log10(scale)) + shift));
  return values.map((value) => (value / 10 ** shift).toFixed(decimals) + (shift ? `e${shift}` : "")) as [
    string,
    string,
    string,
  ];
}

export function formatResult(result: Result & { fit?: FitSummary }, out: string): string {
  const { posterior, fit, timing } = result;
  const rows = result.paramnames.map((name, k) => {
    const [median, lower, upper] = formatInterval(posterior.median[k], posterior.errlo[k], posterior.errup[k]);
    return [name, median, `${lower} to ${upper}`, fit?.units[name] ?? ""];
  });
  const decimals = result.logzerr > 0 && result.logzerr < 0.05 ? 3 : 2;
  const where = timing.workers > 0 ? `on ${plural(timing.workers, "worker")}` : "in one process";
  return [
    "",
    ...table([["Parameter", "Median", "68 % interval", fit ? "Unit" : ""], ...rows]),
    "",
    `ln Z = ${result.logz.toFixed(decimals)} ± ${result.logzerr.toFixed(decimals)}${result.converged ? "" : " (not converged)"}`,
    fit
      ? `${fit.statistic_name} = ${fit.statistic.toFixed(2)} at the best point, for ${fit.dof} degrees of freedom (${plural(fit.bins, "bin")})`
      : `ln L = ${formatNumber(result.maximum_likelihood.logl, 7)} at the best point`,
    `${plural(Math.round(result.ess), "effective sample")} from ${plural(result.ncall, "likelihood call")} in ` +
      `${timing.seconds.toFixed(1)} s ${where} (${timing.calls_ahead.toLocaleString("en-US")} more were run ahead)`,
    `Seed ${result.seed}; results are in ${out}`,
    "",
  ].join("\n");
}

export function formatEvaluation(evaluation: Evaluation): string {
  const { parameters, derived, statistic, bins } = evaluation;
  const values = Object.entries({ ...parameters, ...derived }).map(([name, value]) => [name, formatNumber(value, 7)]);
  return [
    ...table([["Parameter", "Value"], ...values]),
    "",
    `${evaluation.statistic_name} = ${statistic.toFixed(4)} in ${plural(bins, "bin")}`,
    `The model gives ${formatNumber(evaluation.model_counts_fitted, 7)} counts in those bins, and ` +
      `${formatNumber(evaluation.model_counts, 7)} in all channels.`,
    "",
  ].join("\n");
}
