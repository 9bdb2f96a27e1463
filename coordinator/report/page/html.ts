// What a run's report.html says.
import { basename, join, resolve } from "node:path";
import { shellLine } from "../../../shared/shell.js";
import { formatCount, formatNumber } from "../../../shared/text.js";
import { VERSION } from "../../../shared/version.js";
import { flagOf } from "../../options/values.js";
import { storedTiming } from "../../run/result.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { RunRecord } from "../../store/run-record.js";
import { prettyInterval, prettyUnit } from "../drawing/labels.js";
import type { Checks, Finding } from "../options.js";
import type { RunView } from "../run-view.js";
import { diagnostics, formatKernels, isHeadline } from "../summary.js";
import { latexTable, type TableRow } from "./latex.js";
import { type DrawnFigure, folded, list, page, plotsSection, table, text } from "./markup.js";
import { formatP } from "./verdict.js";

const TEST_NAMES = {
  deviance: "Deviance",
  ks: "Kolmogorov-Smirnov",
  cvm: "Cramér-von Mises",
  ad: "Anderson-Darling",
  multiscale: "Multi-scale",
};

function parameterRows({ results: { paramnames, posterior, fit } }: RunView): TableRow[] {
  return paramnames.map((name, k) => ({
    name,
    unit: fit?.units[name] ?? "",
    interval: [posterior.median[k], posterior.errlo[k], posterior.errup[k]],
  }));
}

function derivedRows({ results: { fit, best_fit: best } }: RunView): TableRow[] {
  return Object.entries(fit?.derived ?? {}).map(([name, own]) => ({
    name,
    unit: own.unit,
    interval: [best ? own.best : own.median, own.errlo, own.errup],
  }));
}

export function latexOf(run: RunView): string {
  return latexTable([...parameterRows(run), ...derivedRows(run).filter(({ name }) => isHeadline(name))]);
}

function cellsOf({ name, unit, interval }: TableRow): string[] {
  const isExact = !(interval[2] > interval[1]);
  return [name, isExact ? formatNumber(interval[0], 10) : prettyInterval(...interval), prettyUnit(unit)];
}

function resultsSection(run: RunView): string {
  const { fit, best_fit: best, logz, logzerr, ncall } = run.results;
  const heading = best ? `Best, with its interval at a rise of ${best.delta_statistic}` : "Median and 68 % interval";
  const rows = parameterRows(run).map((row) => [
    ...cellsOf(row),
    ...(fit ? [(fit.priors[row.name] ?? "").replace(/^(.{60}).+/, "$1…")] : []),
  ]);
  const fixed = Object.entries(fit?.fixed ?? {}).map(([name, value]) => `${name} = ${value}`);
  const derived = derivedRows(run);
  const derivedTable = (isMain: boolean): string =>
    table(
      ["Quantity", `${best ? "Best" : "Median"} and 68 % interval`, "Unit"],
      derived.filter(({ name }) => isHeadline(name) === isMain).map(cellsOf),
    );
  return [
    text("h2", "Parameters"),
    table(["Parameter", heading, ...(fit ? ["Unit", "Prior"] : [""])], rows),
    list([
      ...(fixed.length > 0 ? [`Fixed: ${fixed.join(", ")}`] : []),
      ...(Number.isFinite(logz) ? [`ln Z = ${logz.toFixed(2)} ± ${logzerr.toFixed(2)}`] : []),
      ...(fit
        ? [
            `${fit.statistic_name} = ${fit.statistic.toFixed(2)} at the best point, for ${formatCount(fit.dof)} degrees of freedom`,
          ]
        : []),
      `${formatCount(ncall)} likelihood calls`,
      ...diagnostics(run.results),
    ]),
    folded("As LaTeX", text("pre", latexOf(run))),
    ...(derived.length > 0
      ? [
          text("h2", run.fit?.images.length ? "Counts" : "Fluxes"),
          derivedTable(true),
          derivedTable(false) && folded("All other derived results", derivedTable(false)),
        ]
      : []),
  ].join("\n");
}

function checksSection({ spectra, simulations, posterior_predictive_p: predictive }: Checks): string {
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

/** Undefined for a problem that a program gave as an object. */
function commandOf({ origin, options }: RunRecord, folder: string): string | undefined {
  if (origin.kind === "object") return undefined;
  const flags = Object.entries(options).flatMap(([name, value]) => {
    const flag = flagOf(name);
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
  readonly checks?: Checks;
  readonly figures: readonly DrawnFigure[];
}

export function reportHtml(run: RunView, { verdict, warnings, checks, figures }: Page): string {
  const sections = [
    resultsSection(run),
    plotsSection(figures),
    checks ? checksSection(checks) : "",
    repeatSection(run),
  ];
  return page(`Rookery: ${basename(resolve(run.folder))}`, verdict, warnings, sections);
}
