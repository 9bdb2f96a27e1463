// What a run's report.html says.
import { basename, join, resolve } from "node:path";
import { shellLine } from "../../../shared/shell.js";
import { formatCount, formatNumber } from "../../../shared/text.js";
import { VERSION } from "../../../shared/version.js";
import { isHeadline } from "../../features/fit/details.js";
import { flagName } from "../../options/describe.js";
import { storedTiming } from "../../run/result.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { RunRecord } from "../../store/run-record.js";
import { prettyInterval, prettyUnit } from "../drawing/labels.js";
import type { Finding } from "../results.js";
import type { RunView } from "../run-view.js";
import { diagnostics, formatKernels } from "../summary.js";
import { latexTable, type TableRow } from "./latex.js";
import { type DrawnFigure, folded, list, page, plotsSection, table, text } from "./markup.js";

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
  const rows = parameterRows(run).map((row) => [
    ...cellsOf(row),
    ...(details ? [(details.priors[row.name] ?? "").replace(/^(.{60}).+/, "$1…")] : []),
  ]);
  const fixed = Object.entries(details?.fixed ?? {}).map(([name, value]) => `${name} = ${value}`);
  const derived = derivedRows(run);
  const derivedTable = (isMain: boolean): string =>
    table(
      ["Quantity", `${best ? "Best" : "Median"} and 68 % interval`, "Unit"],
      derived.filter(({ isHeadline }) => isHeadline === isMain).map(cellsOf),
    );
  return [
    text("h2", "Parameters"),
    table(["Parameter", heading, ...(details ? ["Unit", "Prior"] : [""])], rows),
    list([
      ...(fixed.length > 0 ? [`Fixed: ${fixed.join(", ")}`] : []),
      ...(Number.isFinite(logz) ? [`ln Z = ${logz.toFixed(2)} ± ${logzerr.toFixed(2)}`] : []),
      ...(details
        ? [
            `${details.statistic.name} = ${details.statistic.value.toFixed(2)} at the best point, for ${formatCount(details.statistic.dof)} degrees of freedom`,
          ]
        : []),
      `${formatCount(ncall)} likelihood calls`,
      ...diagnostics(run.results),
    ]),
    folded("As LaTeX", text("pre", latexOf(run))),
    ...(derived.length > 0
      ? [
          text("h2", derivedHeading),
          derivedTable(true),
          derivedTable(false) && folded("All other derived results", derivedTable(false)),
        ]
      : []),
  ].join("\n");
}

/** Undefined for a problem that a program gave as an object. */
function commandOf({ origin, options }: RunRecord, folder: string): string | undefined {
  if (origin.kind === "object") return undefined;
  const flags = Object.entries(options).flatMap(([name, value]) => {
    const flag = `--${flagName(name)}`;
    if (typeof value === "boolean") return value ? [flag] : [flag.replace("--", "--no-")];
    return [value ?? []].flat().flatMap((own) => [flag, String(own)]);
  });
  return shellLine([
    "rookery",
    ...(origin.kind === "fit" ? ["fit", join(folder, RUN_FILES.fit)] : ["sample", origin.path]),
    ...flags,
  ]);
}

function repeatSection({ record, results, folder }: RunView): string {
  if (!record)
    return (
      text("h2", "To repeat this run") +
      text("p", `It is UltraNest's, which records no seed or inputs. Rookery ${VERSION} drew this report.`)
    );
  const [command, fitFile] = [commandOf(record, folder), record.files[RUN_FILES.fit]];
  const hashes = Object.entries(record.parts).flatMap(([name, part]) =>
    "sha256" in part ? [[name, part.file ?? "", part.sha256]] : [],
  );
  const hadGuess = results.warm_start?.used || results.reused_points;
  return [
    text("h2", "To repeat this run"),
    command
      ? text("pre", command)
      : text("p", `It was started from a program, with the options ${JSON.stringify(record.options)}.`),
    text(
      "p",
      `Seed ${results.seed}, Rookery ${record.rookeryVersion}. If the run was resumed with tighter goals${hadGuess ? ", and as it built on an earlier run," : ","} a repeat agrees only within the errors.`,
    ),
    ...formatKernels(storedTiming(folder)).map((line) => text("p", `${line}. Every kernel gives the same result.`)),
    table(["Input", "File", "SHA-256"], hashes),
    fitFile ? folded("The fit file", text("pre", fitFile)) : "",
  ].join("\n");
}

export interface Page {
  readonly verdict: readonly Finding[];
  readonly warnings: readonly string[];
  readonly derivedHeading?: string;
  readonly checksHtml?: string;
  readonly figures: readonly DrawnFigure[];
}

export function reportHtml(
  run: RunView,
  { verdict, warnings, figures, derivedHeading, checksHtml = "" }: Page,
): string {
  const sections = [resultsSection(run, derivedHeading), plotsSection(figures), checksHtml, repeatSection(run)];
  return page(`Rookery: ${basename(resolve(run.folder))}`, verdict, warnings, sections);
}
