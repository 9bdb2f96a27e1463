// The key `temperature` of a supernova's file, which says how each epoch's bremsstrahlung gets its kT.
import * as z from "zod";
import { InputError, withErrorPrefix } from "../../../../shared/errors.js";
import {
  declareKey,
  findKey,
  normalizeSpelling,
  parsedBy,
  parseKeys,
  resolveAliases,
} from "../../../../shared/schema.js";
import {
  DAYS,
  type Entry,
  isMapping,
  type Mapping,
  parsePositive,
  parseQuantity,
  quoted,
} from "../../../../shared/quantities.js";

export type TemperatureRule = { /** Names a key of the rule that has no effect. */ readonly warning?: string } & (
  | { readonly kind: "free" }
  /** A value or a prior, as in a fit file. */
  | { readonly kind: "setting"; readonly setting: string | number }
  /** Fixed at kT × (t / time)^exp. */
  | { readonly kind: "given law"; readonly kT: number; readonly time: number; readonly exp: number }
  /** A power law is fitted to the free temperatures, with its exponent held at `exp` if that is given. */
  | { readonly kind: "fitted law"; readonly exp?: number }
);

const parseKeV = (input: unknown): number => parsePositive(input, { keV: 1 });

const POWER_LAW_KEYS = {
  kT: declareKey(
    parsedBy(parseKeV).optional(),
    "norm",
    "A",
    "value",
    "T",
    "T0",
    "kT0",
    "kT_ref",
    "T_ref",
    "amplitude",
    "fixed",
  ),
  /** In days. Only a law with both `kT` and `exp` uses it, so it is parsed there. */
  time: declareKey(
    z.unknown().default(1),
    "t_ref_days",
    "at",
    "days",
    "day",
    "pivot",
    "reference",
    "reference_time",
    "ref_time",
    "time0",
    "at_day",
    "t_days",
  ),
  exp: declareKey(parsedBy(parseQuantity).optional(), "index", "slope", "exponent", "k", "alpha", "power"),
  mode: declareKey(z.unknown().optional(), "type", "kind", "law", "model"),
};

/** "34keV*(t/13d)^-0.25" or "34*t**-0.25", once spaces are removed. */
const LAW_AS_FORMULA = /^=?([\d.e+-]+)(?:keV)?\*?(?:\(t\/([\d.e+-]+)d?\)|t)(?:\^|\*\*)\(?([\d.e+-]+)\)?$/i;
/** "powerlaw(34,13,-0.25)" or "powerlaw(34,-0.25)". */
const LAW_AS_CALL = /^power[-_]?law\(([^,]+),(?:([^,]+),)?([^,]+)\)$/i;
const ADVICE = "Write free, a number of keV, powerlaw, or { kT: 34, time: 13, exp: -0.25 }.";

const meansPowerLaw = (word: unknown): boolean => ["powerlaw", "law", "fit"].includes(normalizeSpelling(String(word)));
const unknownRule = (input: unknown): InputError => new InputError(`${quoted(input)} is not known. ${ADVICE}`);

function ruleFromMapping(mapping: Mapping): TemperatureRule {
  const entries = Object.entries(mapping);
  const [firstKey, firstValue] = entries[0];
  // { powerlaw: { kT: 34, … } }, or { powerlaw: true }.
  if (entries.length === 1 && meansPowerLaw(firstKey))
    return parseTemperatureRule(firstValue === true ? "powerlaw" : firstValue);
  // Aliases ignore letter case, which is all that tells the time t0 from the temperature T0.
  const renamed = entries.map(([key, value]): Entry => [/^t(_?0|_?ref)?$/.test(key) ? "time" : key, value]);
  const { kT, time, exp, mode } = parseKeys(POWER_LAW_KEYS, resolveAliases(POWER_LAW_KEYS, renamed));
  const hasTime = renamed.some(([key]) => findKey(POWER_LAW_KEYS, key) === "time");
  const withWarning = (rule: TemperatureRule): TemperatureRule => {
    if (hasTime && rule.kind !== "given law")
      return { ...rule, warning: 'its "time" has no effect without both "kT" and "exp".' };
    const isFixed = rule.kind === "given law" || rule.kind === "setting";
    if (isFixed && /^(free|fit)$/i.test(String(mode)))
      return { ...rule, warning: `${quoted(mode)} has no effect, as "kT" fixes the temperature.` };
    return rule;
  };
  if (kT === undefined) {
    if (exp !== undefined) return withWarning({ kind: "fitted law", exp });
    if (mode === undefined) throw unknownRule(mapping);
    return withWarning(parseTemperatureRule(mode));
  }
  if (exp !== undefined)
    return withWarning({ kind: "given law", kT, time: withErrorPrefix("time", () => parsePositive(time, DAYS)), exp });
  if (meansPowerLaw(mode) || renamed.some(([key]) => key === "time"))
    throw new InputError(`a law with a temperature needs "exp" too. ${ADVICE}`);
  return withWarning({ kind: "setting", setting: kT });
}

export function parseTemperatureRule(input: unknown): TemperatureRule {
  if (isMapping(input) && Object.keys(input).length > 0) return ruleFromMapping(input);
  if (typeof input !== "string" && typeof input !== "number") throw unknownRule(input);
  const text = String(input).trim();
  if (normalizeSpelling(text) === "free") return { kind: "free" };
  if (meansPowerLaw(text)) return { kind: "fitted law" };
  const unspaced = text.replace(/\s/g, "");
  const law = LAW_AS_FORMULA.exec(unspaced) ?? LAW_AS_CALL.exec(unspaced);
  if (law) return ruleFromMapping({ kT: law[1], time: law[2], exp: law[3] });
  if (/^[-+]?[\d.]+(e[-+]?\d+)?\s*(keV)?$/i.test(text)) return { kind: "setting", setting: parseKeV(text) };
  // A tie, a value with limits or a prior is checked later, as in a fit file.
  if (/^(=|[\d.]|[\w-]+\s*\()/.test(text)) return { kind: "setting", setting: text };
  throw unknownRule(input);
}
