import { type Kernel, type Lanes, UNIT_LANES, type Vector } from "../kernel/kernel.js";
import type { ModelNode } from "./expressions/model-expression.js";
import type { FitDescription } from "./fit-description.js";
import { findComponent } from "./models/catalogue.js";
import type { Component, ModelContext } from "./models/component.js";
import { CrossSection } from "./models/cross-section.js";
import { energyGrid } from "./models/energy-grid.js";
import type { EnergyBins } from "./ogip/extensions.js";

/** A value for one batch. A shared one is needed again, so it must not be overwritten. */
interface Step {
  readonly isShared: boolean;
  evaluate(slots: readonly Lanes[]): Vector;
}

function instancesIn(node: ModelNode): number[] {
  return node.kind === "instance" ? [node.index] : node.kind === "number" ? [] : node.args.flatMap(instancesIn);
}

/** A model expression on one energy grid: photons/cm²/s in each bin, from the values of all slots. */
export class SourceModel {
  private readonly context: ModelContext;
  private readonly fixedValues: Float64Array;

  constructor(
    private readonly fit: Omit<FitDescription, "spectra">,
    private readonly root: ModelNode,
    energies: EnergyBins,
  ) {
    this.context = { grid: energyGrid(energies), crossSection: (name) => CrossSection.of(fit.crossSections[name]!) };
    this.fixedValues = Float64Array.from(fit.parameters.slots, ({ rule }) =>
      rule.kind === "fixed" ? rule.value : NaN,
    );
  }

  exact(values: Float64Array, node = this.root): Float64Array {
    if (node.kind === "number") return new Float64Array(this.context.grid.loKeV.length).fill(node.value);
    if (node.kind === "instance") {
      const own = this.fit.parameters.slotsOfInstance[node.index].map((slot) => values[slot]);
      return this.componentOf(node.index).exact(own, this.context);
    }
    return node.args
      .map((arg) => this.exact(values, arg))
      .reduce((a, b) => a.map(node.kind === "sum" ? (value, bin) => value + b[bin] : (value, bin) => value * b[bin]));
  }

  /** The model for one batch, in a vector that the caller may overwrite. What is frozen is evaluated here, once. */
  prepare(kernel: Kernel): (slots: readonly Lanes[]) => Vector {
    const uses = instancesIn(this.root);
    const prepared = new Map<number, (values: readonly Lanes[]) => Vector>();
    const results = new Map<number, Vector>();

    const instanceStep = (index: number): Step => {
      const own = this.fit.parameters.slotsOfInstance[index];
      const fixed = own.map((slot) => (Number.isNaN(this.fixedValues[slot]) ? undefined : this.fixedValues[slot]));
      const component = prepared.get(index) ?? this.componentOf(index).prepare(kernel, this.context, fixed);
      prepared.set(index, component);
      return {
        isShared: uses.indexOf(index) !== uses.lastIndexOf(index),
        evaluate(slots) {
          if (!results.has(index)) results.set(index, component(own.map((slot) => slots[slot])));
          return results.get(index)!;
        },
      };
    };

    const compile = (node: ModelNode): Step => {
      if (node.kind === "number" || this.isFrozen(node)) {
        const grid = kernel.grid(this.exact(this.fixedValues, node));
        return { isShared: false, evaluate: () => kernel.outer(grid, UNIT_LANES) };
      }
      if (node.kind === "instance") return instanceStep(node.index);
      const frozen = node.args.filter((arg) => this.isFrozen(arg));
      const steps = node.args.filter((arg) => !frozen.includes(arg)).map(compile);
      if (frozen.length > 0) steps.push(compile({ kind: node.kind, args: frozen }));
      const operation = node.kind === "sum" ? "add" : "multiply";
      return steps.reduce((left, right) => ({
        isShared: false,
        evaluate(slots) {
          const [a, b] = [left.evaluate(slots), right.evaluate(slots)];
          return kernel[operation](a, b, !left.isShared ? a : !right.isShared ? b : kernel.vector(a.length));
        },
      }));
    };

    const step = compile(this.root);
    return (slots) => {
      results.clear();
      return step.evaluate(slots);
    };
  }

  private componentOf(instance: number): Component {
    return findComponent(this.fit.instances[instance].component);
  }

  private isFrozen(node: ModelNode): boolean {
    const { slotsOfInstance } = this.fit.parameters;
    return instancesIn(node).every((index) =>
      slotsOfInstance[index].every((slot) => !Number.isNaN(this.fixedValues[slot])),
    );
  }
}
