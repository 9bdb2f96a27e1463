// Each epoch's density and rate, and the profiles through all of them.
import { Purpose, Rng } from "../../../../shared/numerics/random.js";
import {
  densityOf,
  emissionMeasure,
  G_S_PER_SOLAR_MASS_YEAR,
  massLossPerDensity,
  type Medium,
  POWERS,
  shockRadiusCm,
} from "../../../../shared/supernova/density.js";
import {
  type Interval,
  intervalOf,
  isDetection,
  isLimit,
  powered,
  type TimedMeasurement,
} from "../../../../shared/supernova/measurement.js";
import { type LawSamples, spansTime, valuesAtAge } from "../../../../shared/supernova/power-law.js";
import { type SharedErrors, withAllErrors } from "../../../../shared/supernova/shared-errors.js";
import { timed } from "../epoch.js";
import { named, sampleLaw } from "./power-laws.js";
import type { EpochDensity, MassLoss, WithErrors } from "../options.js";

/** ρ goes as r to this power in a steady wind. The prior of a free one is uniform, and reaches 5 to each side of it. */
const [STEADY, FREE] = [-2, [-7, 3]] as const;
const LIVE_POINTS = 1000;
/** A model does not fit if its p-value is under this. */
export const MIN_P = 0.01;

export interface Surroundings extends SharedErrors {
  readonly medium: Medium;
}

export interface Profiles {
  readonly summary: MassLoss;
  /** Of the density where the shock is, against its age. */
  readonly steady?: LawSamples;
  readonly free?: LawSamples;
}

function rates<Err>(gramsPerSecond: Interval): WithErrors<"mdot" | "m_dot", Err> {
  return {
    ...named<"mdot", Err>("mdot", gramsPerSecond),
    ...named<"m_dot", Err>("m_dot", gramsPerSecond, 1 / G_S_PER_SOLAR_MASS_YEAR),
  };
}

function densitySeries(norms: readonly TimedMeasurement[], { distanceMpc, medium }: Surroundings): TimedMeasurement[] {
  return norms.map((norm) => timed(norm, densityOf(norm, norm.time, distanceMpc.value, medium)));
}

/** In g/s, for each sample of a steady wind. */
export function massLossSamples(steady: LawSamples, medium: Medium): Float64Array {
  return valuesAtAge(steady, steady.pivot).map((rho) => rho * massLossPerDensity(steady.pivot, medium));
}

/** `norms` are in time order, here and below. */
export function epochDensities(norms: readonly TimedMeasurement[], around: Surroundings, seed: number): EpochDensity[] {
  const { medium, distanceMpc } = around;
  return densitySeries(norms, around).map((rho, i) => {
    const { time } = rho;
    const rng = new Rng(seed, Purpose.distance, i + 1);
    const rate = timed(rho, powered(rho, massLossPerDensity(time, medium)));
    return {
      time_since_explosion: time,
      upper_limit: isLimit(rho),
      radius: shockRadiusCm(time, medium),
      emission_measure: emissionMeasure(norms[i].value, distanceMpc.value),
      ...named<"rho", number | null>("rho", withAllErrors(rho, POWERS.density, around, norms[0].time, rng)),
      ...rates<number | null>(withAllErrors(rate, POWERS.massLoss, around, norms[0].time, rng)),
    };
  });
}

/** Both are run by nested sampling, for their evidences, and have the same prior on the density at the pivot. */
export async function fitProfiles(
  norms: readonly TimedMeasurement[],
  around: Surroundings,
  seed: number,
): Promise<Profiles> {
  const points = densitySeries(norms, around);
  const detections = points.filter(isDetection);
  if (points.length < 2 || detections.length === 0)
    return { summary: { mass_loss: null, density_profile: null, warnings: [] } };
  const run = (slope: Parameters<typeof sampleLaw>[1]): ReturnType<typeof sampleLaw> =>
    sampleLaw(points, slope, POWERS.density, around, { seed, livePoints: LIVE_POINTS });
  const steady = await run(STEADY);
  const free = spansTime(detections) ? await run(FREE) : undefined;
  const { logz, logzerr } = steady.results;
  return {
    steady: steady.samples,
    free: free?.samples,
    summary: {
      mass_loss: {
        ...rates<number>(intervalOf(massLossSamples(steady.samples, around.medium))),
        ...steady.goodness,
        fits: steady.goodness.p_value! >= MIN_P,
        logz,
        logzerr,
      },
      density_profile: free
        ? {
            ...named("slope", intervalOf(free.samples.slope.map((own) => -own))),
            radius: shockRadiusCm(free.samples.pivot, around.medium),
            ...named("rho", intervalOf(valuesAtAge(free.samples, free.samples.pivot))),
            ...free.goodness,
            logz: free.results.logz,
            logzerr: free.results.logzerr,
            delta_logz: free.results.logz - logz,
            delta_logz_err: Math.hypot(free.results.logzerr, logzerr),
          }
        : null,
      warnings: [
        ...steady.warnings.map((text) => `The steady wind: ${text}`),
        ...(free?.warnings ?? []).map((text) => `The density of free slope: ${text}`),
      ],
    },
  };
}
