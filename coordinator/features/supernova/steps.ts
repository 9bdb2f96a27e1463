// The step-by-step functions of the library, which work on the caller's points. index.ts has checked their options.
import { InputError, withErrorPrefix } from "../../../shared/errors.js";
import { parseUncertainValue } from "../../../shared/sampling/uncertain-value.js";
import { SCALING_EXPONENTS } from "../../../shared/supernova/density.js";
import {
  fromQuotedLimit,
  fromSamples,
  isDetection,
  isLimit,
  type Measurement,
  type TimedMeasurement,
} from "../../../shared/supernova/measurement.js";
import { exactValue, type Interval, MPC_PARSER, NUMBER_PARSER } from "../../../shared/value-with-errors.js";
import { suggest } from "../../../shared/text.js";
import { SEED } from "../../options/common.js";
import { withDefaults } from "../../options/declaration.js";
import { checkAfterExplosion, inTimeOrder, withTime } from "./epoch.js";
import { type DensityModel, epochDensities, fitDensityProfiles } from "./fits/mass-loss.js";
import { fitPowerLawInTime } from "./fits/power-laws.js";
import { checkDistance, distanceAtRedshift } from "./input/distance.js";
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

function measurementOf(point: SupernovaPoint): Measurement {
  const { loErr, hiErr, priorIndex, underLaw, curve, isUpperLimit } = point;
  if (point.samples) {
    const samples = Float64Array.from(point.samples);
    if (samples.length >= MIN_POSTERIOR_SAMPLES && samples.every((sample) => sample > 0 && sample < Infinity))
      return { ...fromSamples(samples, priorIndex), underLaw };
    throw new InputError(`it needs at least ${MIN_POSTERIOR_SAMPLES} samples, all of them finite and above 0.`);
  }
  const value = withErrorPrefix("value", () => parsePositive(point.value));
  if (curve) return { value, loErr: NaN, hiErr: NaN, curve };
  if (isUpperLimit) return fromQuotedLimit(value, UPPER_LIMIT_SIGMAS);
  const parseError = (error: unknown): number => withErrorPrefix("its error", () => Math.abs(parseQuantity(error)));
  return { value, loErr: parseError(loErr ?? hiErr ?? 0), hiErr: parseError(hiErr ?? loErr ?? 0) };
}

/** Checks the points and puts them in time order. */
function parsePoints(points: readonly SupernovaPoint[], { needErrors }: { needErrors: boolean }): TimedMeasurement[] {
  const measurements = points.map((point, i) =>
    withErrorPrefix(`point ${i + 1}`, () => {
      checkPointKeys(point);
      const time = withErrorPrefix("time", () => parseQuantity(point.time));
      const timeErr = withErrorPrefix("timeErr", () => Math.abs(parseQuantity(point.timeErr ?? 0)));
      checkAfterExplosion(time);
      const measurement = measurementOf(point);
      if (needErrors && !isDetection(measurement) && !isLimit(measurement))
        throw new InputError("it has no error on one side or both, so a fit cannot weight it. Give loErr and hiErr.");
      return withTime({ time, timeErr }, measurement);
    }),
  );
  return inTimeOrder(measurements, ({ value, loErr, hiErr, timeErr }) => [value, loErr, hiErr, timeErr].join());
}

/** An earlier explosion makes every epoch older, so the two errors change sides. */
function timeShiftOf(options: SharedOptions): Interval {
  const [earlier, later = earlier] = [withDefaults(SHARED_OPTIONS, options).explosionErr].flat();
  return { value: 0, loErr: later, hiErr: earlier };
}

function densityModelOf(options: MediumOptions): DensityModel {
  const { distance, vShock, vWind, muE, muIon, radiusRatio, fillingFactor } = withDefaults(MEDIUM_OPTIONS, options);
  withErrorPrefix('"vWind"', () => checkWindSpeed(vWind, vShock));
  return {
    distanceMpc: withErrorPrefix("distance", () => checkDistance(parseUncertainValue(distance, MPC_PARSER))),
    timeShift: timeShiftOf(options),
    medium: { vShock, vWind, muE, muIon, radiusRatio, fillingFactor },
  };
}

export async function powerLawOfPoints(
  points: readonly SupernovaPoint[],
  options: PowerLawOptions,
): Promise<PowerLawFit> {
  const measurements = parsePoints(points, { needErrors: true });
  // The caller's values are taken to depend on neither the distance nor the time, as is true of a temperature.
  const sharedErrors = { distanceMpc: exactValue(1), timeShift: timeShiftOf(options) };
  const law = await fitPowerLawInTime(measurements, SCALING_EXPONENTS.temperature, sharedErrors, options, options.exp);
  if (law) return law.summary;
  throw new InputError('a power law needs two detections at different times, or one if "exp" is given.');
}

export function densitiesOfNorms(norms: readonly SupernovaPoint[], options: MediumOptions): EpochDensity[] {
  const measurements = parsePoints(norms, { needErrors: false });
  return epochDensities(measurements, densityModelOf(options), options.seed ?? SEED.default());
}

export async function massLossOfNorms(norms: readonly SupernovaPoint[], options: MediumOptions): Promise<MassLoss> {
  const measurements = parsePoints(norms, { needErrors: true });
  const fits = await fitDensityProfiles(measurements, densityModelOf(options), options.seed ?? SEED.default());
  return fits.summary;
}

export function distanceOfRedshift(redshift: Uncertain, options: DistanceOptions): Interval {
  const { value, loErr, hiErr } = withErrorPrefix("redshift", () =>
    distanceAtRedshift(parseUncertainValue(redshift, NUMBER_PARSER), withDefaults(DISTANCE_OPTIONS, options)),
  );
  return { value, loErr, hiErr };
}
