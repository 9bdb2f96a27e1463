// A model with some of it left out.
import { instancesIn, type ModelNode } from "../expressions/model-expression.js";
import { modelOf } from "../models/catalogue.js";
import type { Instance } from "../models/instance.js";

/** `standIn` gives the number that takes an instance's place, or undefined to keep it. */
function replaced(node: ModelNode, standIn: (index: number) => number | undefined): ModelNode {
  if (node.kind === "convolution") return { ...node, arg: replaced(node.arg, standIn), whole: node.whole ?? node.arg };
  if (node.kind === "instance")
    return standIn(node.index) === undefined ? node : { kind: "number", value: standIn(node.index)! };
  return node.kind === "number" ? node : { ...node, args: node.args.map((arg) => replaced(arg, standIn)) };
}

export function withoutAbsorbers(model: ModelNode, instances: readonly Instance[]): ModelNode {
  return replaced(model, (index) => (modelOf(instances[index]).isAbsorber ? 1 : undefined));
}

/** With `isOutsideCflux`, only those whose norms set the flux. */
export function emittersIn(model: ModelNode, instances: readonly Instance[], isOutsideCflux = false): number[] {
  if (isOutsideCflux && model.kind === "convolution")
    return instances[model.index].component === "cflux" ? [] : emittersIn(model.arg, instances, true);
  if (isOutsideCflux && "args" in model) return model.args.flatMap((arg) => emittersIn(arg, instances, true));
  return [...new Set(instancesIn(model))].filter((index) => modelOf(instances[index]).kind === "additive");
}

/** One additive instance, under all that multiplies it. */
export function onlyEmitter(model: ModelNode, instances: readonly Instance[], kept: number): ModelNode {
  return replaced(model, (index) => (index !== kept && modelOf(instances[index]).kind === "additive" ? 0 : undefined));
}
