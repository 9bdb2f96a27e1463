// How a study of many fits is shown: the same verdict and tables on the terminal and in report.html.
import { mkdirSync, rmSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { messageOf } from "../../shared/errors.js";
import { formatNumber } from "../../shared/text.js";
import { VERSION } from "../../shared/version.js";
import { replaceText } from "../store/atomic.js";
import { RUN_FILES } from "../store/run-files.js";
import type { Figure } from "./drawing/figure.js";
import { formatInterval } from "./intervals.js";
import { type StudyOptions, wantsReport } from "./options.js";
import { type DrawnFigure, page, plotsSection, table as htmlTable, text } from "./page/markup.js";
import type { Statement } from "./results.js";
import { table } from "./summary.js";

const MAX_ROWS = { terminal: 30, page: 1000 };

export interface StudyTable {
  readonly heading: string;
  readonly note?: string;
  readonly head: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export interface Study {
  readonly verdict: readonly Statement[];
  readonly warnings: readonly string[];
  readonly tables: readonly StudyTable[];
  /** Further tables, for the report alone. */
  readonly appendix?: readonly StudyTable[];
}

export type FigureMakers = readonly (() => Figure | undefined)[];
export type DrawingOptions = Pick<StudyOptions, "report" | "png" | "onNotice">;

export function formatPercent(share: number): string {
  return Number.isNaN(share) ? "" : `${formatNumber(100 * share, share < 0.1 ? 2 : 3)} %`;
}

/** A median with the ends of its interval, as "1.80 (1.72 to 1.91)". */
export function formatEstimate({ median, errlo, errup }: Record<"median" | "errlo" | "errup", number>): string {
  const [middle, lo, hi] = formatInterval(median, errlo, errup);
  return Number.isNaN(median) ? "" : errup > errlo ? `${middle} (${lo} to ${hi})` : middle;
}

function shortened({ rows, head }: StudyTable, most: number): readonly (readonly string[])[] {
  return rows.length > most
    ? [...rows.slice(0, most), head.map((_, k) => (k === 0 ? `and ${rows.length - most} more` : ""))]
    : rows;
}

/** Warnings go to stderr, and are not in it. */
export function formatStudy({ verdict, tables }: Study): string {
  const shown = tables.filter(({ rows }) => rows.length > 0);
  const blocks = shown.map((own) =>
    [own.heading, ...table([own.head, ...shortened(own, MAX_ROWS.terminal)])].join("\n"),
  );
  return `${[...blocks, verdict.map((own) => own.text).join("\n")].join("\n\n")}\n`;
}

/** Draws the plots and writes report.html, unless that is turned off. The results are saved already, so a fault only warns. Resolves to the plots' files. */
export async function writeStudy(
  folder: string,
  study: Study,
  loadFigures: () => Promise<FigureMakers>,
  { report, png, onNotice }: DrawingOptions,
): Promise<string[]> {
  const files: string[] = [];
  if (!wantsReport({ report })) return files;
  const warnings = [...study.warnings];
  const attempt = (what: string, work: () => Promise<void>): Promise<void> =>
    work().catch((error: unknown) => {
      warnings.push(`${what} failed (${messageOf(error)}). The results are unharmed.`);
      onNotice?.({ level: "warning", text: warnings.at(-1)! });
    });
  await attempt("The report", async () => {
    const [{ figureFiles, saveFigure }, makers] = await Promise.all([import("./drawing/save.js"), loadFigures()]);
    const figures: DrawnFigure[] = [];
    mkdirSync(join(folder, "plots"), { recursive: true });
    for (const make of makers) {
      await attempt("A plot", async () => {
        const figure = make();
        if (!figure) return;
        const stem = join(folder, "plots", figure.name);
        figures.push({ ...figure, svg: await saveFigure(figure, stem, png) });
        files.push(...figureFiles(stem, png));
        if (!png) rmSync(`${stem}.png`, { force: true });
      });
    }
    const sectionOf = (own: StudyTable): string =>
      own.rows.length > 0
        ? text("h2", own.heading) +
          (own.note ? text("p", own.note) : "") +
          htmlTable(own.head, shortened(own, MAX_ROWS.page))
        : "";
    const sections = [
      ...study.tables.map(sectionOf),
      plotsSection(figures),
      ...(study.appendix ?? []).map(sectionOf),
      text("p", `Rookery ${VERSION}`),
    ];
    replaceText(
      join(folder, RUN_FILES.report),
      page(`Rookery: ${basename(resolve(folder))}`, study.verdict, warnings, sections),
    );
    onNotice?.({ level: "note", text: `The report is ${join(folder, RUN_FILES.report)}.` });
  });
  return files;
}

/** The result of a study holds the way to show it under this key, which JSON leaves out. */
const STUDY = Symbol("study");

export function withStudy<Result extends object>(result: Result, study: Study): Result {
  return Object.defineProperty(result, STUDY, { value: study });
}

export function studyOf(result: object): Study {
  return (result as { [STUDY]: Study })[STUDY];
}
