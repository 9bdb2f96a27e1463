import { LANES } from "../../kernel/kernel.js";
import type { Component } from "./component.js";

/** A model that is another one at other parameter values, as a redshifted power law is a fainter one. */
export function variantOf(
  base: Component,
  own: Pick<Component, "name" | "summary" | "parameters"> & Partial<Pick<Component, "aliases">>,
  toBase: (values: readonly number[]) => number[],
): Component {
  return {
    aliases: [],
    kind: base.kind,
    isLine: base.isLine,
    ...own,
    exact: (values, context) => base.exact(toBase(values), context),
    prepare(kernel, context) {
      const evaluate = base.prepare(kernel, context, []);
      const mapped = base.parameters.map(() => new Float64Array(LANES));
      return (values) => {
        for (let lane = 0; lane < LANES; lane++)
          toBase(values.map((lanes) => lanes[lane])).forEach((value, k) => (mapped[k][lane] = value));
        return evaluate(mapped);
      };
    },
  };
}
