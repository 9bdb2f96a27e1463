// The checks of the circumstellar medium's settings, which the supernova's file and the library's options share.
import { InputError } from "../../../../shared/errors.js";
import { parsePositive, type Units } from "../../../../shared/quantities.js";

const KM_S: Units = { "km/s": 1, "km s-1": 1, "cm/s": 1e-5 };
const MIN_SHOCK_KM_S = 10;
const LIGHT_KM_S = 299_792;

/** The speed in km/s. */
export function parseSpeed(input: unknown): number {
  return parsePositive(input, KM_S);
}

export function parseShockSpeed(input: unknown): number {
  const speed = parseSpeed(input);
  if (speed > MIN_SHOCK_KM_S && speed < LIGHT_KM_S) return speed;
  throw new InputError(
    `${speed} km/s must be above ${MIN_SHOCK_KM_S} and below the speed of light. Write it in km/s, as in 10000.`,
  );
}

export function checkWindSpeed(vWind: number, vShock: number): void {
  if (vWind >= vShock)
    throw new InputError(`a wind of ${vWind} km/s must be slower than the shock, at ${vShock} km/s.`);
}

export function parseRadiusRatio(input: unknown): number {
  const ratio = parsePositive(input);
  if (ratio > 1) return ratio;
  throw new InputError(`${ratio} must be above 1. It is the shell's outer radius over its inner.`);
}

export function parseFillingFactor(input: unknown): number {
  const fraction = parsePositive(input);
  if (fraction <= 1) return fraction;
  throw new InputError(`${fraction} is a fraction of the shell's volume, and must be at most 1.`);
}
