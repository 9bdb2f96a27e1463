// From a bremsstrahlung norm to the density ahead of the shock, and to the wind that would give it, in cgs units.
import { sphereAreaCm2 } from "../xray/cosmology.js";
import { type Measurement, scaleMeasurement } from "./measurement.js";
import type { ScalingExponents } from "./shared-errors.js";

const PROTON_G = 1.67262192e-24;
const DAY_S = 86_400;
const CM_PER_KM = 1e5;
/** The norm of XSPEC's bremss is this constant × EM / 4πD², for the emission measure EM. */
const BREMSS_NORM_CONSTANT = 3.02e-15;
/** A strong shock compresses the gas by this factor. */
const SHOCK_COMPRESSION = 4;
export const G_S_PER_SOLAR_MASS_YEAR = 1.989e33 / (365.25 * DAY_S);

/** The circumstellar medium, and the shock that runs through it. */
export interface Medium {
  /** The speed of the forward shock, in km/s. */
  readonly vShock: number;
  /** The speed of the progenitor's wind, in km/s. */
  readonly vWind: number;
  /** The mean mass per electron, in proton masses. */
  readonly muE: number;
  /** The mean mass per ion, in proton masses. */
  readonly muIon: number;
  /** The shocked shell's outer radius over its inner radius. */
  readonly radiusRatio: number;
  /** The fraction of the shocked shell's volume that emits. */
  readonly fillingFactor: number;
}

/** For a given spectrum, L ∝ D², ρ ∝ D t^-1.5 and Ṁ ∝ D t^0.5. */
export const SCALING_EXPONENTS = {
  luminosity: { distance: 2, time: 0 },
  temperature: { distance: 0, time: 0 },
  density: { distance: 1, time: -1.5 },
  massLoss: { distance: 1, time: 0.5 },
} as const satisfies Record<string, ScalingExponents>;

export function shockRadiusCm(days: number, { vShock }: Medium): number {
  return vShock * CM_PER_KM * days * DAY_S;
}

export function emissionMeasure(norm: number, distanceMpc: number): number {
  return (sphereAreaCm2(distanceMpc) * norm) / BREMSS_NORM_CONSTANT;
}

/** ρ = (m_p / 4) √(2 EM μ_e μ_ion / V) in g/cm³, for a shell of V = (4π/3) f (q³ - 1) r³. */
export function densityOf(norm: Measurement, days: number, distanceMpc: number, medium: Medium): Measurement {
  const { muE, muIon, radiusRatio, fillingFactor } = medium;
  const volume = ((4 * Math.PI) / 3) * fillingFactor * (radiusRatio ** 3 - 1) * shockRadiusCm(days, medium) ** 3;
  const atUnitNorm = Math.sqrt((2 * emissionMeasure(1, distanceMpc) * muE * muIon) / volume);
  return scaleMeasurement(norm, (PROTON_G / SHOCK_COMPRESSION) * atUnitNorm, 0.5);
}

/** Ṁ / ρ = 4π r² v_wind for a steady wind, in cm³/s, at the shock's radius r after `days`. */
export function massLossPerDensity(days: number, medium: Medium): number {
  return 4 * Math.PI * shockRadiusCm(days, medium) ** 2 * medium.vWind * CM_PER_KM;
}
