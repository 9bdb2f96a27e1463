// The statistic, -2 ln L, over the unit cube, with its first and second derivatives.
import { LikelihoodError } from "../../errors.js";
import { concatenate } from "../../numerics/arrays.js";
import { type BinnedModel, likelihoodRows, type Problem, RowLayout, transformRows } from "../problem.js";

/** Differences of the model, in the cube: in float64, and on the float32 kernel. */
const [PRECISE_STEP, ROUGH_STEP] = [1e-7, 2e-4];

export interface Expansion {
  readonly gradient: Float64Array;
  readonly hessian: Float64Array;
}

export class Surface {
  calls = 0;
  readonly layout: RowLayout;
  /** For a problem with no bins: how far along each axis the statistic changes by a little. */
  private readonly steps: Float64Array;

  constructor(
    private readonly problem: Problem,
    private readonly isPrecise: boolean,
  ) {
    this.layout = new RowLayout(problem);
    this.steps = new Float64Array(this.layout.dimensions).fill(1e-4);
  }

  async transformed(units: readonly Float64Array[]): Promise<Float64Array> {
    const rows = this.layout.rowsFor(concatenate(units));
    const fault = await transformRows(this.problem, this.layout, rows);
    if (fault) throw new LikelihoodError(fault.message);
    return rows;
  }

  async evaluated(units: readonly Float64Array[]): Promise<Float64Array> {
    const { problem, layout } = this;
    const rows = await this.transformed(units);
    this.calls += units.length;
    if (problem.binned && this.isPrecise) {
      problem.binned.predict(rows, true).forEach((counts, row) => {
        const statistic = counts.reduce((total, mu, bin) => total + problem.binned!.term(bin, mu), 0);
        rows[row * layout.width] = statistic < Infinity ? -statistic / 2 : -Infinity;
      });
      return rows;
    }
    const fault = await likelihoodRows(problem, layout, rows);
    if (fault) throw new LikelihoodError(fault.message);
    return rows;
  }

  /** Only along `axes`, in their order. */
  expand(unit: Float64Array, axes: readonly number[]): Promise<Expansion> {
    return this.problem.binned ? this.fromBins(this.problem.binned, unit, axes) : this.fromValues(unit, axes);
  }

  /** Gauss and Newton's approximation, as in XSPEC: Σ T″ μᵢ μⱼ over the bins' terms T, with no μᵢⱼ. */
  private async fromBins(model: BinnedModel, unit: Float64Array, axes: readonly number[]): Promise<Expansion> {
    const steps = axes.map((k) => (unit[k] < 0.5 ? 1 : -1) * (this.isPrecise ? PRECISE_STEP : ROUGH_STEP));
    const rows = await this.transformed([unit, ...axes.map((k, i) => unit.with(k, unit[k] + steps[i]))]);
    const [counts, ...moved] = model.predict(rows, this.isPrecise);
    this.calls += 1 + axes.length;
    const size = axes.length;
    const [gradient, hessian, slopes] = [size, size * size, size].map((length) => new Float64Array(length));
    for (let bin = 0; bin < counts.length; bin++) {
      const mu = counts[bin];
      // A step that is small beside the model's counts, and not lost beside the data's.
      const step = 1e-3 * Math.abs(mu) || 1e-6;
      const centre = mu === 0 ? step : mu;
      const [below, at, above] = [
        model.term(bin, centre - step),
        model.term(bin, centre),
        model.term(bin, centre + step),
      ];
      const bend = below - 2 * at + above;
      const [first, second] = [(above - below) / (2 * step), bend > 1e-14 * Math.abs(at) ? bend / (step * step) : 0];
      if (!Number.isFinite(first + second)) continue;
      for (let i = 0; i < size; i++) {
        slopes[i] = (moved[i][bin] - mu) / steps[i];
        gradient[i] += first * slopes[i];
        for (let j = 0; j <= i; j++) hessian[i * size + j] += second * slopes[i] * slopes[j];
      }
    }
    return { gradient, hessian: mirrored(hessian, size) };
  }

  private async fromValues(unit: Float64Array, axes: readonly number[]): Promise<Expansion> {
    const size = axes.length;
    const steps = axes.map((k) => this.steps[k]);
    const centre = unit.map((u, k) =>
      axes.includes(k) ? Math.min(Math.max(u, 1.01 * this.steps[k]), 1 - 1.01 * this.steps[k]) : u,
    );
    const moves = axes.flatMap((_, i) =>
      [1, -1].flatMap((sign) => axes.slice(0, i + 1).map((_other, j) => [i, j, sign])),
    );
    const points = moves.map(([i, j, sign]) =>
      centre.map((u, k) => (k === axes[i] ? u + sign * steps[i] : k === axes[j] ? u + sign * steps[j] : u)),
    );
    const rows = await this.evaluated([centre, ...points]);
    const rise = (i: number, j: number, side: 0 | 1): number =>
      -2 * (rows[(1 + i * (i + 1) + side * (i + 1) + j) * this.layout.width] - rows[0]);
    const both = (i: number, j: number): number => rise(i, j, 0) + rise(i, j, 1);
    const hessian = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++)
        hessian[i * size + j] =
          (i === j ? both(i, i) : (both(i, j) - both(i, i) - both(j, j)) / 2) / (steps[i] * steps[j]);
      const wanted = steps[i] * Math.sqrt(0.01 / Math.abs(both(i, i)));
      this.steps[axes[i]] = Math.min(Math.max(wanted, steps[i] / 30, 1e-12), 30 * steps[i], 1e-2) || steps[i];
    }
    const gradient = Float64Array.from(axes, (_, i) => (rise(i, i, 0) - rise(i, i, 1)) / (2 * steps[i]));
    const finite = (values: Float64Array): Float64Array => values.map((own) => (Number.isFinite(own) ? own : 0));
    return { gradient: finite(gradient), hessian: finite(mirrored(hessian, size)) };
  }
}

function mirrored(lower: Float64Array, size: number): Float64Array {
  return lower.map((value, at) => (at % size > at / size ? lower[(at % size) * size + Math.floor(at / size)] : value));
}
