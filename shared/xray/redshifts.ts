// Which of a model's parameters are the source's redshift.
import type { ModelNode } from "./expressions/model-expression.js";
import { modelOf } from "./models/catalogue.js";
import type { Instance } from "./models/instance.js";

/** The instances that are given the observer's energies: all but those that a zashift has shifted already. */
export function unshiftedIn(node: ModelNode, instances: readonly Instance[]): number[] {
  if (node.kind === "number") return [];
  if ("args" in node) return node.args.flatMap((arg) => unshiftedIn(arg, instances));
  const isOpen = node.kind === "convolution" && instances[node.index].component !== "zashift";
  return [node.index, ...(isOpen ? unshiftedIn(node.arg, instances) : [])];
}

/** By their full names. `models` are those of the source, as a background has no part in its redshift. */
export function redshiftNames(
  models: readonly ModelNode[],
  instances: readonly Instance[],
  variables: readonly string[] = [],
): string[] {
  const ofModels = [...new Set(models.flatMap((model) => unshiftedIn(model, instances)))].flatMap((index) => {
    const instance = instances[index];
    return modelOf(instance)
      .parameters.filter(({ name }) => /^redshift$/i.test(name) || (name === "z" && instance.table?.hasRedshift))
      .map(({ name }) => `${instance.name}.${name}`);
  });
  return [...ofModels, ...variables.filter((name) => /\.redshift$/i.test(name))];
}
