// Ways to get from a model's density to its bins.
import { type Kernel, LANES, type Lanes, type Vector } from "../../kernel/kernel.js";
import { countBelow, pick, sortedOrder } from "../../numerics/arrays.js";
import type { Quadrature } from "../../numerics/quadrature.js";
import type { EnergyBins } from "../ogip/extensions.js";

/** In ln E. A bin this narrow needs only its ends; a wider one is cut into panels of at most the second width. */
const TRAPEZOID_WIDTH = 0.005;
const PANEL_WIDTH = 0.05;

/** A model's value in one bin, for one set of parameters. */
export type BinValue = (loKeV: number, hiKeV: number) => number;

export function overBins({ loKeV, hiKeV }: EnergyBins, value: BinValue): Float64Array {
  return loKeV.map((lo, bin) => value(lo, hiKeV[bin]));
}

/** For models that XSPEC integrates exactly: Simpson's rule on narrow panels. Neighbours share their end nodes. */
export function fineRule({ loKeV, hiKeV }: EnergyBins): { nodesKeV: Float64Array; quadrature: Quadrature } {
  const [nodes, weights]: number[][] = [[], []];
  const [first, count] = [new Int32Array(loKeV.length), new Int32Array(loKeV.length)];
  loKeV.forEach((lo, bin) => {
    const hi = hiKeV[bin];
    const logWidth = Math.log(hi / lo);
    if (nodes.at(-1) !== lo) nodes.push(lo);
    first[bin] = nodes.length - 1;
    if (logWidth < TRAPEZOID_WIDTH) {
      nodes.push(hi);
      weights.push((hi - lo) / 2, (hi - lo) / 2);
    } else {
      const panels = Math.ceil(logWidth / PANEL_WIDTH);
      weights.push(0);
      for (let panel = 1, from = lo; panel <= panels; panel++, from = nodes.at(-1)!) {
        const to = panel === panels ? hi : lo * Math.exp((logWidth * panel) / panels);
        nodes.push((from + to) / 2, to);
        weights[weights.length - 1] += (to - from) / 6;
        weights.push((4 * (to - from)) / 6, (to - from) / 6);
      }
    }
    count[bin] = nodes.length - first[bin];
  });
  return { nodesKeV: Float64Array.from(nodes), quadrature: { first, count, weights: Float64Array.from(weights) } };
}

/** Visits the bins that touch an interval. They may lie in any order, and overlap. */
export function binFinder({
  loKeV,
  hiKeV,
}: EnergyBins): (from: number, to: number, visit: (bin: number) => void) => void {
  const order = sortedOrder(loKeV);
  const reach = pick(hiKeV, order);
  for (let rank = 1; rank < reach.length; rank++) reach[rank] = Math.max(reach[rank], reach[rank - 1]);
  return (from, to, visit) => {
    for (let rank = countBelow(reach, from); rank < order.length && loKeV[order[rank]] <= to; rank++)
      if (hiKeV[order[rank]] >= from) visit(order[rank]);
  };
}

/** For a model with a break: one vector below it and another above, and the bins at the break done one by one. */
export function splicer(
  kernel: Kernel,
  bins: EnergyBins,
): (breakKeV: Lanes, below: Vector, above: Vector, valueIn: (lane: number) => BinValue) => Vector {
  const lo = kernel.grid(bins.loKeV);
  const find = binFinder(bins);
  return (breakKeV, below, above, valueIn) => {
    const whole = kernel.choose(lo, breakKeV, below, above);
    for (let lane = 0; lane < LANES; lane++) {
      // The kernel compares in float32, so a break within rounding of an edge may be on either side of it.
      find(breakKeV[lane] * (1 - 1e-6), breakKeV[lane] * (1 + 1e-6), (bin) =>
        kernel.write(whole, bin, lane, valueIn(lane)(bins.loKeV[bin], bins.hiKeV[bin])),
      );
    }
    return whole;
  };
}

export function laneOf(values: readonly Lanes[], lane: number): number[] {
  return values.map((lanes) => lanes[lane]);
}
