// The steps that the library offers alone, on points from anywhere.
import { InputError, within } from "../../../shared/errors.js";
import { POWERS } from "../../../shared/supernova/density.js";
import {
  exactly,
  fromBareLimit,
  fromSamples,
  type Interval,
  isDetection,
  isLimit,
  type Measurement,
  type TimedMeasurement,
} from "../../../shared/supernova/measurement.js";
import { checkOptions } from "../../options/check.js";
import { SEED } from "../../options/common.js";
import { option } from "../../options/declaration.js";
import { valueType } from "../../options/value-types.js";
import { distanceAt, distanceIn } from "./input/distance.js";
import { checkAfterExplosion, inTimeOrder, timed } from "./epoch.js";
import { powerLaw } from "./fits/power-laws.js";
import { epochDensities, fitProfiles, type Surroundings } from "./fits/mass-loss.js";
import type {
  DistanceOptions,
  EpochDensity,
  MassLoss,
  MediumOptions,
  PowerLawFit,
  PowerLawOptions,
  SharedOptions,
  SupernovaPoint,
  Uncertain,
} from "./options.js";
import { MEDIUM_OPTIONS, mediumOf } from "./input/supernova-file.js";
import { intervalIn, numberIn, positiveIn, readerIn } from "./input/values.js";

function checkOptionNames(options: object, known: readonly string[]): void {
  const anything = option(
    valueType("anything", () => true),
    { help: "" },
  );
  checkOptions(Object.fromEntries(known.map((name) => [name, anything])), options);
}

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
];
const MIN_SAMPLES = 50;

function measurementOf({
  value,
  loErr,
  hiErr,
  samples,
  priorIndex,
  underLaw,
  curve,
  isUpperLimit,
}: SupernovaPoint): Measurement {
  if (samples) {
    const own = Float64Array.from(samples);
    if (own.length >= MIN_SAMPLES && own.every((sample) => sample > 0 && sample < Infinity))
      return { ...fromSamples(own, priorIndex), underLaw };
    throw new InputError(`it needs at least ${MIN_SAMPLES} samples, all of them finite and above 0.`);
  }
  const size = within("value", () => positiveIn(value));
  if (curve) return { value: size, loErr: NaN, hiErr: NaN, curve };
  if (isUpperLimit) return fromBareLimit(size, 3);
  const [lo, hi] = [loErr ?? hiErr ?? 0, hiErr ?? loErr ?? 0].map((own) =>
    within("its error", () => Math.abs(numberIn(own))),
  );
  return { value: size, loErr: lo, hiErr: hi };
}

function checkedPoints(points: readonly SupernovaPoint[], needErrors: boolean): TimedMeasurement[] {
  const all = points.map((point, i) =>
    within(`point ${i + 1}`, () => {
      checkOptionNames(point, POINT_KEYS);
      const [time, timeErr] = [point.time, point.timeErr ?? 0].map((own) => within("time", () => numberIn(own)));
      checkAfterExplosion(time);
      const own = measurementOf(point);
      if (needErrors && !isDetection(own) && !isLimit(own))
        throw new InputError("it has no error on one side or both, and cannot be weighed. Give loErr and hiErr.");
      return timed({ time, timeErr: Math.abs(timeErr) }, own);
    }),
  );
  return inTimeOrder(all, ({ value, loErr, hiErr, timeErr }) => [value, loErr, hiErr, timeErr].join());
}

function delayOf({ explosionErr = 0 }: SharedOptions): Interval {
  const [earlier, later = earlier] = [explosionErr]
    .flat()
    .map((own) => within("explosionErr", () => Math.abs(numberIn(own))));
  return { value: 0, loErr: later, hiErr: earlier };
}

function surroundingsOf(options: MediumOptions): [Surroundings, seed: number] {
  checkOptionNames(options ?? {}, ["distance", "explosionErr", "seed", ...MEDIUM_OPTIONS]);
  if (options?.distance === undefined) throw new InputError('there is no distance. Give "distance" in Mpc.');
  return [
    { distanceMpc: distanceIn(options.distance), delay: delayOf(options), medium: mediumOf(options) },
    SEED.type.check(options.seed ?? SEED.default(), "seed"),
  ];
}

export async function powerLawOfPoints(
  points: readonly SupernovaPoint[],
  options: PowerLawOptions,
): Promise<PowerLawFit> {
  checkOptionNames(options, ["walkers", "steps", "burnIn", "seed", "exp", "explosionErr"]);
  const exp = options.exp === undefined ? undefined : within("exp", () => numberIn(options.exp));
  const shared = { distanceMpc: exactly(1), delay: delayOf(options) };
  const law = await powerLaw(checkedPoints(points, true), POWERS.temperature, shared, options, exp);
  if (law) return law.summary;
  throw new InputError('a power law needs two detections at different times, or one if "exp" is given.');
}

export function densitiesOfNorms(norms: readonly SupernovaPoint[], options: MediumOptions): EpochDensity[] {
  return epochDensities(checkedPoints(norms, false), ...surroundingsOf(options));
}

export async function massLossOfNorms(norms: readonly SupernovaPoint[], options: MediumOptions): Promise<MassLoss> {
  return (await fitProfiles(checkedPoints(norms, true), ...surroundingsOf(options))).summary;
}

export function distanceOfRedshift(redshift: Uncertain, options: DistanceOptions): Interval {
  checkOptionNames(options, ["relation", "H0", "Omega_m"]);
  return distanceAt(
    within("redshift", () => intervalIn(redshift, readerIn({}))),
    options,
  );
}
