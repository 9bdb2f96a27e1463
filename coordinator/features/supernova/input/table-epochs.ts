// Epochs from XSNAP's tables, or from ours.
import { InputError, within } from "../../../../shared/errors.js";
import type { Notices } from "../../../../shared/notices.js";
import { normalQuantile } from "../../../../shared/numerics/special.js";
import {
  fromBareLimit,
  isDetection,
  isLimit,
  type Measurement,
  powered,
} from "../../../../shared/supernova/measurement.js";
import { hasErrors } from "../../../../shared/supernova/shared-errors.js";
import { formatNumber, parseNumber } from "../../../../shared/text.js";
import { sphereCm2 } from "../../../../shared/xray/derived/cosmology.js";
import {
  checkAfterExplosion,
  checkOneBremsstrahlung,
  type Epoch,
  type EpochHead,
  type Fluxes,
  inTimeOrder,
  KT,
  NORM,
  RATES,
} from "../epoch.js";
import type { SupernovaFile } from "./supernova-file.js";
import { bremsstrahlungIn, plainColumn, type Row } from "./table-rows.js";
import { flagOf, mjdOf } from "./values.js";

export const FREE_KT = `free_${KT}`;
/** Columns with errors that are no parameters of a model. */
const NO_PARAMETER =
  /^((unabsorbed_)?(flux|phot)|lumin|rho|m_?dot|time_since_explosion|free_bremss_kt|bremss_(kt|norm))$/;
const LIMIT_COLUMNS = ["upper_limit", "is_upper_limit", "upperlimit", "is_limit", "limit"];
/** Two statements of one time, in days, or of one luminosity, as a share, agree within these. */
const [SAME_DAYS, SAME_SHARE] = [0.02, 0.01];

class RowReader {
  readonly isLimit: boolean;

  constructor(
    private readonly row: Row,
    private readonly limitSigmas: number,
  ) {
    const flag = LIMIT_COLUMNS.find((column) => this.text(column));
    this.isLimit =
      this.text(NORM).startsWith("<") || (flag !== undefined && within(flag, () => flagOf(this.text(flag))));
  }

  has(column: string): boolean {
    return this.row.cells.has(plainColumn(column));
  }

  text(column: string): string {
    return this.row.cells.get(plainColumn(column)) ?? "";
  }

  number(column: string): number {
    const value = parseNumber(this.text(column).replace(/^<=?/, ""));
    if (value !== undefined && Number.isFinite(value)) return value;
    if (!this.has(column)) throw new InputError(`the column "${column}" is missing. Add it.`);
    throw new InputError(
      `its "${column}" is ${this.text(column) ? `"${this.text(column)}", which is not a number` : "missing"}. Give a number.`,
    );
  }

  optional(column: string): number | undefined {
    return this.text(column) ? this.number(column) : undefined;
  }

  /** Whether the table has the quantity, or any error of it. */
  mentions(column: string): boolean {
    return [column, `lo_${column}_err`, `hi_${column}_err`].some((own) => this.has(own));
  }

  /** With XSNAP's two errors, or with one as `X_err`. */
  withErrors(column: string): Measurement {
    const value = this.number(column);
    const isEven = this.has(`${column}_err`) && !this.has(`lo_${column}_err`) && !this.has(`hi_${column}_err`);
    const [loErr, hiErr] = ["lo", "hi"].map((side) =>
      Math.abs(this.number(isEven ? `${column}_err` : `${side}_${column}_err`)),
    );
    return { value, loErr, hiErr };
  }

  /** Of what grows with the source's brightness, and so is a limit where the epoch is. */
  brightness(column: string, isFitted: boolean): Measurement {
    const value = this.number(column);
    if (!(value > 0))
      throw new InputError(
        `its "${column}" is ${value}, but must be above 0. For a non-detection, write a limit as in <1e-5.`,
      );
    if (this.isLimit || this.text(column).startsWith("<")) return fromBareLimit(value, this.limitSigmas);
    const own = this.withErrors(column);
    if (isDetection(own) || !isFitted) return own;
    throw new InputError(
      `an error of its "${column}" is 0, so a fit cannot weigh it. Give lo_${column}_err and hi_${column}_err.`,
    );
  }

  fluxes(kind: string, isFitted: boolean): Fluxes | undefined {
    const [flux, phot] = [`${kind}flux`, `${kind}phot`];
    if (!this.text(flux)) return undefined;
    return { flux: this.brightness(flux, isFitted), phot: this.text(phot) ? this.brightness(phot, false) : undefined };
  }

  temperature(column: string): Measurement | undefined {
    if (!this.text(column) && (this.has(column) || !this.mentions(column))) return undefined;
    const value = this.number(column);
    if (!(value > 0)) throw new InputError(`its "${column}" is ${value}, but must be above 0.`);
    const hasOwn = [`lo_${column}_err`, `hi_${column}_err`, `${column}_err`].some((own) => this.text(own));
    return hasOwn && !this.isLimit ? this.withErrors(column) : { value, loErr: 0, hiErr: 0 };
  }
}

/** A date and the explosion's come before a time since it, so that the file's `explosion` can be changed. */
function timeOf(
  row: RowReader,
  { explosionMjd }: SupernovaFile,
  notices: Notices,
): Pick<EpochHead, "mjd" | "time" | "timeErr"> {
  const mjd = row.text("obs_time") ? within("obs_time", () => mjdOf(row.text("obs_time"))) : undefined;
  const fromDate = mjd === undefined || explosionMjd === undefined ? undefined : mjd - explosionMjd;
  if (mjd !== undefined && fromDate === undefined && !row.has("time_since_explosion"))
    throw new InputError(
      'the column "time_since_explosion" is missing. Add it, or give "explosion" to go with "obs_time".',
    );
  const stated = fromDate === undefined ? row.number("time_since_explosion") : row.optional("time_since_explosion");
  const isMoved = fromDate !== undefined && !(Math.abs(fromDate - stated!) <= SAME_DAYS);
  if (stated !== undefined) checkAfterExplosion(stated);
  if (isMoved && stated !== undefined)
    notices.warn(
      `The table's times since the explosion are not those of an explosion at MJD ${formatNumber(explosionMjd!, 8)}. They are worked out again from obs_time.`,
    );
  const time = isMoved ? fromDate : stated!;
  checkAfterExplosion(time, explosionMjd);
  // Our tables have the explosion's error in time_since_explosion_err, and say so by having its two sides too.
  const columns = row.has("lo_time_since_explosion_err")
    ? ["obs_time_err", "time_since_explosion_err"]
    : ["time_since_explosion_err", "obs_time_err"];
  const timeErr = Math.abs(row.optional(columns[0]) ?? row.optional(columns[1]) ?? 0);
  return { mjd: mjd ?? (explosionMjd === undefined ? undefined : explosionMjd + time), time, timeErr };
}

function epochOf(given: Row, isFitted: boolean, supernova: SupernovaFile, notices: Notices): Epoch {
  const row = new RowReader(given, normalQuantile((1 + supernova.credibility) / 2));
  const model = row.text("model");
  const norms = [...given.cells].filter(([column, cell]) => /^bremss(_?\d+)?_norm$/.test(column) && cell);
  if (model) checkOneBremsstrahlung(bremsstrahlungIn(model), model);
  if (norms.length > 1) checkOneBremsstrahlung(norms.length, model || norms.map(([column]) => column).join(", "));
  const others = [...given.spelled]
    .filter(
      ([column]) =>
        !NO_PARAMETER.test(column) && row.has(`lo_${column}_err`) && parseNumber(row.text(column)) !== undefined,
    )
    .map(([column, name]) => {
      const [value, loErr, hiErr] = [column, `lo_${column}_err`, `hi_${column}_err`].map(
        (own) => parseNumber(row.text(own)) ?? NaN,
      );
      return [name, { value, loErr, hiErr }] as const;
    });
  const [kT, unabsorbed] = [row.temperature(KT), row.fluxes("unabsorbed_", isFitted)];
  if (kT && hasErrors(kT) && !isDetection(kT))
    notices.warn(`${given.label}: its temperature has an error on one side only, and is left out of the power law.`);
  const stated = row.mentions("lumin") ? row.brightness("lumin", isFitted) : undefined;
  const fromFlux = unabsorbed && powered(unabsorbed.flux, sphereCm2(supernova.distanceMpc.value));
  if (stated && fromFlux && Math.abs(stated.value / fromFlux.value - 1) > SAME_SHARE)
    notices.warn(
      "The table's luminosities are for another distance. They are worked out again from the unabsorbed fluxes.",
    );
  return {
    label: given.label,
    name: row.text("data") || row.text("name"),
    model: model || "bremss",
    instrument: row.text("instrument") || "unknown",
    ...timeOf(row, supernova, notices),
    parameters: { ...Object.fromEntries(others), ...(kT && { [KT]: kT }), [NORM]: row.brightness(NORM, isFitted) },
    freeKT: row.temperature(FREE_KT),
    absorbed: row.fluxes("", false),
    unabsorbed,
    lumin: fromFlux ?? stated,
    rates: RATES.some((column) => row.text(column))
      ? Object.fromEntries(RATES.map((column) => [column, row.optional(column)]))
      : undefined,
  };
}

/** XSNAP's errors of a luminosity have the distance's in them. That is taken out, to be counted once for all epochs. */
function withoutDistanceError(
  epochs: readonly Epoch[],
  { distanceMpc }: SupernovaFile,
  notices: Notices,
): readonly Epoch[] {
  const isStated = ({ lumin, unabsorbed }: Epoch): boolean => !unabsorbed && lumin !== undefined && !isLimit(lumin);
  if (!hasErrors(distanceMpc) || !epochs.some(isStated)) return epochs;
  const [lo, hi] = [-distanceMpc.loErr, distanceMpc.hiErr].map((shift) => (1 + shift / distanceMpc.value) ** 2 - 1);
  const reduced = epochs.map((epoch) => {
    if (!isStated(epoch)) return epoch;
    const { value, loErr, hiErr } = epoch.lumin!;
    return {
      ...epoch,
      lumin: {
        value,
        loErr: Math.sqrt(loErr ** 2 - (lo * value) ** 2),
        hiErr: Math.sqrt(hiErr ** 2 - (hi * value) ** 2),
      },
    };
  });
  const isIncluded = reduced.filter(isStated).every(({ lumin }) => isDetection(lumin!));
  notices.note(
    isIncluded
      ? "The table's errors of lumin are taken to include the distance's, as XSNAP's do."
      : "The table's errors of lumin are too small to include the distance's, which is added.",
  );
  return isIncluded ? reduced : epochs;
}

/** In time order. */
export function epochsOfRows(rows: readonly Row[], supernova: SupernovaFile, notices: Notices): Epoch[] {
  const listed = rows.map((row) => within(row.label, () => epochOf(row, rows.length > 1, supernova, notices)));
  const epochs = inTimeOrder(withoutDistanceError(listed, supernova, notices), ({ name, parameters, lumin }) =>
    JSON.stringify([name, parameters[NORM].value, lumin?.value]),
  );
  epochs.forEach(({ name, time, label }, i) => {
    if (name && name === epochs[i - 1]?.name && time === epochs[i - 1].time)
      throw new InputError(`${label}: it has two rows with a bremsstrahlung model, and would count twice. Keep one.`);
  });
  return epochs.map((epoch, i) => ({ ...epoch, name: epoch.name || `epoch ${i + 1}` }));
}
