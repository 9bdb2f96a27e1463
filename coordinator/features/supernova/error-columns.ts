// XSNAP's three columns for a value with errors: X, lo_X_err and hi_X_err.
import type { Interval } from "../../../shared/value-with-errors.js";
import type { WithErrors } from "./results.js";

/** A quantity that an epoch does not have. */
export const MISSING_VALUE: Interval = { value: NaN, loErr: NaN, hiErr: NaN };

/** The columns of `factor` times the interval. The errors of an upper limit, which are NaN, become null. */
export function errorColumns<Name extends string, Err = number>(
  name: Name,
  { value, loErr, hiErr }: Interval,
  factor = 1,
): WithErrors<Name, NoInfer<Err>> {
  const [lo, hi] = [loErr, hiErr].map((error) => (Number.isNaN(error) ? null : factor * error));
  return { [name]: factor * value, [`lo_${name}_err`]: lo, [`hi_${name}_err`]: hi } as WithErrors<Name, Err>;
}

/** The inverse of `errorColumns`. A column that is missing or null gives NaN. */
export function intervalFromColumns(row: object, name: string): Interval {
  const [value, loErr, hiErr] = [name, `lo_${name}_err`, `hi_${name}_err`].map(
    (key) => (row as Record<string, number | null>)[key] ?? NaN,
  );
  return { value, loErr, hiErr };
}
