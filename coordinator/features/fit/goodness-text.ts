// The goodness-of-fit checks in words: for the verdict, and as a section of report.html.
import { formatNumber, plural } from "../../../shared/text.js";
import { table, text } from "../../report/page/markup.js";
import type { Finding } from "../../report/results.js";
import type { Checks } from "./results.js";

const [REJECTED_BELOW, DOUBTFUL_BELOW] = [0.01, 0.05];

const TEST_NAMES = {
  deviance: "Deviance",
  ks: "Kolmogorov-Smirnov",
  cvm: "Cramér-von Mises",
  ad: "Anderson-Darling",
  multiscale: "Multi-scale",
};

function formatP(p: number, simulations: number): string {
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

export function checksSection({ spectra, simulations, posterior_predictive_p: predictive }: Checks): string {
  const rows = spectra.flatMap(({ file, tests }) =>
    Object.entries(tests).map(([name, { value, p }]) => [
      file,
      TEST_NAMES[name as keyof typeof TEST_NAMES],
      formatNumber(value, 4),
      formatP(p, simulations).replace("= ", ""),
    ]),
  );
  return [
    text("h2", "Checks"),
    text(
      "p",
      `Each p-value is from ${simulations} data sets that were simulated from the best fit and fitted again. The verdict allows for there being several tests.`,
    ),
    table(["Data", "Test", "Value", "p"], rows),
    text("p", `The posterior predictive p-value of the statistic is ${formatNumber(predictive, 2)}.`),
  ].join("\n");
}
