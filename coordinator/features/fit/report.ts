// The report of a fit: what any run's report has, with the data, the checks and the fluxes added.
import { extent } from "../../../shared/numerics/arrays.js";
import { deriver } from "../../../shared/xray/derived/derive.js";
import type { LoadedFit } from "../../input/load-fit.js";
import type { Quantity } from "../../report/posterior-view.js";
import type { Finding, WrittenReport } from "../../report/results.js";
import { type RunView, viewEndedRun, viewStoredRun } from "../../report/run-view.js";
import { ReportSteps } from "../../report/steps.js";
import { type Examination, type NamedFigures, type ReportAdditions, writeReport } from "../../report/write-report.js";
import type { EndedRun } from "../../run/target.js";
import { fitDetails, isHeadline } from "./details.js";
import { examineFit, MAX_SPECTRA_DRAWN, slotSamples } from "./examine.js";
import type { FitExtension } from "./extension.js";
import { displayOf } from "./figures/display.js";
import { checksSection, goodnessFinding } from "./goodness-text.js";
import type { ReportOptions } from "./options.js";
import type { Checks, FitSummary } from "./results.js";

/** A run with what its report needs of the fit. */
export interface FitView {
  readonly run: RunView;
  readonly summary?: FitSummary;
  /** Missing if the run is not a fit, or its files are no longer what they were. */
  readonly fit?: LoadedFit;
  readonly extensions: readonly FitExtension[];
}

const UNCHECKED: Finding = {
  topic: "fit",
  level: "doubtful",
  text: "Whether the model fits has not been checked; see the warnings.",
};

export function fitView(run: RunView, fit: LoadedFit | undefined, extensions: readonly FitExtension[]): FitView {
  const { fit: summary } = run.results as { fit?: FitSummary };
  return { run: { ...run, details: fitDetails(run.results, extensions) }, summary, fit, extensions };
}

async function examine(
  { run, summary, fit }: FitView,
  steps: ReportSteps,
  options: ReportOptions,
): Promise<Examination<Checks>> {
  const examined = await steps.attempt("Comparing the model with the data", () => {
    if (!fit) return undefined;
    const comparison = examineFit(run, fit, displayOf(options), options.simulations);
    if (!comparison)
      steps.warn(`The data are not drawn or checked, as ${summary?.statistic_name} does not say how they scatter.`);
    else if (fit.binnings.length > MAX_SPECTRA_DRAWN)
      steps.warn(`Only the first ${MAX_SPECTRA_DRAWN} spectra are drawn. All are checked.`);
    return comparison;
  });
  const figures = examined?.figures ?? {};
  const checks = await steps.attempt("Checking the fit", () => examined?.checks());
  if (checks) return { figures, findings: [goodnessFinding(checks)], checks, checksHtml: checksSection(checks) };
  return { figures, findings: run.record?.origin.kind === "fit" ? [UNCHECKED] : [] };
}

/** The main absorbed fluxes and luminosities at some rows of the chains, for the corner plot. */
export function derivedQuantities({ run, summary, fit }: FitView, rows: readonly number[]): Quantity[] {
  if (!fit || !summary) return [];
  const derive = deriver({ ...fit, rates: fit.rates.slice(0, 1) });
  return derive(slotSamples(run, fit, rows), run.results.seed)
    .filter(({ name }) => isHeadline(name) && !name.startsWith("unabsorbed") && summary.derived[name])
    .map(({ name, unit, values }) => {
      const { best, median, errlo, errup } = summary.derived[name];
      const [min, max] = extent(values);
      const interval = [run.results.best_fit ? best : median, errlo, errup] as const;
      return { name, unit, values, isLog: min > 0 && max > 100 * min, interval };
    });
}

export function fitAdditions(view: FitView, steps: ReportSteps, options: ReportOptions = {}): ReportAdditions<Checks> {
  const { summary, fit, extensions } = view;
  return {
    derivedHeading: fit?.images.length ? "Counts" : "Fluxes",
    examine: () => examine(view, steps, options),
    derivedQuantities: (rows) => derivedQuantities(view, rows),
    async posteriorFigures(posterior) {
      const figures: NamedFigures = {};
      for (const extension of summary ? extensions : [])
        Object.assign(figures, await extension.figures(summary!, posterior));
      return figures;
    },
  };
}

export async function writeClosingFitReport(
  {
    folder,
    ended,
    fit,
    extensions,
  }: { folder: string; ended?: EndedRun; fit: LoadedFit; extensions: readonly FitExtension[] },
  steps: ReportSteps,
): Promise<WrittenReport<Checks>> {
  const view = fitView(ended ? viewEndedRun(folder, ended) : await viewStoredRun(folder), fit, extensions);
  return writeReport(view.run, steps, { additions: fitAdditions(view, steps) });
}
