// The shorthand that a parameter's value may be written in: "galactic", and the value strings of XSPEC's newpar.
import { InputError } from "../errors.js";
import { parseNumber } from "../text.js";
import type { DataScales, ParameterSpec } from "./models/component.js";

/**
 * One number with a decimal comma or a thousands separator ("0,5", "1,250.5", "1 250"), which looks like two fields.
 */
const NUMBER_WITH_SEPARATORS = /^[-+]?(\d+,\d+(e[-+]?\d+)?|[1-9]\d{0,2}([,. ]\d{3})+([.,]\d+)?)$/i;

interface DataContext {
  readonly scales: DataScales;
  galacticColumn(): number;
}

/**
 * Turns "galactic" and XSPEC's "value delta [min bottom top max]" into a number or a prior; other settings pass
 * through. A delta that is not positive freezes the value. Otherwise the parameter is uniform from bottom to top, or
 * has its default prior if no limits are given. The value itself is then unused, as a sampler needs no starting point.
 */
export function expandShorthand(setting: string | number, spec: ParameterSpec, context: DataContext): string | number {
  if (typeof setting === "number") return setting;
  if (setting.trim().toLowerCase() === "galactic") {
    if (spec.name.toLowerCase() !== "nh")
      throw new InputError('"galactic" is a column density, so only a parameter nH can have it.');
    return context.galacticColumn();
  }
  const fields = setting.trim().split(/\s*,\s*|\s+/);
  const numbers = fields.map(parseNumber);
  if (fields.length < 2 || numbers.some((number, i) => number === undefined && fields[i] !== "")) return setting;
  const [value, delta, min, bottom = min, top, max = top] = numbers;
  if (NUMBER_WITH_SEPARATORS.test(setting.trim()) || ![2, 6].includes(fields.length))
    throw new InputError(
      `"${setting}" is not one number with a point (such as 0.5 or 1250.5), "value delta", or "value delta min bottom top max".`,
    );
  if (delta !== undefined && delta <= 0) {
    if (value === undefined)
      throw new InputError(`"${setting}" freezes the parameter, but gives no value. Put one first, as in "0.05 -1".`);
    return value;
  }
  const upper = top ?? max;
  if (bottom !== undefined && upper !== undefined) return `uniform(${bottom}, ${upper})`;
  if (fields.length === 6) throw new InputError(`"${setting}" needs a lower and an upper limit.`);
  const { fallback, limits } = spec;
  if (typeof fallback === "number") return `uniform(${Math.max(limits[0], 0)}, ${limits[1]})`;
  return typeof fallback === "function" ? fallback(context.scales) : fallback;
}
