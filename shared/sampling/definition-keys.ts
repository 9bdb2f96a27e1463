// A problem's definition may have keys of the user's own. These checks find those that were meant for Rookery.
import { InputError } from "../errors.js";
import type { Notices } from "../notices.js";
import { isMisspelling } from "../text.js";

const KNOWN_KEYS = [
  "paramNames",
  "derivedNames",
  "wrapped",
  "transform",
  "logLikelihood",
  "logLikelihoodBatch",
  "gradient",
  "simulate",
];
/** The keys below are written as `simplified` gives them. */
const ULTRANEST_KEYS = new Map(
  Object.entries({
    loglike: "logLikelihood",
    derivedparamnames: "derivedNames",
    wrappedparams: "wrapped",
    priortransform: "transform",
    prior: "transform",
  }),
);
const RELATED_KEYS = new Map(
  Object.entries({
    periodic: "wrapped",
    circular: "wrapped",
    derived: "derivedNames",
    derivedparams: "derivedNames",
    grad: "gradient",
    vectorized: "logLikelihoodBatch",
  }),
);
/** Keys by which other samplers take a prior. */
const PRIOR_KEY = /prior|transform|ptform|^(bounds|limits|ranges)$/;
const SAMPLER_SETTING =
  /livepoints$|^(nlive|dlogz|dkl|miness|fracremain|maxn?calls|seed|method|workers|options|settings)$/;

export const WITHOUT_TRANSFORM = 'Without a "transform", every prior is uniform from 0 to 1.';

const simplified = (key: string): string => key.toLowerCase().replaceAll("_", "");

/** The keys that Rookery does not know, and that none of the definition's functions names. Methods of a class count. */
function unusedKeys(definition: object): string[] {
  const prototype: unknown = Object.getPrototypeOf(definition);
  const methods = prototype && prototype !== Object.prototype ? Object.getOwnPropertyNames(prototype) : [];
  const keys = [...Object.keys(definition), ...methods.filter((name) => name !== "constructor")];
  const wordsOf = (key: string): string[] => {
    const value: unknown = Reflect.get(definition, key);
    return typeof value === "function"
      ? String(value)
          .split(/[^\w$]+/)
          .filter((word) => word !== key)
      : [];
  };
  const named = new Set(keys.flatMap(wordsOf));
  return keys.filter((key) => !KNOWN_KEYS.includes(key) && key !== "region" && !named.has(key));
}

/** Refuses a key that stands for one of ours, where going on without it would sample another problem. */
export function refuseMistakenKeys(definition: object): void {
  const isFunction = (key: string): boolean => typeof Reflect.get(definition, key) === "function";
  for (const key of Object.keys(definition)) {
    const intended =
      KNOWN_KEYS.find((known) => simplified(known) === simplified(key)) ?? ULTRANEST_KEYS.get(simplified(key));
    if (intended && !(intended in definition) && (key !== "prior" || isFunction(key)))
      throw new InputError(`the problem has "${key}". Did you mean "${intended}"?`);
  }
}

function adviceOn(key: string, definition: object): string | undefined {
  const written = simplified(key);
  const intended = KNOWN_KEYS.find((known) => isMisspelling(written, simplified(known))) ?? RELATED_KEYS.get(written);
  if (intended && intended in definition) return undefined;
  if (intended) return intended === "transform" ? WITHOUT_TRANSFORM : `Did you mean "${intended}"?`;
  if (SAMPLER_SETTING.test(written)) return "Give the sampler's settings as flags or options.";
  const mayBePrior = PRIOR_KEY.test(written) || typeof Reflect.get(definition, key) === "function";
  return mayBePrior && !("transform" in definition) ? WITHOUT_TRANSFORM : undefined;
}

export function warnOfUnusedKeys(definition: object, notices: Notices): void {
  for (const key of unusedKeys(definition)) {
    const advice = adviceOn(key, definition);
    if (advice) notices.warn(`The problem's "${key}" is not used. ${advice}`);
  }
}
