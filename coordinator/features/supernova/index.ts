// The library's analysis of a supernova, whole and step by step. Each function loads its code when it is first called.
import type {
  DistanceOptions,
  EpochDensity,
  Interval,
  MassLoss,
  MeasuredEpoch,
  MediumOptions,
  PowerLawFit,
  PowerLawOptions,
  Supernova,
  SupernovaInput,
  SupernovaOptions,
  SupernovaPoint,
  Uncertain,
} from "./options.js";

/** From spectra or tables to light curves, densities and the mass-loss rate. */
export async function supernova(input: SupernovaInput, options: SupernovaOptions = {}): Promise<Supernova> {
  return (await import("./analysis.js")).analyseSupernova(input, options);
}

/** Only fits the epochs, or reads their tables. They are in time order. With `out`, their runs and tables are written. */
export async function measureEpochs(input: SupernovaInput, options: SupernovaOptions = {}): Promise<MeasuredEpoch[]> {
  return (await import("./analysis.js")).measureSupernova(input, options);
}

/** Fits a power law in time by ensemble MCMC. */
export async function fitPowerLaw(
  points: readonly SupernovaPoint[],
  options: PowerLawOptions = {},
): Promise<PowerLawFit> {
  return (await import("./steps.js")).powerLawOfPoints(points, options);
}

/** The density ahead of the shock and each epoch's own mass-loss rate, from bremsstrahlung norms. They are in time order. */
export async function csmDensity(norms: readonly SupernovaPoint[], options: MediumOptions): Promise<EpochDensity[]> {
  return (await import("./steps.js")).densitiesOfNorms(norms, options);
}

/** Fits a steady wind, and a density of free slope, to bremsstrahlung norms. */
export async function fitMassLoss(norms: readonly SupernovaPoint[], options: MediumOptions): Promise<MassLoss> {
  return (await import("./steps.js")).massLossOfNorms(norms, options);
}

/** In Mpc. */
export async function distanceFromRedshift(redshift: Uncertain, options: DistanceOptions = {}): Promise<Interval> {
  return (await import("./steps.js")).distanceOfRedshift(redshift, options);
}
