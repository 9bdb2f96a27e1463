// Parses and evaluates formulas of parameters, for ties and derived quantities.
import { InputError } from "../../errors.js";
import { suggest } from "../../text.js";
import { luminosityDistanceMpc } from "../cosmology.js";
import { ERG_PER_KEV } from "../models/band.js";
import { powerLawBin } from "../models/powerlaw.js";
import { parseSyntax, type Syntax } from "./syntax.js";

const FUNCTIONS = new Map<string, (...args: number[]) => number>([
  ...(["abs", "sqrt", "exp", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "min", "max", "pow"] as const).map(
    (name) => [name, Math[name]] as const,
  ),
  ["ln", Math.log],
  ["step", (x) => Number(x > 0)],
  ["lumdist", cacheLastDistance(luminosityDistanceMpc)],
  ["plflux", powerLawFlux],
]);

/** Caches the latest result, because several ties of one fit often ask for the same distance. */
function cacheLastDistance(
  distanceOf: typeof luminosityDistanceMpc,
): (redshift: number, hubble: number, omegaMatter: number) => number {
  // The three arguments, and then the distance.
  const cached = Float64Array.of(NaN, NaN, NaN, NaN);
  return (redshift, hubble, omegaMatter) => {
    if (redshift !== cached[0] || hubble !== cached[1] || omegaMatter !== cached[2])
      cached.set([redshift, hubble, omegaMatter, distanceOf(redshift, hubble, omegaMatter)]);
    return cached[3];
  };
}

/**
 * The energy flux in erg/cm²/s between two energies, for E^-index exp(-E / cutoff) photons/keV/cm²/s. The exponential's
 * Taylor series is integrated term by term.
 */
function powerLawFlux(index: number, loKeV: number, hiKeV: number, cutoffKeV: number): number {
  // At higher energies the series' alternating terms would cancel, and leave mostly rounding error.
  if (!(hiKeV < 15 * cutoffKeV)) return NaN;
  let total = 0;
  let coefficient = 1; // (-1 / cutoff)^k / k!
  let term = Infinity;
  for (let k = 0; Math.abs(term) > 1e-8 * Math.abs(total); k++) {
    term = coefficient * powerLawBin(loKeV, hiKeV, index - 1 - k);
    total += term;
    coefficient /= -cutoffKeV * (k + 1);
  }
  return ERG_PER_KEV * total;
}

/** A parsed formula as plain data, which can be sent to a worker. `slots` maps each name to the index of its value. */
export interface Formula {
  readonly text: string;
  readonly syntax: Syntax;
  readonly slots: readonly (readonly [name: string, slot: number])[];
}

function checkCall(name: string, argumentCount: number): void {
  // XSPEC's log is to base 10 and Python's is natural, so either guess would be wrong for someone.
  if (name === "log") throw new InputError('"log" is ambiguous. Write ln or log10.');
  const arity = FUNCTIONS.get(name)?.length;
  if (arity === undefined) throw new InputError(`unknown function "${name}". ${suggest(name, [...FUNCTIONS.keys()])}`);
  if (arity !== argumentCount) throw new InputError(`${name} takes ${arity} value(s), not ${argumentCount}.`);
}

/** The parameter names in a formula. Also checks each function call. */
function namesIn(node: Syntax): string[] {
  if (node.kind === "number") return [];
  if (node.kind === "name") return node.name.toLowerCase() === "pi" ? [] : [node.name];
  if (node.kind === "power") return [node.base, node.exponent].flatMap(namesIn);
  if (node.kind === "call") checkCall(node.name.toLowerCase(), node.args.length);
  return "arg" in node ? namesIn(node.arg) : node.args.flatMap(namesIn);
}

/** `slotOf` throws for a name that it does not know. */
export function parseFormula(text: string, slotOf: (name: string) => number): Formula {
  const syntax = parseSyntax(text);
  return { text: text.trim(), syntax, slots: [...new Set(namesIn(syntax))].map((name) => [name, slotOf(name)]) };
}

type Evaluator = (values: Float64Array) => number;

export function compileFormula(formula: Formula): Evaluator {
  const slots = new Map(formula.slots);
  function compile(node: Syntax): Evaluator {
    switch (node.kind) {
      case "number":
        return () => node.value;
      case "name": {
        const slot = slots.get(node.name);
        return slot === undefined ? () => Math.PI : (values) => values[slot];
      }
      case "negative":
      case "reciprocal": {
        const arg = compile(node.arg);
        return node.kind === "negative" ? (values) => -arg(values) : (values) => 1 / arg(values);
      }
      case "power": {
        const base = compile(node.base);
        const exponent = compile(node.exponent);
        return (values) => base(values) ** exponent(values);
      }
      case "sum":
      case "product":
      case "call": {
        const args = node.args.map(compile);
        if (node.kind !== "call") {
          return args.reduce((left, right) =>
            node.kind === "sum" ? (values) => left(values) + right(values) : (values) => left(values) * right(values),
          );
        }
        const mathFunction = FUNCTIONS.get(node.name.toLowerCase())!;
        const [a, b, c, d] = args;
        if (args.length < 3)
          return b ? (values) => mathFunction(a(values), b(values)) : (values) => mathFunction(a(values));
        return (values) => mathFunction(a(values), b(values), c(values), d?.(values));
      }
    }
  }
  return compile(formula.syntax);
}
