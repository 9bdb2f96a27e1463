// Draws a run and writes its report.html. Whatever fails is left out, with a warning.
import { mkdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { InputError, messageOf } from "../../shared/errors.js";
import { replaceText } from "../store/atomic.js";
import { RUN_FILES, toJson } from "../store/run-files.js";
import type { Figure } from "./drawing/figure.js";
import { figureFiles, saveFigure } from "./drawing/save.js";
import { cornerFigure } from "./figures/corner.js";
import { autocorrelationFigure, nestedTraceFigure, runFigure, walkerFigure } from "./figures/sampling.js";
import { stepparFigure } from "./figures/steppar.js";
import { latexOf, reportHtml } from "./page/html.js";
import type { DrawnFigure } from "./page/markup.js";
import { verdictOf } from "./page/verdict.js";
import { type PosteriorView, type Quantity, viewPosterior } from "./posterior-view.js";
import type { Finding, WrittenReport } from "./results.js";
import type { RunView } from "./run-view.js";
import { ReportSteps } from "./steps.js";

/** Figures by the names that a warning calls them. Each is made only when it is drawn, so that one may fail alone. */
export type NamedFigures = Record<string, () => Figure | Figure[] | undefined>;

/** A comparison of the model with the data. */
export interface Examination<Checks> {
  readonly figures: NamedFigures;
  readonly findings: readonly Finding[];
  /** For `info/checks.json`, and the same as a section of the page in HTML. */
  readonly checks?: Checks;
  readonly checksHtml?: string;
}

/** What a feature adds to the report of one of its runs. */
export interface ReportAdditions<Checks> {
  /** The heading of the derived results. */
  readonly derivedHeading: string;
  examine(): Promise<Examination<Checks>>;
  /** Further quantities for the corner plot, at these rows of the chains. */
  derivedQuantities(rows: readonly number[]): Quantity[];
  posteriorFigures(posterior: PosteriorView): Promise<NamedFigures>;
}

export interface ReportContent<Checks> {
  readonly additions?: ReportAdditions<Checks>;
  /** The posteriors of other runs, to draw into the corner plot. */
  readonly overlays?: readonly PosteriorView[];
  readonly png?: boolean;
}

function makePlotFolder(folder: string): void {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (error) {
    throw new InputError(
      `${folder} cannot be made (${messageOf(error)}). Move what is in its way, or copy the run to where you may write.`,
    );
  }
}

export async function writeReport<Checks = never>(
  run: RunView,
  steps: ReportSteps,
  { additions, overlays = [], png }: ReportContent<Checks> = {},
): Promise<WrittenReport<Checks>> {
  const inRun = (name: string): string => join(run.folder, name);
  makePlotFolder(inRun("plots"));
  const examination = await additions?.examine();
  const posterior = await steps.attempt("Reading the posterior", () =>
    viewPosterior(run, additions?.derivedQuantities),
  );
  const makers: NamedFigures = {
    ...examination?.figures,
    ...(posterior && (await additions?.posteriorFigures(posterior))),
    corner: () => posterior && cornerFigure([posterior, ...overlays]),
    steppar: () => stepparFigure(run),
    trace: () => walkerFigure(run) ?? nestedTraceFigure(run),
    autocorrelation: () => autocorrelationFigure(run),
    run: () => runFigure(run),
  };
  const figures: DrawnFigure[] = [];
  const files: string[] = [];
  for (const [name, make] of Object.entries(makers)) {
    await steps.attempt(`The ${name} plot`, async () => {
      for (const figure of [make() ?? []].flat()) {
        const stem = inRun(`plots/${figure.name}`);
        figures.push({ ...figure, svg: await saveFigure(figure, stem, png) });
        // A PNG from an earlier report would no longer match the other formats.
        if (!png) rmSync(`${stem}.png`, { force: true });
        files.push(...figureFiles(stem, png));
      }
    });
  }
  const verdict = verdictOf(run, examination?.findings ?? []);
  const checks = examination?.checks;
  await steps.attempt("Writing the tables", () => {
    replaceText(inRun(RUN_FILES.latex), latexOf(run));
    replaceText(inRun(RUN_FILES.checks), toJson({ verdict, checks: checks ?? null }));
    files.push(inRun(RUN_FILES.latex), inRun(RUN_FILES.checks));
  });
  const page = {
    verdict,
    warnings: [...(run.results.warnings ?? []), ...steps.warnings],
    figures,
    derivedHeading: additions?.derivedHeading,
    checksHtml: examination?.checksHtml,
  };
  replaceText(inRun(RUN_FILES.report), reportHtml(run, page));
  return { file: inRun(RUN_FILES.report), verdict, checks, files, warnings: steps.warnings };
}
