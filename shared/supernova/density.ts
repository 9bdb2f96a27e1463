// From a bremsstrahlung norm to the density ahead of the shock, and the wind that would give it. All is in cgs.
import { sphereCm2 } from "../xray/derived/cosmology.js";
import { type Measurement, powered } from "./measurement.js";
import type { Powers } from "./shared-errors.js";

const PROTON_G = 1.67262192e-24;
const DAY_S = 86_400;
const CM_PER_KM = 1e5;
/** The norm of XSPEC's bremss is this times the emission measure, over 4πD². */
const NORM_PER_EMISSION = 3.02e-15;
/** A strong shock compresses the gas this many times. */
const COMPRESSION = 4;
export const G_S_PER_SOLAR_MASS_YEAR = 1.989e33 / (365.25 * DAY_S);

export interface Medium {
  /** The speed of the forward shock, in km/s. Default 10,000. */
  readonly vShock: number;
  /** The speed of the progenitor's wind, in km/s. Default 20. */
  readonly vWind: number;
  /** The mean mass per electron, in proton masses. Default 1.14. */
  readonly muE: number;
  /** The same per ion. Default 1.24. */
  readonly muIon: number;
  /** The shocked shell's outer radius over its inner one. Default 1.2. */
  readonly radiusRatio: number;
  /** The share of that shell which emits. Default 1. */
  readonly fillingFactor: number;
}

export const DEFAULT_MEDIUM: Medium = {
  vShock: 10_000,
  vWind: 20,
  muE: 1.14,
  muIon: 1.24,
  radiusRatio: 1.2,
  fillingFactor: 1,
};

export const POWERS = {
  luminosity: { distance: 2, time: 0 },
  temperature: { distance: 0, time: 0 },
  density: { distance: 1, time: -1.5 },
  massLoss: { distance: 1, time: 0.5 },
} as const satisfies Record<string, Powers>;

export function shockRadiusCm(days: number, { vShock }: Medium): number {
  return vShock * CM_PER_KM * days * DAY_S;
}

export function emissionMeasure(norm: number, distanceMpc: number): number {
  return (sphereCm2(distanceMpc) * norm) / NORM_PER_EMISSION;
}

/** ρ = (m_p / 4) √(2 EM μ_e μ_ion / V) in g/cm³, for a shell of V = (4π/3) f (q³ - 1) r³. */
export function densityOf(norm: Measurement, days: number, distanceMpc: number, medium: Medium): Measurement {
  const { muE, muIon, radiusRatio, fillingFactor } = medium;
  const volume = ((4 * Math.PI) / 3) * fillingFactor * (radiusRatio ** 3 - 1) * shockRadiusCm(days, medium) ** 3;
  const atUnitNorm = Math.sqrt((2 * emissionMeasure(1, distanceMpc) * muE * muIon) / volume);
  return powered(norm, (PROTON_G / COMPRESSION) * atUnitNorm, 0.5);
}

/** 4π r² v_wind: the g/s of a steady wind whose density is 1 g/cm³ where the shock is at that time. */
export function massLossPerDensity(days: number, medium: Medium): number {
  return 4 * Math.PI * shockRadiusCm(days, medium) ** 2 * medium.vWind * CM_PER_KM;
}
