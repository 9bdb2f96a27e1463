// The results as CSV, under XSNAP's names for the columns.
import { Purpose, Rng } from "../../../../shared/numerics/random.js";
import { SCALING_EXPONENTS } from "../../../../shared/supernova/density.js";
import type { Measurement } from "../../../../shared/supernova/measurement.js";
import type { Interval } from "../../../../shared/value-with-errors.js";
import { withAllErrors } from "../../../../shared/supernova/shared-errors.js";
import { mixedCsv } from "../../../store/text-tables.js";
import { type Epoch, type Fluxes, RATE_COLUMNS, withTime } from "../epoch.js";
import { errorColumns } from "../error-columns.js";
import type { SupernovaFile } from "../input/supernova-file.js";
import { FREE_KT_COLUMN } from "../input/table-epochs.js";
import { EPOCH_TABLES } from "../input/table-rows.js";
import type { PowerLawFit, Supernova, SupernovaEpoch } from "../results.js";

export const RESULT_TABLES = {
  density: "density.csv",
  massLoss: "mass_loss.csv",
  profile: "density_profile.csv",
  lumin: "lumin_fit.csv",
  temperature: "temperature_fit.csv",
  predictions: "predictions.csv",
} as const;

/** The text of each table, by its file's name. A table that has no content is undefined. */
type Tables = Record<string, Iterable<string> | undefined>;
type ObservationColumns = Pick<
  SupernovaEpoch,
  | "obs_time"
  | "instrument"
  | "upper_limit"
  | Extract<keyof SupernovaEpoch, `${string}time_since_explosion${string}` | "obs_time_err">
>;

/** Larger numbers get an exponent. pandas reads a long row of digits as an integer, or as text if that overflows. */
const MIN_EXPONENTIAL_NUMBER = 1e9;

function cellOf(value: unknown): string | number {
  if (typeof value === "number") return Math.abs(value) >= MIN_EXPONENTIAL_NUMBER ? value.toExponential() : value;
  if (typeof value === "boolean") return Number(value);
  return typeof value === "string" ? value : NaN;
}

/** A table with every column that any row has, apart from lists and objects. Undefined if there are no rows. */
function csvOf(rows: readonly object[]): Iterable<string> | undefined {
  if (rows.length === 0) return undefined;
  const isCell = (value: unknown): boolean => value === null || (value !== undefined && typeof value !== "object");
  const cellsByRow = rows.map((row) => new Map<string, unknown>(Object.entries(row)));
  const names = [
    ...new Set(cellsByRow.flatMap((cells) => [...cells.keys()].filter((name) => isCell(cells.get(name))))),
  ];
  return mixedCsv(cellsByRow.map((cells) => names.map((name) => [name, cellOf(cells.get(name))] as const)));
}

/**
 * The columns that end each of XSNAP's tables. The errors of the time since the explosion include that of the
 * explosion's date.
 */
export function observationColumns(
  { mjd, time, timeErr, instrument, isLimit }: Epoch,
  { timeShift }: SupernovaFile,
): ObservationColumns {
  const [loErr, hiErr] = [timeShift.loErr, timeShift.hiErr].map((shiftErr) => Math.hypot(shiftErr, timeErr));
  const age = errorColumns("time_since_explosion", { value: time, loErr, hiErr });
  return {
    obs_time: mjd ?? null,
    obs_time_err: timeErr,
    time_since_explosion: time,
    time_since_explosion_err: (loErr + hiErr) / 2,
    instrument,
    lo_time_since_explosion_err: age.lo_time_since_explosion_err,
    hi_time_since_explosion_err: age.hi_time_since_explosion_err,
    upper_limit: isLimit,
  };
}

/** Each epoch's luminosity, with the distance's error included. */
export function luminositiesWithAllErrors(
  epochs: readonly Epoch[],
  supernova: SupernovaFile,
  seed: number,
): (Interval | undefined)[] {
  return epochs.map(
    (epoch, i) =>
      epoch.lumin &&
      withAllErrors(
        withTime(epoch, epoch.lumin),
        SCALING_EXPONENTS.luminosity,
        supernova,
        epochs[0].time,
        new Rng(seed, Purpose.distance, i + 1),
      ),
  );
}

/** XSNAP's five tables, each with a row for every epoch. */
export function epochTables(epochs: readonly Epoch[], supernova: SupernovaFile, seed: number): Tables {
  const lumin = luminositiesWithAllErrors(epochs, supernova, seed);
  const measurementColumns = (measurements: Readonly<Record<string, Measurement | undefined>>): object =>
    Object.assign(
      {},
      ...Object.entries(measurements).map(([name, measurement]) => measurement && errorColumns(name, measurement)),
    ) as object;
  const table = (cellsOf: (epoch: Epoch, i: number) => object | undefined): Iterable<string> | undefined => {
    const cells = epochs.map(cellsOf);
    const blank = Object.fromEntries(cells.flatMap((row) => Object.keys(row ?? {})).map((name) => [name, null]));
    if (Object.keys(blank).length === 0) return undefined;
    return csvOf(
      epochs.map((epoch, i) => ({
        data: epoch.name,
        model: epoch.model,
        ...blank,
        ...cells[i],
        ...observationColumns(epoch, supernova),
      })),
    );
  };
  const fluxColumns = (epochFluxes?: Fluxes): object | undefined =>
    epochFluxes && measurementColumns({ ...epochFluxes });
  return {
    [EPOCH_TABLES.params]: table(({ parameters, freeKT }) =>
      measurementColumns({ ...parameters, [FREE_KT_COLUMN]: freeKT }),
    ),
    [EPOCH_TABLES.absorbed]: table(({ absorbed }) => fluxColumns(absorbed)),
    [EPOCH_TABLES.unabsorbed]: table(({ unabsorbed }) => fluxColumns(unabsorbed)),
    [EPOCH_TABLES.lumin]: table((_, i) => lumin[i] && errorColumns("lumin", lumin[i])),
    [EPOCH_TABLES.counts]: table(
      ({ rates }) => rates && Object.fromEntries(RATE_COLUMNS.map((name) => [name, rates[name] ?? null])),
    ),
  };
}

/** The densities, the fits to all epochs, and the predictions. */
export function resultTables(result: Supernova): Tables {
  const { epochs, mass_loss, density_profile, lumin_fit, temperature_fit, predictions } = result;
  const powerLawTable = (fit: PowerLawFit | null, column: keyof SupernovaEpoch): Iterable<string> | undefined => {
    const models = new Set(epochs.filter((epoch) => epoch[column] !== undefined).map((epoch) => epoch.model));
    return csvOf(fit ? [{ model: [...models].join("; "), ...fit }] : []);
  };
  const columns = ["data", "model", "time_since_explosion", "time_since_explosion_err", "radius", "emission_measure"]
    .concat(["rho", "mdot", "m_dot"].flatMap((name) => [name, `lo_${name}_err`, `hi_${name}_err`]))
    .concat(["instrument", "upper_limit"]) as (keyof SupernovaEpoch)[];
  return {
    [RESULT_TABLES.density]: csvOf(
      epochs
        .filter(({ rho }) => rho > 0)
        .map((epoch) => Object.fromEntries(columns.map((name) => [name, epoch[name]]))),
    ),
    [RESULT_TABLES.massLoss]: csvOf(mass_loss ? [mass_loss] : []),
    [RESULT_TABLES.profile]: csvOf(density_profile ? [density_profile] : []),
    [RESULT_TABLES.lumin]: powerLawTable(lumin_fit, "lumin"),
    [RESULT_TABLES.temperature]: powerLawTable(temperature_fit, "bremss_kT"),
    [RESULT_TABLES.predictions]: csvOf(predictions),
  };
}
