// report.html: one file, with no script, that loads nothing.
import { basename, join, resolve } from "node:path";
import { formatCount, formatNumber } from "../../../shared/text.js";
import { shellLine } from "../../cluster/launchers/shell.js";
import type { Checks, Finding } from "../../report-options.js";
import { label } from "../../settings.js";
import { RUN_FILES } from "../../store/run-files.js";
import type { RunRecord } from "../../store/run-record.js";
import { VERSION } from "../../version.js";
import { prettyInterval, prettyUnit } from "../drawing/labels.js";
import type { RunView } from "../run-view.js";
import { diagnostics, isHeadline } from "../summary.js";
import { latexTable, type TableRow } from "./latex.js";
import { formatP } from "./verdict.js";

const STYLE = `body{font:16px/1.5 system-ui,sans-serif;color:#111;background:#fff;max-width:62rem;margin:2rem auto;padding:0 1rem}
h1,li,td{overflow-wrap:anywhere}h2{margin-top:2.5rem;border-bottom:1px solid #ccc}
table{border-collapse:collapse;margin:1rem 0}th,td{text-align:left;padding:.2rem 1.2rem .2rem 0;border-bottom:1px solid #eee}
pre{background:#f5f5f5;padding:.8rem;overflow-x:auto}summary{cursor:pointer}
figure{margin:2rem 0}figure svg{max-width:100%;height:auto;zoom:1.3}figcaption{color:#444}
.verdict{list-style:none;padding:0}.verdict li{margin:.4rem 0;padding:.5rem .8rem;background:#f7f7f7;border-left:6px solid}
.verdict .good{border-color:#0072b2}.verdict .doubtful{border-color:#e69f00}.verdict .bad{border-color:#d55e00}`;
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";
const LEVELS = { good: "Good", doubtful: "Take care", bad: "Problem" };
const TEST_NAMES = {
  deviance: "Deviance",
  ks: "Kolmogorov-Smirnov",
  cvm: "Cramér-von Mises",
  ad: "Anderson-Darling",
  multiscale: "Multi-scale",
};

const escaped = (text: string): string => text.replace(/[&<>"']/g, (own) => `&#${own.charCodeAt(0)};`);
/** An element that holds text. Whatever comes from a user or a file goes through here. */
const text = (name: string, content: string): string => `<${name}>${escaped(content)}</${name}>`;
const list = (items: readonly string[]): string =>
  items.length > 0 ? `<ul>${items.map((own) => text("li", own)).join("")}</ul>` : "";
const folded = (title: string, html: string): string => `<details>${text("summary", title)}${html}</details>`;

function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const row = (cells: readonly string[], name: string): string =>
    `<tr>${cells.map((own) => text(name, own)).join("")}</tr>\n`;
  return rows.length > 0 ? `<table>${row(head, "th")}${rows.map((own) => row(own, "td")).join("")}</table>` : "";
}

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
  const rows = parameterRows(run).map((row) => [...cellsOf(row), ...(fit ? [fit.priors[row.name] ?? ""] : [])]);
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
    const flag = label(name).split(" ")[0];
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
    table(["Input", "File", "SHA-256"], hashes),
    fitFile ? folded("The fit file", text("pre", fitFile)) : "",
  ].join("\n");
}

export interface Page {
  readonly verdict: readonly Finding[];
  readonly warnings: readonly string[];
  readonly checks?: Checks;
  readonly figures: readonly { readonly name: string; readonly caption: string; readonly svg: string }[];
}

export function reportHtml(run: RunView, { verdict, warnings, checks, figures }: Page): string {
  const title = `Rookery: ${basename(resolve(run.folder))}`;
  return [
    '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">\n<meta name="viewport" content="width=device-width, initial-scale=1">',
    `<meta http-equiv="Content-Security-Policy" content="${POLICY}">\n<link rel="icon" href="data:,">`,
    ...[text("title", title), `<style>${STYLE}</style>`, text("h1", title), text("h2", "Verdict")],
    `<ul class="verdict">${verdict.map((own) => `<li class="${own.level}">${text("strong", `${LEVELS[own.level]}.`)} ${escaped(own.text)}</li>`).join("\n")}</ul>`,
    warnings.length > 0 ? text("h3", "Warnings") + list(warnings) : "",
    resultsSection(run),
    text("h2", "Plots"),
    ...figures.map(
      ({ name, caption, svg }) =>
        `<figure id="${name}">${svg}<figcaption>${escaped(caption)} ${text("code", `plots/${name}.pdf`)}</figcaption></figure>`,
    ),
    checks ? checksSection(checks) : "",
    repeatSection(run),
    "</html>\n",
  ].join("\n");
}
