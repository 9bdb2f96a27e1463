// The step-by-step functions of the library, which work on the caller's points. index.ts has checked their options.
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import { Notices } from "../../../shared/notices.js";
import { parseUncertainValue, type UncertainValue } from "../../../shared/sampling/uncertain-value.js";
import { SCALING_EXPONENTS } from "../../../shared/supernova/density.js";
import { timeShiftOf } from "../../../shared/supernova/shared-errors.js";
import {
  fromQuotedLimit,
  fromSamples,
  isDetection,
  isLimit,
  type Measurement,
  type TimedMeasurement,
} from "../../../shared/supernova/measurement.js";
import {
  attachErrors,
  exactValue,
  type Interval,
  MPC_PARSER,
  NUMBER_PARSER,
} from "../../../shared/value-with-errors.js";
import { suggest } from "../../../shared/text.js";
import { SEED } from "../../options/common.js";
import { withDefaults } from "../../options/declaration.js";
import { warnOfCall } from "../../options/unused.js";
import { checkAfterExplosion, inTimeOrder, withTime } from "./epoch.js";
import { type DensityModel, epochDensities, fitDensityProfiles } from "./fits/mass-loss.js";
import { fitPowerLawInTime } from "./fits/power-laws.js";
import { checkDistance, distanceAtRedshift, UNUSED_MATTER_DENSITY } from "./input/distance.js";
import { checkWindSpeed } from "./input/medium.js";
import { isMapping, parsePositive, parseQuantity, quoted } from "../../../shared/quantities.js";
import {
  DISTANCE_OPTIONS,
  type DistanceOptions,
  MEDIUM_OPTIONS,
  type MediumOptions,
  type PowerLawOptions,
  SHARED_OPTIONS,
  type SharedOptions,
  type SupernovaPoint,
  type Uncertain,
} from "./options.js";
import type { EpochDensity, MassLoss, PowerLawFit } from "./results.js";

const POINT_KEYS = [
  "time",
  "timeErr",
  "value",
  "loErr",
  "hiErr",
  "samples",
  "priorIndex",
  "underLaw",
  "curve",
  "isUpperLimit",
] satisfies (keyof SupernovaPoint)[];
const MIN_POSTERIOR_SAMPLES = 50;
const UPPER_LIMIT_SIGMAS = 3;

function checkPointKeys(point: unknown): void {
  if (!isMapping(point))
    throw new InputError(`${quoted(point)} is not a point. Write it as { time: 13, value: 34, loErr: 5, hiErr: 8 }.`);
  for (const [key, value] of Object.entries(point))
    if (value !== undefined && !POINT_KEYS.some((known) => known === key))
      throw new InputError(`unknown key "${key}". ${suggest(key, POINT_KEYS)}`);
}

function measurementOf(point: SupernovaPoint, warn: (text: string) => void): Measurement {
  const { loErr, hiErr, priorIndex, underLaw, curve, isUpperLimit } = point;
  if (point.samples) {
    if (isUpperLimit) warn('"isUpperLimit" has no effect beside "samples". For a limit, give only its "value".');
    const samples = Float64Array.from(point.samples);
    if (samples.length >= MIN_POSTERIOR_SAMPLES && samples.every((sample) => sample > 0 && sample < Infinity))
      return { ...fromSamples(samples, priorIndex), underLaw };
    throw new InputError(`it needs at least ${MIN_POSTERIOR_SAMPLES} samples, all of them finite and above 0.`);
  }
  if (point.value === undefined)
    throw new InputError(
      'it has no "value" or "samples". The norm of an epoch without bremsstrahlung has neither: leave that epoch out.',
    );
  const value = withErrorPrefix("value", () => parsePositive(point.value));
  if (curve) return { value, loErr: NaN, hiErr: NaN, curve };
  if (isUpperLimit) return fromQuotedLimit(value, UPPER_LIMIT_SIGMAS);
  if (Number(loErr) > 0 && Number(hiErr) < 0)
    warn("hiErr is negative and loErr positive. The names were followed, and not the signs.");
  const parseError = (error: unknown): number => withErrorPrefix("its error", () => Math.abs(parseQuantity(error)));
  return { value, loErr: parseError(loErr ?? hiErr ?? 0), hiErr: parseError(hiErr ?? loErr ?? 0) };
}

/** Checks the points and puts them in time order. */
function parsePoints(
  points: readonly SupernovaPoint[],
  { needErrors }: { needErrors: boolean },
  notices: Notices,
): TimedMeasurement[] {
  const measurements = points.map((point, i) =>
    withErrorPrefix(`point ${i + 1}`, () => {
      checkPointKeys(point);
      const time = withErrorPrefix("time", () => parseQuantity(point.time));
      const timeErr = withErrorPrefix("timeErr", () => Math.abs(parseQuantity(point.timeErr ?? 0)));
      checkAfterExplosion(time);
      const measurement = measurementOf(point, (text) => notices.warn(`point ${i + 1}: ${text}`));
      if (needErrors && !isDetection(measurement) && !isLimit(measurement))
        throw new InputError("it has no error on one side or both, so a fit cannot weight it. Give loErr and hiErr.");
      return withTime({ time, timeErr }, measurement);
    }),
  );
  return inTimeOrder(measurements, ({ value, loErr, hiErr, timeErr }) => [value, loErr, hiErr, timeErr].join());
}

function parseUncertain(key: string, notices: Notices, parse: () => UncertainValue): UncertainValue {
  const uncertain = withErrorPrefix(key, parse);
  if (uncertain.warning) notices.warn(`${key}: ${uncertain.warning}`);
  return uncertain;
}

function parseTimeShift(options: SharedOptions, notices: Notices): UncertainValue {
  const { explosionErr } = withDefaults(SHARED_OPTIONS, options);
  return timeShiftOf(parseUncertain("explosionErr", notices, () => attachErrors(0, explosionErr, NUMBER_PARSER)));
}

function densityModelOf(options: MediumOptions, notices: Notices): DensityModel {
  const { distance, vShock, vWind, muE, muIon, radiusRatio, fillingFactor } = withDefaults(MEDIUM_OPTIONS, options);
  withErrorPrefix('"vWind"', () => checkWindSpeed(vWind, vShock));
  return {
    distanceMpc: parseUncertain("distance", notices, () => checkDistance(parseUncertainValue(distance, MPC_PARSER))),
    timeShift: parseTimeShift(options, notices),
    medium: { vShock, vWind, muE, muIon, radiusRatio, fillingFactor },
  };
}

/** For a result that has no list of warnings. */
function emitWarnings({ warnings }: Notices, options: SharedOptions): void {
  for (const text of warnings) warnOfCall(options, text);
}

/** Puts the input's warnings before the fit's own, and passes them all to `onNotice`. */
function withWarnings<Fit extends Pick<MassLoss, "warnings">>(
  fit: Fit,
  notices: Notices,
  { onNotice }: SharedOptions,
): Fit {
  const warnings = [...notices.warnings, ...fit.warnings];
  for (const text of warnings) onNotice?.({ level: "warning", text });
  return Object.assign(fit, { warnings });
}

export async function powerLawOfPoints(
  points: readonly SupernovaPoint[],
  options: PowerLawOptions,
): Promise<PowerLawFit> {
  const notices = new Notices();
  const measurements = parsePoints(points, { needErrors: true }, notices);
  // The caller's values are taken to depend on neither the distance nor the time, as is true of a temperature.
  const sharedErrors = { distanceMpc: exactValue(1), timeShift: parseTimeShift(options, notices) };
  const law = await fitPowerLawInTime(measurements, SCALING_EXPONENTS.temperature, sharedErrors, options, options.exp);
  if (law) return withWarnings(law.summary, notices, options);
  throw new InputError('a power law needs two detections at different times, or one if "exp" is given.');
}

export function densitiesOfNorms(norms: readonly SupernovaPoint[], options: MediumOptions): EpochDensity[] {
  const notices = new Notices();
  const measurements = parsePoints(norms, { needErrors: false }, notices);
  const model = densityModelOf(options, notices);
  emitWarnings(notices, options);
  return epochDensities(measurements, model, options.seed ?? SEED.default());
}

export async function massLossOfNorms(norms: readonly SupernovaPoint[], options: MediumOptions): Promise<MassLoss> {
  const notices = new Notices();
  const measurements = parsePoints(norms, { needErrors: true }, notices);
  const fits = await fitDensityProfiles(measurements, densityModelOf(options, notices), options.seed ?? SEED.default());
  return withWarnings(fits.summary, notices, options);
}

export function distanceOfRedshift(redshift: Uncertain, options: DistanceOptions): Interval {
  const notices = new Notices();
  const cosmology = withDefaults(DISTANCE_OPTIONS, options);
  const parsed = parseUncertain("redshift", notices, () => parseUncertainValue(redshift, NUMBER_PARSER));
  const { value, loErr, hiErr } = withErrorPrefix("redshift", () => distanceAtRedshift(parsed, cosmology));
  if (cosmology.relation === "doppler" && options.Omega_m !== undefined) notices.warn(UNUSED_MATTER_DENSITY);
  emitWarnings(notices, options);
  return { value, loErr, hiErr };
}
