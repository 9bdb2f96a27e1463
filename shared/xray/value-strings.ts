import { InputError } from "../errors.js";
import { parseNumber } from "../text.js";
import type { DataScales, ParameterSpec } from "./models/component.js";

/** "0,5" is how much of the world writes a half, and "1,250.5", "1.250,5" or "1 250" a thousand and more. */
const ONE_NUMBER = /^[-+]?(\d+,\d+(e[-+]?\d+)?|[1-9]\d{0,2}([,. ]\d{3})+([.,]\d+)?)$/i;

interface Surroundings {
  readonly scales: DataScales;
  galacticColumn(): number;
}

/**
 * "galactic", and XSPEC's "value delta [min bottom top max]", as a number or a prior. A delta that is not positive
 * freezes the value. Otherwise it is free between bottom and top, or under its default prior: no start is needed.
 */
export function spelledOut(given: string | number, spec: ParameterSpec, surroundings: Surroundings): string | number {
  if (typeof given === "number") return given;
  if (given.trim().toLowerCase() === "galactic") {
    if (spec.name.toLowerCase() !== "nh") throw new InputError('"galactic" is a column density, and only for an nH.');
    return surroundings.galacticColumn();
  }
  const fields = given.trim().split(/\s*,\s*|\s+/);
  const numbers = fields.map(parseNumber);
  if (fields.length < 2 || numbers.some((number, i) => number === undefined && fields[i] !== "")) return given;
  const [value, delta, min, bottom = min, top, max = top] = numbers;
  if (ONE_NUMBER.test(given.trim()) || ![2, 6].includes(fields.length))
    throw new InputError(
      `"${given}" is not one number with a point, "value delta", or "value delta min bottom top max".`,
    );
  if (delta !== undefined && delta <= 0) {
    if (value === undefined) throw new InputError(`"${given}" freezes it, but gives no value.`);
    return value;
  }
  const upper = top ?? max;
  if (bottom !== undefined && upper !== undefined) return `uniform(${bottom}, ${upper})`;
  if (fields.length === 6) throw new InputError(`"${given}" needs a lower and an upper limit.`);
  const { fallback, limits } = spec;
  if (typeof fallback === "number") return `uniform(${Math.max(limits[0], 0)}, ${limits[1]})`;
  return typeof fallback === "function" ? fallback(surroundings.scales) : fallback;
}
