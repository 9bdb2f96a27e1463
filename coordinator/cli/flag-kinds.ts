// Flags that take text, a number, a time or several values.
import type { Options } from "yargs";
import { InputError } from "../../shared/errors.js";
import { parseNumber } from "../../shared/text.js";

/** A flag that is given twice takes its last value. */
export function last(value: string | string[]): string {
  return [value].flat().at(-1)!;
}

export function text(describe: string, group: string): Options & { coerce: (value: string | string[]) => string } {
  return { type: "string", requiresArg: true, describe, group, coerce: last };
}

export function number(
  name: string,
  describe: string,
  group: string,
): Options & { coerce: (value: string | string[]) => number } {
  const coerce = (value: string | string[]): number => {
    const parsed = parseNumber(last(value));
    if (parsed === undefined) throw new InputError(`--${name} is "${last(value)}", but must be a number.`);
    return parsed;
  };
  return { ...text(describe, group), coerce };
}

/** Seconds, from "90", "30m", "1.5h", "2d", or Slurm's "[days-]hours:minutes:seconds" and "minutes:seconds". */
export function duration(name: string, describe: string, group: string): ReturnType<typeof number> {
  const coerce = (value: string | string[]): number => {
    const given = last(value).trim();
    const clock = /^(?:(?:(\d+)-)?(\d+):)?(\d+):(\d+)$/.exec(given);
    if (clock) return [86400, 3600, 60, 1].reduce((total, unit, i) => total + unit * Number(clock[i + 1] ?? 0), 0);
    const [, amount, unit = "s"] = /^(.*?)\s*(s|ks|Ms|m|min|h|d)?$/s.exec(given)!;
    const seconds = (parseNumber(amount) ?? NaN) * { s: 1, ks: 1e3, Ms: 1e6, m: 60, min: 60, h: 3600, d: 86400 }[unit]!;
    if (seconds >= 0) return seconds;
    throw new InputError(`--${name} is "${given}", but must be a time such as 90s, 30m, 12h or 23:30:00.`);
  };
  return { ...text(describe, group), coerce };
}

export function several(
  describe: string,
  group: string,
): { type: "string"; array: true; nargs: 1; describe: string; group: string } {
  return { type: "string", array: true, nargs: 1, describe, group };
}
