// Which of a model's parameters are the source's redshift.
import type { ModelNode } from "./expressions/model-expression.js";
import { modelOf } from "./models/catalogue.js";
import type { Instance } from "./models/instance.js";

/** The indices of the instances that are evaluated at the observer's energies: all that are not inside a zashift. */
export function unshiftedInstances(node: ModelNode, instances: readonly Instance[]): number[] {
  if (node.kind === "number") return [];
  if ("args" in node) return node.args.flatMap((arg) => unshiftedInstances(arg, instances));
  const keepsEnergies = node.kind === "convolution" && instances[node.index].component !== "zashift";
  return [node.index, ...(keepsEnergies ? unshiftedInstances(node.arg, instances) : [])];
}

/**
 * The full names of the source's redshift parameters. Pass only the source's models: a background is not redshifted.
 */
export function redshiftNames(
  models: readonly ModelNode[],
  instances: readonly Instance[],
  variables: readonly string[] = [],
): string[] {
  const modelRedshifts = [...new Set(models.flatMap((model) => unshiftedInstances(model, instances)))].flatMap(
    (index) => {
      const instance = instances[index];
      return modelOf(instance)
        .parameters.filter(({ name }) => /^redshift$/i.test(name) || (name === "z" && instance.table?.hasRedshift))
        .map(({ name }) => `${instance.name}.${name}`);
    },
  );
  return [...modelRedshifts, ...variables.filter((name) => /\.redshift$/i.test(name))];
}
