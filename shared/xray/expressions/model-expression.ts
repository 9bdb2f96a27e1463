import { InputError } from "../../errors.js";
import type { ComponentSource } from "../../loading/component-module.js";
import type { Notices } from "../../notices.js";
import { findModel, modelOf } from "../models/catalogue.js";
import type { Instance } from "../models/instance.js";
import type { OgipTable } from "../ogip/table.js";
import { parseSyntax, type Syntax } from "./syntax.js";

export type ModelNode =
  | { readonly kind: "instance"; readonly index: number }
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "sum" | "product"; readonly args: readonly ModelNode[] }
  /** If `arg` is only a part of what the fit has there, `whole` is all of it. */
  | { readonly kind: "convolution"; readonly index: number; readonly arg: ModelNode; readonly whole?: ModelNode };

/** The models that are not built in. */
export interface ModelSources {
  readTable(file: string): OgipTable;
  readonly modules: Readonly<Record<string, ComponentSource>>;
}

/** atable{FILE}. */
export const TABLE_REFERENCE = /\b([ame]table)\s*\{([^}]*)\}/gi;

export function instancesIn(node: ModelNode): number[] {
  if (node.kind === "convolution") return [node.index, ...instancesIn(node.whole ?? node.arg)];
  return node.kind === "instance" ? [node.index] : node.kind === "number" ? [] : node.args.flatMap(instancesIn);
}

interface Typed {
  readonly node: ModelNode;
  /** The name of an additive component in it, if it gives photons; undefined if it is a factor. */
  readonly emitter?: string;
  /** The name of a convolution that has yet to be given what it acts on. */
  readonly waiting?: string;
}

/** Reads the model expressions of one fit, which share their instances. */
export class ModelParser {
  readonly instances: Instance[] = [];
  private unnamedUses: string[] = [];

  /** What the placeholders of tables in the present text stand for. */
  private tables: Omit<Instance, "module">[] = [];

  constructor(
    private readonly notices: Notices,
    private readonly sources: ModelSources,
  ) {}

  parse(text: string): ModelNode {
    this.unnamedUses = [];
    this.tables = [];
    const plain = text.replace(TABLE_REFERENCE, (_, use: string, file: string) =>
      this.placeholder(use.toLowerCase(), file.trim()),
    );
    const { node, emitter } = complete(this.convert(parseSyntax(plain)));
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

  private placeholder(use: string, file: string): string {
    const table = this.sources.readTable(file);
    if (table.isAdditive === (use !== "atable")) {
      const right = table.isAdditive ? "atable" : "mtable or etable";
      throw new InputError(
        `${file} is ${table.isAdditive ? "an additive" : "a multiplicative"} table (ADDMODEL). Use ${right}.`,
      );
    }
    return `_table${this.tables.push({ name: table.name, component: use, table }) - 1}`;
  }

  private kindOf(written: string): Instance {
    const table = /^_table\d+$/.test(written) ? this.tables[Number(written.slice(6))] : undefined;
    if (table) return table;
    const { modules } = this.sources;
    const own = Object.keys(modules).find((name) => name.toLowerCase() === written.toLowerCase());
    const name = own ?? findModel(written, Object.keys(modules)).name;
    return { name, component: name, ...(own && { module: modules[own] }) };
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
        return sum(syntax.args.map((arg) => complete(this.convert(arg))));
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
    const found = known ?? this.kindOf(kind);
    const name = label ?? found.name;
    if (rest.length > 0 || !/^[A-Za-z]\w*$/.test(name)) {
      throw new InputError(
        `"${written}" is not a valid instance. Write kind:name, with a name that starts with a letter.`,
      );
    }
    if (label === undefined && (!known || known.name === known.component)) this.unnamedUses.push(name);
    if (this.indexOf(name) < 0) this.instances.push({ ...found, name });
    const index = this.indexOf(name);
    const instance = this.instances[index];
    if (instance.component !== found.component || instance.table !== found.table) {
      throw new InputError(
        `the name "${name}" is used for both ${instance.component} and ${found.component}. Rename one, as in kind:name.`,
      );
    }
    const { kind: role } = modelOf(instance);
    return {
      node: { kind: "instance", index },
      emitter: role === "additive" ? name : undefined,
      waiting: role === "convolution" ? name : undefined,
    };
  }

  private indexOf(name: string): number {
    return this.instances.findIndex((instance) => instance.name.toLowerCase() === name.toLowerCase());
  }
}

function complete(typed: Typed): Typed {
  if (!typed.waiting) return typed;
  throw new InputError(
    `${typed.waiting} acts on the additive model that follows it, as in ${typed.waiting} * powerlaw.`,
  );
}

/** A convolution acts on all the factors to its right, as in XSPEC. */
function product(given: readonly Typed[]): Typed {
  const at = given.findIndex(({ waiting }) => waiting);
  let factors = given;
  if (at >= 0) {
    const { node, emitter } = product(given.slice(at + 1));
    if (!emitter) complete(given[at]);
    const [index] = instancesIn(given[at].node);
    factors = [...given.slice(0, at), { node: { kind: "convolution", index, arg: node }, emitter }];
  }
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
