import { type Kernel, type Lanes, UNIT_LANES, type Vector } from "../kernel/kernel.js";
import { instancesIn, type ModelNode } from "./expressions/model-expression.js";
import type { ModelDescription } from "./fit-description.js";
import type { PixelGrid } from "./images/pixel-grid.js";
import { modelOf } from "./models/catalogue.js";
import type { Component, ModelContext } from "./models/component.js";
import type { Convolution } from "./models/convolutions.js";
import { CrossSection } from "./models/cross-section.js";
import { energyGrid } from "./models/energy-grid.js";
import type { EnergyBins } from "./ogip/extensions.js";

type ConvolutionNode = Extract<ModelNode, { kind: "convolution" }>;

/** A value for one batch. A shared one is needed again, so it must not be overwritten. */
interface Step {
  readonly isShared: boolean;
  evaluate(slots: readonly Lanes[]): Vector;
}

/** A model expression on one energy grid: photons/cm²/s in each bin, from the values of all slots. Or the same on pixels. */
export class SourceModel {
  /** Of the kind that its models take: a fit never mixes them. */
  private readonly context: ModelContext | PixelGrid;
  private readonly size: number;
  private readonly fixedValues: Float64Array;

  constructor(
    private readonly fit: ModelDescription,
    private readonly root: ModelNode,
    domain: EnergyBins | PixelGrid,
  ) {
    this.size = "width" in domain ? domain.width * domain.height : domain.loKeV.length;
    this.context =
      "width" in domain
        ? domain
        : {
            grid: energyGrid(domain),
            abundances: fit.abundances,
            crossSection: (name) => CrossSection.of(fit.crossSections[name]!),
          };
    this.fixedValues = Float64Array.from(fit.parameters.slots, ({ rule }) =>
      rule.kind === "fixed" ? rule.value : NaN,
    );
  }

  exact(values: Float64Array, node = this.root): Float64Array {
    if (node.kind === "number") return new Float64Array(this.size).fill(node.value);
    if ("index" in node) {
      const own = this.fit.parameters.slotsOfInstance[node.index].map((slot) => values[slot]);
      if (node.kind === "instance") return this.componentOf(node.index).exact(own, this.context);
      const operand = (bins: EnergyBins, isWhole?: boolean): Float64Array =>
        this.operandOf(node, bins, isWhole).exact(values);
      return this.convolutionOf(node).exact(own, (this.context as ModelContext).grid, operand);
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
      const component =
        prepared.get(index) ?? this.componentOf(index).prepare(kernel, this.context, this.fixedOf(index));
      prepared.set(index, component);
      return {
        isShared: uses.indexOf(index) !== uses.lastIndexOf(index),
        evaluate(slots) {
          if (!results.has(index)) results.set(index, component(own.map((slot) => slots[slot])));
          return results.get(index)!;
        },
      };
    };

    const convolutionStep = (node: ConvolutionNode): Step => {
      const { grid } = this.context as ModelContext;
      const own = this.fit.parameters.slotsOfInstance[node.index];
      const evaluate = this.convolutionOf(node).prepare(kernel, grid, this.fixedOf(node.index), (bins, isWhole) =>
        this.operandOf(node, bins, isWhole).prepare(kernel),
      );
      return {
        isShared: false,
        evaluate: (slots) =>
          evaluate?.(
            own.map((slot) => slots[slot]),
            slots,
          ) ??
          kernel.fromLanes(grid.loKeV.length, (lane) =>
            this.exact(
              Float64Array.from(slots, (lanes) => lanes[lane]),
              node,
            ),
          ),
      };
    };

    const compile = (node: ModelNode): Step => {
      if (node.kind === "number" || this.isFrozen(node)) {
        const grid = kernel.grid(this.exact(this.fixedValues, node));
        return { isShared: false, evaluate: () => kernel.outer(grid, UNIT_LANES) };
      }
      if (node.kind === "instance") return instanceStep(node.index);
      if (node.kind === "convolution") return convolutionStep(node);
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

  private componentOf(instance: number): Component<ModelContext | PixelGrid> {
    return modelOf(this.fit.instances[instance]) as Component<ModelContext | PixelGrid>;
  }

  private convolutionOf({ index }: ConvolutionNode): Convolution {
    return modelOf(this.fit.instances[index]) as Convolution;
  }

  private operandOf({ arg, whole = arg }: ConvolutionNode, bins: EnergyBins, isWhole = false): SourceModel {
    return new SourceModel(this.fit, isWhole ? whole : arg, bins);
  }

  private fixedOf(instance: number): (number | undefined)[] {
    const values = this.fit.parameters.slotsOfInstance[instance].map((slot) => this.fixedValues[slot]);
    return values.map((value) => (Number.isNaN(value) ? undefined : value));
  }

  private isFrozen(node: ModelNode): boolean {
    const { slotsOfInstance } = this.fit.parameters;
    return instancesIn(node).every((index) =>
      slotsOfInstance[index].every((slot) => !Number.isNaN(this.fixedValues[slot])),
    );
  }
}
