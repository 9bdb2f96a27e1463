// The sections of a run's report.html.
import { basename, resolve } from "node:path";
import { shellJoin } from "../../../shared/shell.js";
import { formatCount, formatNumber } from "../../../shared/text.js";
import { VERSION } from "../../../shared/version.js";
import { flagName } from "../../options/describe.js";
import { storedTiming } from "../../run/result.js";
import type { RunRecord } from "../../store/run-record.js";
import { prettyInterval, prettyUnit } from "../drawing/labels.js";
import type { Conclusions } from "../results.js";
import type { RunView } from "../run-view.js";
import { formatDiagnostics, formatKernels } from "../summary.js";
import { latexTable, type TableRow } from "./latex.js";
import { type DrawnFigure, collapsible, bulletList, htmlPage, plotsSection, htmlTable, textElement } from "./markup.js";

/** What a feature adds to the page of one of its runs. */
export interface PageAdditions {
  /** The heading of the derived results. */
  readonly derivedHeading?: string;
  /** The subcommand and arguments that repeat the run, without "rookery" and the flags. */
  readonly command?: readonly string[];
  /** An input that is quoted in full at the end of the page. */
  readonly quotedInput?: { readonly title: string; readonly text: string };
}

function parameterRows({ results: { paramnames, posterior }, details }: RunView): TableRow[] {
  return paramnames.map((name, k) => ({
    name,
    unit: details?.units[name] ?? "",
    interval: [posterior.median[k], posterior.errlo[k], posterior.errup[k]],
  }));
}

function derivedRows({ results, details }: RunView): (TableRow & { isHeadline: boolean })[] {
  return (details?.derived ?? []).map(({ name, unit, best, median, errlo, errup, isHeadline }) => ({
    name,
    unit,
    interval: [results.best_fit ? best : median, errlo, errup],
    isHeadline,
  }));
}

export function latexOf(run: RunView): string {
  return latexTable([...parameterRows(run), ...derivedRows(run).filter(({ isHeadline }) => isHeadline)]);
}

function cellsOf({ name, unit, interval }: TableRow): string[] {
  const isExact = !(interval[2] > interval[1]);
  return [name, isExact ? formatNumber(interval[0], 10) : prettyInterval(...interval), prettyUnit(unit)];
}

function resultsSection(run: RunView, derivedHeading = "Derived results"): string {
  const { details } = run;
  const { best_fit: best, logz, logzerr, ncall } = run.results;
  const heading = best ? `Best, with its interval at a rise of ${best.delta_statistic}` : "Median and 68 % interval";
  // A prior's text is cut off after 60 characters.
  const rows = parameterRows(run).map((row) => [
    ...cellsOf(row),
    ...(details ? [(details.priors[row.name] ?? "").replace(/^(.{60}).+/, "$1…")] : []),
  ]);
  const fixed = Object.entries(details?.fixed ?? {}).map(([name, value]) => `${name} = ${value}`);
  const derived = derivedRows(run);
  const derivedTable = (isMain: boolean): string =>
    htmlTable(
      ["Quantity", `${best ? "Best" : "Median"} and 68 % interval`, "Unit"],
      derived.filter(({ isHeadline }) => isHeadline === isMain).map(cellsOf),
    );
  return [
    textElement("h2", "Parameters"),
    htmlTable(["Parameter", heading, ...(details ? ["Unit", "Prior"] : [""])], rows),
    bulletList([
      ...(fixed.length > 0 ? [`Fixed: ${fixed.join(", ")}`] : []),
      ...(Number.isFinite(logz) ? [`ln Z = ${logz.toFixed(2)} ± ${logzerr.toFixed(2)}`] : []),
      ...(details
        ? [
            `${details.statistic.name} = ${details.statistic.value.toFixed(2)} at the best point, for ${formatCount(details.statistic.dof)} degrees of freedom`,
          ]
        : []),
      `${formatCount(ncall)} likelihood calls`,
      ...formatDiagnostics(run.results),
    ]),
    collapsible("As LaTeX", textElement("pre", latexOf(run))),
    ...(derived.length > 0
      ? [
          textElement("h2", derivedHeading),
          derivedTable(true),
          derivedTable(false) && collapsible("All other derived results", derivedTable(false)),
        ]
      : []),
  ].join("\n");
}

/** The command line that repeats a run. Undefined if a program passed the problem as an object. */
function commandLineOf({ origin, options }: RunRecord, { command }: PageAdditions): string | undefined {
  const words = origin.kind === "module" ? ["sample", origin.path] : command;
  if (!words) return undefined;
  const flags = Object.entries(options).flatMap(([name, value]) => {
    const flag = `--${flagName(name)}`;
    if (typeof value === "boolean") return value ? [flag] : [flag.replace("--", "--no-")];
    return [value ?? []].flat().flatMap((item) => [flag, String(item)]);
  });
  return shellJoin(["rookery", ...words, ...flags]);
}

function repeatSection({ record, results, folder }: RunView, additions: PageAdditions): string {
  if (!record)
    return (
      textElement("h2", "To repeat this run") +
      textElement("p", `It is UltraNest's, which records no seed or inputs. Rookery ${VERSION} drew this report.`)
    );
  const command = commandLineOf(record, additions);
  const { quotedInput } = additions;
  const hashes = Object.entries(record.parts).flatMap(([name, part]) =>
    "sha256" in part ? [[name, part.file ?? "", part.sha256]] : [],
  );
  const usedEarlierRun = results.warm_start?.used || results.reused_points;
  return [
    textElement("h2", "To repeat this run"),
    command
      ? textElement("pre", command)
      : textElement("p", `It was started from a program, with the options ${JSON.stringify(record.options)}.`),
    textElement(
      "p",
      `Seed ${results.seed}, Rookery ${record.rookeryVersion}. If the run was resumed with tighter goals${usedEarlierRun ? ", and as it built on an earlier run," : ","} a repeat agrees only within the errors.`,
    ),
    ...formatKernels(storedTiming(folder)).map((line) =>
      textElement("p", `${line}. Every kernel gives the same result.`),
    ),
    htmlTable(["Input", "File", "SHA-256"], hashes),
    quotedInput ? collapsible(quotedInput.title, textElement("pre", quotedInput.text)) : "",
  ].join("\n");
}

export interface PageContent extends Conclusions {
  readonly warnings: readonly string[];
  readonly checksHtml?: string;
  readonly figures: readonly DrawnFigure[];
}

export function reportHtml(
  run: RunView,
  { warnings, figures, checksHtml = "", ...conclusions }: PageContent,
  additions: PageAdditions = {},
): string {
  const sections = [
    resultsSection(run, additions.derivedHeading),
    plotsSection(figures),
    checksHtml,
    repeatSection(run, additions),
  ];
  return htmlPage(`Rookery: ${basename(resolve(run.folder))}`, conclusions, warnings, sections);
}
