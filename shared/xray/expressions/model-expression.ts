import { InputError } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { findComponent } from "../models/catalogue.js";
import { parseSyntax, type Syntax } from "./syntax.js";

export type ModelNode =
  | { readonly kind: "instance"; readonly index: number }
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "sum" | "product"; readonly args: readonly ModelNode[] };

/** One set of parameters for a component, wherever in the fit its name appears. */
export interface Instance {
  readonly name: string;
  readonly component: string;
}

interface Typed {
  readonly node: ModelNode;
  /** The name of an additive component in it, if it gives photons; undefined if it is a factor. */
  readonly emitter?: string;
}

/** Reads the model expressions of one fit, which share their instances. */
export class ModelParser {
  readonly instances: Instance[] = [];
  private unnamedUses: string[] = [];

  constructor(private readonly notices: Notices) {}

  parse(text: string): ModelNode {
    const table = /\b[ame]table\s*\{/i.exec(text);
    if (table) throw new InputError(`table models such as ${table[0]}…} are not supported yet.`);
    this.unnamedUses = [];
    const { node, emitter } = this.convert(parseSyntax(text));
    if (!emitter)
      throw new InputError("it has no source of photons. Multiply it by an additive model, such as powerlaw.");
    for (const name of this.unnamedUses.filter((use, i) => this.unnamedUses.indexOf(use) !== i)) {
      this.notices.warn(
        `${name} appears more than once in "${text}" and is one instance, with one set of parameters. ` +
          `For separate ones, as in XSPEC, write ${name}:a and ${name}:b.`,
      );
    }
    return node;
  }

  private convert(syntax: Syntax): Typed {
    switch (syntax.kind) {
      case "number":
        return { node: syntax };
      case "name":
        return this.instance(syntax.name);
      case "negative":
        return product([{ node: { kind: "number", value: -1 } }, this.convert(syntax.arg)]);
      case "product":
        return product(syntax.args.map((arg) => this.convert(arg)));
      case "sum":
        return sum(syntax.args.map((arg) => this.convert(arg)));
      case "call":
        // XSPEC's way to write a product: phabs(powerlaw).
        if (syntax.args.length === 1 && syntax.args[0].kind !== "number") {
          return product([this.instance(syntax.name), this.convert(syntax.args[0])]);
        }
        throw new InputError(
          `${syntax.name}(…) takes one model, to multiply. Give parameter values under "parameters".`,
        );
      default:
        throw new InputError("models can be added, subtracted and multiplied, but not divided or raised to a power.");
    }
  }

  private instance(written: string): Typed {
    const [kind, label, ...rest] = written.split(":");
    // A name given earlier stands for its instance.
    const known = label === undefined ? this.instances[this.indexOf(kind)] : undefined;
    const component = findComponent(known?.component ?? kind);
    const name = label ?? known?.name ?? component.name;
    if (rest.length > 0 || !/^[A-Za-z]\w*$/.test(name)) {
      throw new InputError(
        `"${written}" is not a valid instance. Write kind:name, with a name that starts with a letter.`,
      );
    }
    if (name === component.name) this.unnamedUses.push(name);
    if (this.indexOf(name) < 0) this.instances.push({ name, component: component.name });
    const index = this.indexOf(name);
    if (this.instances[index].component !== component.name) {
      throw new InputError(
        `the name "${name}" is used for both ${this.instances[index].component} and ${component.name}. Rename one.`,
      );
    }
    return { node: { kind: "instance", index }, emitter: component.kind === "additive" ? name : undefined };
  }

  private indexOf(name: string): number {
    return this.instances.findIndex((instance) => instance.name.toLowerCase() === name.toLowerCase());
  }
}

function product(factors: readonly Typed[]): Typed {
  const emitters = factors.flatMap(({ emitter }) => emitter ?? []);
  if (emitters.length > 1) {
    throw new InputError(
      `${emitters[0]} and ${emitters[1]} are both additive and cannot be multiplied. Add them with +.`,
    );
  }
  return { node: { kind: "product", args: factors.map(({ node }) => node) }, emitter: emitters[0] };
}

function sum(terms: readonly Typed[]): Typed {
  const emitter = terms.find((term) => term.emitter)?.emitter;
  if (emitter && terms.some((term) => !term.emitter)) {
    throw new InputError(
      `a factor (an absorber, a constant, a number) cannot be added to ${emitter}. Multiply with *.`,
    );
  }
  return { node: { kind: "sum", args: terms.map(({ node }) => node) }, emitter };
}
