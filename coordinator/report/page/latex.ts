import { offsetsOf } from "../intervals.js";

export interface TableRow {
  readonly name: string;
  readonly unit: string;
  readonly interval: readonly [number, number, number];
}

const SPELLED: Readonly<Record<string, string>> = {
  "\\": "\\textbackslash{}",
  "^": "\\textasciicircum{}",
  "~": "\\textasciitilde{}",
  "<": "\\textless{}",
  ">": "\\textgreater{}",
  "|": "\\textbar{}",
  "[": "{[}",
  "*": "{*}",
};
const escaped = (text: string): string =>
  text.replace(/\s+/g, " ").replace(/[\\^~<>|[*&%$#_{}]/g, (own) => SPELLED[own] ?? `\\${own}`);

function unitOf(unit: string): string {
  return escaped(unit)
    .replace(/\b1e(-?\d+)/g, (_, power: string) => `$10^{${power}}$`)
    .replace(/\\textasciicircum\{\}(-?\d+)/g, (_, power: string) => `$^{${power}}$`);
}

function valueOf(interval: TableRow["interval"]): string {
  if (!interval.every(Number.isFinite)) return "--";
  const { value, toLower, toUpper, both, power } = offsetsOf(...interval);
  const text = both ? `${value} \\pm ${both}` : `${value}^{${toUpper}}_{${toLower}}`;
  return power === undefined ? `$${text}$` : `$(${text}) \\times 10^{${power}}$`;
}

/** It needs no package. */
export function latexTable(rows: readonly TableRow[]): string {
  const lines = rows.map(
    ({ name, unit, interval }) => `${escaped(name)} & ${valueOf(interval)} & ${unitOf(unit)} \\\\`,
  );
  return [
    "\\begin{tabular}{lll}",
    "\\hline",
    "Parameter & Value & Unit \\\\",
    "\\hline",
    ...lines,
    "\\hline",
    "\\end{tabular}",
    "",
  ].join("\n");
}
