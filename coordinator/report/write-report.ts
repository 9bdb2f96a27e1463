// Checks a run, draws it, and writes report.html. Whatever fails is left out, with a warning.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import { obscurationFigure } from "../features/agn/obscuration-figure.js";
import type { NamedFigures } from "../features/fit/examine.js";
import { displayOf } from "../features/fit/figures/display.js";
import { whole } from "../options/values.js";
import type { Ended } from "../run/closing-report.js";
import { replaceText } from "../store/atomic.js";
import { RUN_FILES, toJson } from "../store/run-files.js";
import { figureFiles, saveFigure } from "./drawing/save.js";
import { cornerFigure } from "./figures/corner.js";
import { autocorrelationFigure, nestedTraceFigure, runFigure, walkerFigure } from "./figures/sampling.js";
import { stepparFigure } from "./figures/steppar.js";
import type { Report, ReportOptions } from "./options.js";
import { latexOf, type Page, reportHtml } from "./page/html.js";
import { verdictOf } from "./page/verdict.js";
import { viewPosterior } from "./posterior-view.js";
import { viewEnded, viewRun } from "./run-view.js";

export async function writeReport(given: string, options: ReportOptions, ended?: Ended): Promise<Report> {
  const display = displayOf(options);
  const simulations =
    options.simulations === undefined
      ? undefined
      : whole("simulations", options.simulations, 199, 1e6, ", to resolve a p-value of 0.01");
  const warnings: string[] = [];
  const warn = (text: string): void => {
    warnings.push(text);
    options.onNotice?.({ level: "warning", text });
  };
  const attempt = async <Value>(what: string, work: () => Value | Promise<Value>): Promise<Value | undefined> => {
    try {
      return await work();
    } catch (error) {
      return void warn(`${what} failed (${messageOf(error)}). The run's results are unharmed.`);
    }
  };
  const others = await Promise.all(
    (options.overlay ?? []).map(async (own) => viewPosterior(await viewRun(own, () => {}))),
  );
  const run = ended ? viewEnded(given, ended) : await viewRun(given, warn);
  const at = (name: string): string => join(run.folder, name);
  try {
    mkdirSync(at("plots"), { recursive: true });
  } catch (error) {
    throw new InputError(
      `${at("plots")} cannot be made (${messageOf(error)}). Move what is in its way, or copy the run to where you may write.`,
    );
  }

  const examined = await attempt("Comparing the model with the data", async () => {
    if (!run.fit) return undefined;
    const { examineFit, MAX_SPECTRA_DRAWN } = await import("../features/fit/examine.js");
    const own = await examineFit(run, display, simulations);
    if (!own)
      warn(`The data are not drawn or checked, as ${run.results.fit?.statistic_name} does not say how they scatter.`);
    else if (run.fit.binnings.length > MAX_SPECTRA_DRAWN)
      warn(`Only the first ${MAX_SPECTRA_DRAWN} spectra are drawn. All are checked.`);
    return own;
  });
  const checks = await attempt("Checking the fit", () => examined?.checks());
  const posterior = await attempt("Reading the posterior", () => viewPosterior(run));
  const makers: NamedFigures = {
    ...examined?.figures,
    obscuration: () => run.results.fit?.agn && posterior && obscurationFigure(posterior),
    corner: () => posterior && cornerFigure([posterior, ...others]),
    steppar: () => stepparFigure(run),
    trace: () => walkerFigure(run) ?? nestedTraceFigure(run),
    autocorrelation: () => autocorrelationFigure(run),
    run: () => runFigure(run),
  };
  const [figures, files]: [Page["figures"][number][], string[]] = [[], []];
  for (const [name, make] of Object.entries(makers)) {
    await attempt(`The ${name} plot`, async () => {
      for (const figure of [make() ?? []].flat()) {
        const stem = at(`plots/${figure.name}`);
        figures.push({ ...figure, svg: await saveFigure(figure, stem, options.png) });
        // One from an earlier drawing would no longer match.
        if (!options.png) rmSync(`${stem}.png`, { force: true });
        files.push(...figureFiles(stem, options.png));
      }
    });
  }
  const verdict = verdictOf(run, checks);
  await attempt("Writing the tables", () => {
    replaceText(at(RUN_FILES.latex), latexOf(run));
    replaceText(at(RUN_FILES.checks), toJson({ verdict, checks: checks ?? null }));
    files.push(at(RUN_FILES.latex), at(RUN_FILES.checks));
  });
  const page = { verdict, checks, figures, warnings: [...(run.results.warnings ?? []), ...warnings] };
  replaceText(at(RUN_FILES.report), reportHtml(run, page));
  return { file: at(RUN_FILES.report), verdict, checks, files, warnings };
}
