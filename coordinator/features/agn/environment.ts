import { InputError } from "../../../shared/errors.js";
import { parseNumber } from "../../../shared/text.js";

/** The value of one of the environment variables that BXA's xagnfitter reads, or undefined if it is not set. */
export function numberFromEnvironment(name: string): number | undefined {
  const text = process.env[name];
  if (text && parseNumber(text) === undefined)
    throw new InputError(`the variable ${name} is "${text}", but must be a number.`);
  return text ? parseNumber(text) : undefined;
}
