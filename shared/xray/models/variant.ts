import { LANES } from "../../kernel/kernel.js";
import { valuesInLane } from "./bin-rules.js";
import type { Component } from "./component.js";

/**
 * A model that equals `base` at other parameter values. For example, a redshifted power law is a power law with a
 * smaller norm. `toBase` maps the variant's values to those of `base`.
 */
export function variantOf(
  base: Component,
  description: Pick<Component, "name" | "summary" | "parameters"> & Partial<Pick<Component, "aliases">>,
  toBase: (values: readonly number[]) => number[],
): Component {
  return {
    aliases: [],
    kind: base.kind,
    isLine: base.isLine,
    ...description,
    exact: (values, context) => base.exact(toBase(values), context),
    prepare(kernel, context) {
      const evaluate = base.prepare(kernel, context, []);
      const baseValues = base.parameters.map(() => new Float64Array(LANES));
      return (values) => {
        for (let lane = 0; lane < LANES; lane++)
          toBase(valuesInLane(values, lane)).forEach((value, k) => (baseValues[k][lane] = value));
        return evaluate(baseValues);
      };
    },
  };
}
