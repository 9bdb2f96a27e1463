// The rule for the bremsstrahlung's temperature, as a supernova's file gives it.
import { InputError, within } from "../../../../shared/errors.js";
import { DAYS, isMapping, knownKeys, numberIn, plainKey, positiveIn, shown } from "./values.js";

const KEV = { keV: 1 };
const LAW_KEYS = {
  kT: "norm A value T T0 kT0 kT_ref T_ref amplitude fixed",
  time: "t_ref_days at days day pivot reference reference_time ref_time time0 at_day t_days",
  exp: "index slope exponent k alpha power",
  mode: "type kind law model",
} as const;
const FORMS = "Write free, a number of keV, powerlaw, or { kT: 34, time: 13, exp: -0.25 }.";

export type TemperatureRule =
  | { readonly kind: "free" }
  /** A value or a prior, as in a fit file. */
  | { readonly kind: "setting"; readonly setting: string | number }
  /** kT × (t / time)^exp. */
  | { readonly kind: "given law"; readonly kT: number; readonly time: number; readonly exp: number }
  | { readonly kind: "fitted law"; readonly exp?: number };

const isLawName = (word: unknown): boolean => ["powerlaw", "law", "fit"].includes(plainKey(String(word)));

function ruleOfMapping(given: Readonly<Record<string, unknown>>): TemperatureRule {
  const entries = Object.entries(given);
  if (entries.length === 1 && isLawName(entries[0][0]))
    return temperatureRule(
      isMapping(entries[0][1]) ? entries[0][1] : entries[0][1] === true ? "powerlaw" : entries[0][1],
    );
  // Letter case is all that tells the time t0 from the temperature T0.
  const named = entries.map(([key, value]) => [/^t(_?0|_?ref)?$/.test(key) ? "time" : key, value] as const);
  const { kT, time = 1, exp, mode } = knownKeys(named, LAW_KEYS);
  const slope = exp === undefined ? undefined : within("exp", () => numberIn(exp));
  if (kT === undefined)
    return slope === undefined ? temperatureRule(mode ?? given.toString()) : { kind: "fitted law", exp: slope };
  const keV = within("kT", () => positiveIn(kT, KEV));
  if (slope !== undefined)
    return { kind: "given law", kT: keV, time: within("time", () => positiveIn(time, DAYS)), exp: slope };
  if (isLawName(mode) || named.some(([key]) => key === "time"))
    throw new InputError(`a law with a temperature needs "exp" too. ${FORMS}`);
  return { kind: "setting", setting: keV };
}

export function temperatureRule(given: unknown): TemperatureRule {
  if (isMapping(given) && Object.keys(given).length > 0) return ruleOfMapping(given);
  if (typeof given !== "string" && typeof given !== "number")
    throw new InputError(`${shown(given)} is not known. ${FORMS}`);
  const text = String(given).trim();
  if (plainKey(text) === "free") return { kind: "free" };
  if (isLawName(text)) return { kind: "fitted law" };
  const law =
    /^=?([\d.e+-]+)(?:keV)?\*?(?:\(t\/([\d.e+-]+)d?\)|t)(?:\^|\*\*)\(?([\d.e+-]+)\)?$/i.exec(text.replace(/\s/g, "")) ??
    /^power[-_]?law\(([^,]+),(?:([^,]+),)?([^,]+)\)$/i.exec(text.replace(/\s/g, ""));
  if (law) return ruleOfMapping({ kT: law[1], time: law[2] ?? 1, exp: law[3] });
  if (/^[-+]?[\d.]+(e[-+]?\d+)?\s*(keV)?$/i.test(text)) return { kind: "setting", setting: positiveIn(text, KEV) };
  if (/^(=|[\d.]|[\w-]+\s*\()/.test(text)) return { kind: "setting", setting: text };
  throw new InputError(`${shown(given)} is not known. ${FORMS}`);
}
