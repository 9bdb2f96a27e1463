// chain.fits: the equal-weight samples in XSPEC's chain format.
import { writeFits } from "../../shared/fits/write.js";
import type { Outcome } from "../../shared/sampling/results.js";
import { RUN_FILES } from "./run-files.js";

/** A FITS table has at most 999 columns, and one is FIT_STATISTIC. */
const MAX_PARAMETERS = 998;
/** Leaves room for the model and number within the 68 characters of a FITS header string. */
const MAX_NAME_LENGTH = 56;

/** A sampled parameter as XSPEC knows it. `number` counts from 1, over frozen ones too. */
export interface ChainColumn {
  readonly name: string;
  readonly number: number;
  readonly unit?: string;
  /** The name of a second model, whose parameters have numbers of their own. */
  readonly model?: string;
}

/** "NAME__NUMBER" or "NAME__MODEL__NUMBER". XSPEC splits this at each "__", and a FITS header holds only ASCII. */
function columnName({ name, model, number }: ChainColumn): string {
  const label = name
    .slice(0, MAX_NAME_LENGTH)
    .replace(/[^ -~]/g, "_")
    .replace(/_+/g, "_")
    .replace(/_$/, "");
  return [label || "p", model, number].filter(Boolean).join("__");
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
    xspecColumns ??
    layout.names
      .slice(0, layout.dimensions)
      .map((name, k): ChainColumn => ({ name: name.replace(/\W/g, "_"), number: k + 1 }))
  )
    .map((column, k) => ({ ...column, values: valuesAt(layout.theta + k) }))
    .sort((a, b) => Number(Boolean(a.model)) - Number(Boolean(b.model)) || a.number - b.number)
    .map(({ values, ...column }) => ({
      name: columnName(column),
      type: "D" as const,
      unit: column.unit || undefined,
      values,
    }));
  const statistic = { name: "FIT_STATISTIC", type: "D", values: valuesAt(0).map((logL) => -2 * logL) } as const;
  const table = { name: "CHAIN", keywords: { TEMPR001: 1, STROW001: 1 }, columns: [...columns, statistic] };
  return { [RUN_FILES.chain]: [writeFits([table])] };
}
