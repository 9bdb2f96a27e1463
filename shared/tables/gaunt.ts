// Gaunt factors of hydrogen and helium, from scripts/tables/gaunt.py.
import { readFileSync } from "node:fs";
import { installedFile } from "../installation.js";

export interface GauntTable {
  /** The first and last node of an evenly spaced grid in ln(E / kT). */
  readonly logX: readonly [number, number];
  readonly kT: readonly number[];
  /** gaunt[i][j] is the factor at the temperature kT[i] and the j-th node in ln(E / kT). */
  readonly gaunt: readonly (readonly number[])[];
}

let table: GauntTable | undefined;

/** The table, with the `step` between its nodes in ln(E / kT). */
export function gauntTable(): GauntTable & { step: number } {
  table ??= JSON.parse(readFileSync(installedFile("shared/tables/gaunt.json"), "utf8")) as GauntTable;
  return { ...table, step: (table.logX[1] - table.logX[0]) / (table.gaunt[0].length - 1) };
}
