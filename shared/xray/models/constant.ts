import type { Component } from "./component.js";

export const constant: Component = {
  name: "constant",
  aliases: ["con", "cons", "const"],
  kind: "multiplicative",
  summary: "The same factor at every energy",
  parameters: [{ name: "factor", unit: "", limits: [0, 1e10], floor: { value: 0 }, fallback: "loguniform(0.1, 10)" }],

  exact([factor], { grid }) {
    return new Float64Array(grid.loKeV.length).fill(factor);
  },

  prepare(kernel, { grid }) {
    const ones = kernel.grid(new Float64Array(grid.loKeV.length).fill(1));
    return ([factor]) => kernel.outer(ones, factor);
  },
};
