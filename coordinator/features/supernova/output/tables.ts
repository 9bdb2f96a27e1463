// The results as CSV, under XSNAP's names for the columns.
import { Purpose, Rng } from "../../../../shared/numerics/random.js";
import { POWERS } from "../../../../shared/supernova/density.js";
import { type Interval, isLimit, type Measurement } from "../../../../shared/supernova/measurement.js";
import { withAllErrors } from "../../../../shared/supernova/shared-errors.js";
import { mixedCsv } from "../../../store/text-tables.js";
import { type Epoch, type Fluxes, NORM, RATES, timed } from "../epoch.js";
import { named } from "../fits/power-laws.js";
import type { PowerLawFit, Supernova, SupernovaEpoch } from "../options.js";
import { FREE_KT } from "../input/table-epochs.js";
import type { SupernovaFile } from "../input/supernova-file.js";
import { EPOCH_TABLES } from "../input/table-rows.js";

export const RESULT_TABLES = {
  density: "density.csv",
  massLoss: "mass_loss.csv",
  profile: "density_profile.csv",
  lumin: "lumin_fit.csv",
  temperature: "temperature_fit.csv",
  predictions: "predictions.csv",
} as const;

type Tables = Record<string, Iterable<string> | undefined>;
type Circumstances = Pick<
  SupernovaEpoch,
  | "obs_time"
  | "instrument"
  | "upper_limit"
  | Extract<keyof SupernovaEpoch, `${string}time_since_explosion${string}` | "obs_time_err">
>;

/** Each row has every column that any has. Undefined without rows. */
function csvOf(rows: readonly object[]): Iterable<string> | undefined {
  const filled = rows.map((row) => new Map<string, unknown>(Object.entries(row)));
  const names = [
    ...new Set(
      filled.flatMap((row) =>
        [...row].flatMap(([name, value]) => (value === undefined || (value && typeof value === "object") ? [] : name)),
      ),
    ),
  ];
  const cellOf = (value: unknown): string | number => {
    // pandas would take a long row of digits for an integer, and one that is too large for text.
    if (typeof value === "number") return Math.abs(value) >= 1e9 ? value.toExponential() : value;
    return typeof value === "boolean" ? Number(value) : typeof value === "string" ? value : NaN;
  };
  return rows.length > 0
    ? mixedCsv(filled.map((row) => names.map((name) => [name, cellOf(row.get(name))] as const)))
    : undefined;
}

/** The errors of the time since the explosion have the explosion's in them. */
export function circumstancesOf(
  { mjd, time, timeErr, instrument, parameters }: Epoch,
  { delay }: SupernovaFile,
): Circumstances {
  const [loErr, hiErr] = [delay.loErr, delay.hiErr].map((own) => Math.hypot(own, timeErr));
  const age = named("time_since_explosion", { value: time, loErr, hiErr });
  return {
    obs_time: mjd ?? null,
    obs_time_err: timeErr,
    time_since_explosion: time,
    time_since_explosion_err: (loErr + hiErr) / 2,
    instrument,
    lo_time_since_explosion_err: age.lo_time_since_explosion_err,
    hi_time_since_explosion_err: age.hi_time_since_explosion_err,
    upper_limit: isLimit(parameters[NORM]),
  };
}

/** With the distance's error. */
export function luminosities(
  epochs: readonly Epoch[],
  supernova: SupernovaFile,
  seed: number,
): (Interval | undefined)[] {
  return epochs.map(
    (epoch, i) =>
      epoch.lumin &&
      withAllErrors(
        timed(epoch, epoch.lumin),
        POWERS.luminosity,
        supernova,
        epochs[0].time,
        new Rng(seed, Purpose.distance, i + 1),
      ),
  );
}

export function epochTables(epochs: readonly Epoch[], supernova: SupernovaFile, seed: number): Tables {
  const lumin = luminosities(epochs, supernova, seed);
  const all = (own: Readonly<Record<string, Measurement | undefined>>): object =>
    Object.assign(
      {},
      ...Object.entries(own).map(([name, measurement]) => measurement && named(name, measurement)),
    ) as object;
  const table = (cellsOf: (epoch: Epoch, i: number) => object | undefined): Iterable<string> | undefined => {
    const cells = epochs.map(cellsOf);
    const blank = Object.fromEntries(cells.flatMap((own) => Object.keys(own ?? {})).map((name) => [name, null]));
    if (!cells.some(Boolean)) return undefined;
    return csvOf(
      epochs.map((epoch, i) => ({
        data: epoch.name,
        model: epoch.model,
        ...blank,
        ...cells[i],
        ...circumstancesOf(epoch, supernova),
      })),
    );
  };
  const fluxes = (own?: Fluxes): object | undefined => own && all({ ...own });
  return {
    [EPOCH_TABLES.params]: table(({ parameters, freeKT }) => all({ ...parameters, [FREE_KT]: freeKT })),
    [EPOCH_TABLES.absorbed]: table(({ absorbed }) => fluxes(absorbed)),
    [EPOCH_TABLES.unabsorbed]: table(({ unabsorbed }) => fluxes(unabsorbed)),
    [EPOCH_TABLES.lumin]: table((_, i) => lumin[i] && named("lumin", lumin[i])),
    [EPOCH_TABLES.counts]: table(
      ({ rates }) => rates && Object.fromEntries(RATES.map((name) => [name, rates[name] ?? null])),
    ),
  };
}

export function resultTables(result: Supernova): Tables {
  const { epochs, mass_loss, density_profile, lumin_fit, temperature_fit, predictions } = result;
  const model = [...new Set(epochs.map((own) => own.model))].join("; ");
  const law = (fit: PowerLawFit | null): Iterable<string> | undefined => csvOf(fit ? [{ model, ...fit }] : []);
  const columns = ["data", "model", "time_since_explosion", "time_since_explosion_err", "radius", "emission_measure"]
    .concat(["rho", "mdot", "m_dot"].flatMap((name) => [name, `lo_${name}_err`, `hi_${name}_err`]))
    .concat(["instrument", "upper_limit"]) as (keyof SupernovaEpoch)[];
  return {
    [RESULT_TABLES.density]: csvOf(
      epochs.map((epoch) => Object.fromEntries(columns.map((name) => [name, epoch[name]]))),
    ),
    [RESULT_TABLES.massLoss]: csvOf(mass_loss ? [mass_loss] : []),
    [RESULT_TABLES.profile]: csvOf(density_profile ? [density_profile] : []),
    [RESULT_TABLES.lumin]: law(lumin_fit),
    [RESULT_TABLES.temperature]: law(temperature_fit),
    [RESULT_TABLES.predictions]: csvOf(predictions),
  };
}
