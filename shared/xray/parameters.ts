// Turns a fit file's `parameters` and `derived` into a rule for every value that the model needs.
import { InputError, within } from "../errors.js";
import type { Notices } from "../notices.js";
import { formatPrior, parsePrior, type Prior } from "../sampling/priors.js";
import { MAX_FREE_PARAMETERS } from "../sampling/problem.js";
import { parseNumber, suggest } from "../text.js";
import { compileFormula, type Formula, parseFormula } from "./expressions/formula.js";
import { lookUpModel, modelOf } from "./models/catalogue.js";
import { type DataScales, type ParameterSpec, signed } from "./models/component.js";
import type { Instance } from "./models/instance.js";
import { spelledOut } from "./value-strings.js";

export type Rule =
  | { readonly kind: "fixed"; readonly value: number }
  | { readonly kind: "free"; readonly prior: Prior }
  | { readonly kind: "tied"; readonly formula: Formula };

export interface Parameter {
  /** instance.Param, or the name of a derived quantity. */
  readonly name: string;
  readonly unit: string;
  readonly floor?: ParameterSpec["floor"];
  readonly ceiling?: number;
  readonly rule: Rule;
}

export interface ParameterPlan {
  /** The parameters of each instance in turn, the variables, then the derived quantities. A position here is a "slot". */
  readonly slots: readonly Parameter[];
  readonly slotsOfInstance: readonly (readonly number[])[];
  /** In the fit file's order, then those that it left out. */
  readonly free: readonly number[];
  /** Each after those that it needs. */
  readonly tied: readonly number[];
  readonly derived: readonly number[];
}

export type Setting = readonly [name: string, value: string | number];

export interface ParameterInput {
  readonly instances: readonly Instance[];
  /** The names of those that belong to no component, and act through ties. Their values are among `settings`. */
  readonly variables: readonly string[];
  readonly settings: readonly Setting[];
  /** From --set. Each replaces a setting in its place. */
  readonly overrides: readonly Setting[];
  readonly derived: readonly Setting[];
  readonly scales: DataScales;
  /** For each cflux, the additive instances that it scales. */
  readonly rescaled: readonly (readonly number[])[];
  /** Priors then give only limits. */
  readonly isBestFit: boolean;
  /** In 1e22 cm⁻², at the position of the spectra. */
  galacticColumn(): number;
}

export interface PlannedParameters {
  readonly plan: ParameterPlan;
  /** Every parameter under its full name, defaults included: what repeats this fit. */
  readonly settings: readonly Setting[];
  /** The slots that an override set. */
  readonly overridden: readonly number[];
  /** The slots that were left out. */
  readonly defaulted: readonly number[];
}

export function isBelowFloor(value: number, floor: ParameterSpec["floor"]): boolean {
  return floor.open ? value <= floor.value : value < floor.value;
}

/** Finds a name in any letter case. `pow.norm` stands for `powerlaw.norm`, and `nH` for the only nH there is. */
export function findSlot(written: string, names: readonly string[]): number {
  const lower = names.map((name) => name.toLowerCase());
  const wanted = written.trim().toLowerCase();
  const inFull = wanted.replace(/^\w+(?=\.)/, (instance) => lookUpModel(instance)?.name ?? instance);
  for (const spelling of [wanted, inFull]) if (lower.includes(spelling)) return lower.indexOf(spelling);
  const endings = names.filter((_, slot) => lower[slot].endsWith(`.${wanted}`));
  if (endings.length === 1) return names.indexOf(endings[0]);
  if (endings.length > 1) throw new InputError(`parameter "${written}" could be ${endings.join(" or ")}. Say which.`);
  throw new InputError(`unknown parameter "${written}". ${suggest(written, names)}`);
}

function checkLimits(name: string, [lower, upper]: [number, number], spec: ParameterSpec, notices: Notices): void {
  const { floor, limits } = spec;
  const span = lower === upper ? `the value ${lower}` : `the prior from ${lower} to ${upper}`;
  // A prior never returns its own limit, so it may start at an open floor.
  if (lower === upper ? isBelowFloor(lower, floor) : lower < floor.value) {
    throw new InputError(
      `${span} is impossible: ${spec.name} must be ${floor.open ? "above" : "at least"} ${floor.value}.`,
    );
  }
  if (upper > (spec.ceiling ?? Infinity))
    throw new InputError(`${span} is impossible: ${spec.name} must be at most ${spec.ceiling}.`);
  const unit = spec.unit && ` The unit is ${spec.unit}.`;
  if (lower > limits[1]) throw new InputError(`${span} lies above ${spec.name}'s limit of ${limits[1]}.${unit}`);
  if (lower < limits[0] || (upper > limits[1] && upper < Infinity)) {
    notices.warn(`${name}: ${span} goes beyond XSPEC's hard limits, ${limits[0]} to ${limits[1]}.${unit}`);
  }
}

/** A best fit takes no account of a Gaussian prior, but for the range in which it has any weight. */
function withoutGaussian(value: string | number, spec: ParameterSpec): string | number {
  const prior = /^\s*\w[\w-]*\s*\(/.test(String(value)) ? parsePrior(String(value), spec.limits) : undefined;
  if (prior?.kind !== "gaussian") return value;
  const { mean, sigma, lower, upper } = prior;
  const ends = [Math.max(lower, mean - 8 * sigma), Math.min(upper, mean + 8 * sigma)];
  return `uniform(${ends.map((end) => Number(end.toPrecision(12))).join(", ")})`;
}

function parseRule(value: string | number, spec: ParameterSpec, names: readonly string[]): Rule {
  const number = typeof value === "number" ? value : parseNumber(value);
  if (number !== undefined) {
    if (!Number.isFinite(number)) throw new InputError(`${value} is not a finite number.`);
    return { kind: "fixed", value: number };
  }
  const text = String(value).trim();
  if (!text.startsWith("=")) return { kind: "free", prior: parsePrior(text, spec.limits) };
  return {
    kind: "tied",
    formula: within(`"${text}"`, () => parseFormula(text.slice(1), (name) => findSlot(name, names))),
  };
}

/** Orders the ties, and turns those that depend on fixed values alone into fixed values. */
function resolveTies(slots: Parameter[], modelSlots: number): number[] {
  const order: number[] = [];
  function visit(slot: number, path: readonly number[]): void {
    const { rule } = slots[slot];
    if (rule.kind !== "tied" || order.includes(slot)) return;
    if (path.includes(slot)) {
      const circle = [...path.slice(path.indexOf(slot)), slot].map((member) => slots[member].name).join(" -> ");
      throw new InputError(`these ties go in a circle: ${circle}. Give one of them a value or a prior.`);
    }
    for (const [, needed] of rule.formula.slots) visit(needed, [...path, slot]);
    const values = Float64Array.from(slots, (other) => (other.rule.kind === "fixed" ? other.rule.value : NaN));
    if (slot < modelSlots && rule.formula.slots.every(([, needed]) => slots[needed].rule.kind === "fixed")) {
      const value = compileFormula(rule.formula)(values);
      if (!Number.isFinite(value)) throw new InputError(`${slots[slot].name}: "= ${rule.formula.text}" is ${value}.`);
      slots[slot] = { ...slots[slot], rule: { kind: "fixed", value } };
    } else {
      order.push(slot);
    }
  }
  slots.forEach((_, slot) => visit(slot, []));
  return order;
}

/** A constant, and the other columns of the chains. */
const RESERVED = ["pi", "weight", "logl"];

function checkDerivedNames(derived: readonly Setting[], variables: readonly string[]): void {
  const seen = new Set([...RESERVED, ...variables.map((name) => name.toLowerCase())]);
  for (const [name] of derived) {
    if (!/^[A-Za-z]\w*$/.test(name) || seen.has(name.toLowerCase())) {
      throw new InputError(
        `derived: the name "${name}" is taken or not valid. Use a new one of letters, digits and _.`,
      );
    }
    seen.add(name.toLowerCase());
  }
}

export function parameterNames(instances: readonly Instance[], variables: readonly string[]): string[] {
  const names = instances.flatMap((instance) =>
    modelOf(instance).parameters.map(({ name }) => `${instance.name}.${name}`),
  );
  for (const name of variables) {
    if (
      !/^[A-Za-z]\w*(\.[A-Za-z]\w*)?$/.test(name) ||
      [...RESERVED, ...names].some((own) => own.toLowerCase() === name.toLowerCase())
    )
      throw new InputError(
        `variables: the name "${name}" is taken or not valid. Use a new one, such as ratio or disc.radius.`,
      );
    names.push(name);
  }
  return names;
}

export function planParameters(input: ParameterInput, notices: Notices): PlannedParameters {
  const specs: ParameterSpec[] = [];
  const modelNames = parameterNames(input.instances, input.variables);
  const slotsOfInstance = input.instances.map((instance) =>
    modelOf(instance).parameters.map((spec) => specs.push(spec) - 1),
  );
  specs.push(...input.variables.map((name) => signed(name, "", [-Infinity, Infinity], "")));
  checkDerivedNames(input.derived, input.variables);
  const names = [...modelNames, ...input.derived.map(([name]) => name)];

  const values = new Map<number, string | number>();
  for (const [name, value] of input.settings) {
    const slot = findSlot(name, modelNames);
    if (values.has(slot)) throw new InputError(`parameter ${names[slot]} is given twice. Keep one.`);
    values.set(slot, value);
  }
  const overridden = input.overrides.map(([name, value]) => {
    const slot = within("--set", () => findSlot(name, modelNames));
    values.set(slot, value);
    return slot;
  });
  for (const norms of input.rescaled.map((group) => group.map((instance) => slotsOfInstance[instance].at(-1)!))) {
    const spare = norms.find((slot) => !values.has(slot));
    if (spare === undefined || norms.some((slot) => parseNumber(String(values.get(slot))) !== undefined)) continue;
    values.set(spare, 1);
    notices.note(`${names[spare]} is frozen at 1, as cflux sets the scale.`);
  }
  for (const [slot, given] of values) {
    const meant = within(names[slot], () => {
      const plain = spelledOut(given, specs[slot], input);
      return input.isBestFit ? withoutGaussian(plain, specs[slot]) : plain;
    });
    if (meant !== given) notices.note(`${names[slot]}: "${given}" is taken as ${meant}.`);
    values.set(slot, meant);
  }
  const defaulted = [...specs.keys()].filter((slot) => !values.has(slot));
  specs.forEach(({ fallback }, slot) => {
    if (values.has(slot)) return;
    const value = typeof fallback === "function" ? fallback(input.scales) : fallback;
    values.set(slot, value);
    // What was chosen for a background has been told already.
    if (input.instances.some(({ shape }, i) => shape && slotsOfInstance[i].includes(slot))) return;
    notices.note(
      `${names[slot]} is not given, so it ${typeof value === "number" ? "is frozen at" : "has the prior"} ${value}.`,
    );
  });

  const slots = names.map((name, slot) =>
    within(name, (): Parameter => {
      const spec = specs[slot] as ParameterSpec | undefined;
      if (spec)
        return {
          name,
          unit: spec.unit,
          floor: spec.floor,
          ceiling: spec.ceiling,
          rule: parseRule(values.get(slot)!, spec, names),
        };
      const text = String(input.derived[slot - specs.length][1]).replace(/^\s*=/, "");
      return { name, unit: "", rule: { kind: "tied", formula: parseFormula(text, (used) => findSlot(used, names)) } };
    }),
  );
  const tied = resolveTies(slots, specs.length);
  specs.forEach((spec, slot) => {
    const { name, rule } = slots[slot];
    if (rule.kind === "tied") return;
    const span: [number, number] =
      rule.kind === "fixed" ? [rule.value, rule.value] : [rule.prior.lower, rule.prior.upper];
    within(name, () => checkLimits(name, span, spec, notices));
  });

  const free = [...values.keys()].filter((slot) => slots[slot].rule.kind === "free");
  if (free.length > MAX_FREE_PARAMETERS) {
    throw new InputError(
      `${free.length} parameters are free, over the limit of ${MAX_FREE_PARAMETERS}. Fix or tie some.`,
    );
  }
  return {
    plan: { slots, slotsOfInstance, free, tied, derived: input.derived.map((_, i) => specs.length + i) },
    settings: [...values].map(([slot, value]) => [names[slot], value]),
    overridden,
    defaulted,
  };
}

/** Of the free parameters, by name, as text. */
export function priorsOf({ slots }: ParameterPlan): Record<string, string> {
  return Object.fromEntries(
    slots.flatMap(({ name, rule }) => (rule.kind === "free" ? [[name, formatPrior(rule.prior)]] : [])),
  );
}

/** Those of backgrounds whose shapes were chosen from their counts. At 0 they give the best fit to those. */
export function backgroundSlots(instances: readonly Instance[], { slotsOfInstance }: ParameterPlan): number[] {
  return instances.flatMap(({ shape }, i) => (shape ? slotsOfInstance[i] : []));
}
