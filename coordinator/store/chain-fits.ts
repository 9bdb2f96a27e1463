// chain.fits: the equal-weight samples in XSPEC's chain format.
import { writeFits } from "../../shared/fits/write.js";
import type { Outcome } from "../../shared/sampling/results.js";
import { RUN_FILES } from "./run-files.js";

/** A FITS table has at most 999 columns, and one is FIT_STATISTIC. */
const MAX_PARAMETERS = 998;
/** Leaves room for the number within the 68 characters of a FITS header string. */
const MAX_NAME_LENGTH = 60;

/** A sampled parameter as XSPEC knows it. `number` counts from 1, over frozen ones too. */
export interface ChainColumn {
  readonly name: string;
  readonly number: number;
  readonly unit?: string;
}

/**
 * Returns `{ "chain.fits": content }`, or `{}` if there are too many parameters. By default, columns are numbered in
 * order.
 */
export function chainFile(
  { points: { layout, rows }, equalWeightRows }: Outcome,
  xspecColumns?: readonly ChainColumn[],
): Outcome["files"] {
  if (layout.dimensions > MAX_PARAMETERS) return {};
  const valuesAt = (offset: number): Float64Array =>
    Float64Array.from(equalWeightRows, (row) => rows[row * layout.width + offset]);
  const columns = (
    xspecColumns ?? layout.names.slice(0, layout.dimensions).map((name, k): ChainColumn => ({ name, number: k + 1 }))
  )
    .map((column, k) => ({ ...column, values: valuesAt(layout.theta + k) }))
    .sort((a, b) => a.number - b.number)
    .map(({ name, number, unit, values }) => ({
      name: `${name.replace(/\W/g, "_").slice(0, MAX_NAME_LENGTH)}__${number}`,
      type: "D" as const,
      unit,
      values,
    }));
  const statistic = { name: "FIT_STATISTIC", type: "D", values: valuesAt(0).map((logL) => -2 * logL) } as const;
  const table = { name: "CHAIN", keywords: { TEMPR001: 1, STROW001: 1 }, columns: [...columns, statistic] };
  return { [RUN_FILES.chain]: [writeFits([table])] };
}
