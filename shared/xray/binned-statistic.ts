// One spectrum's statistic as a function of as few numbers as it needs, for the curvature of a best fit.
import { indices, pick, sum } from "../numerics/arrays.js";
import type { RowMap } from "../numerics/sparse-matrix.js";
import { rowPerBin, type Statistic } from "./statistics/statistic.js";

const SLOPES = new Float64Array(2);

function byDifferences({ term }: Statistic): NonNullable<Statistic["derivatives"]> {
  return (bin, mu, out) => {
    // A step that is small beside the model's counts, and not lost beside the data's.
    const step = 1e-3 * Math.abs(mu) || 1e-6;
    const centre = mu === 0 ? step : mu;
    const [below, at, above] = [term(bin, centre - step), term(bin, centre), term(bin, centre + step)];
    const bend = below - 2 * at + above;
    out[0] = (above - below) / (2 * step);
    out[1] = bend > 1e-14 * Math.abs(at) ? bend / (step * step) : 0;
  };
}

/** It has a row for each bin; or, where the statistic allows, for each bin with counts and one for all the rest. */
export class BinnedStatistic {
  readonly rows: RowMap;
  private readonly kept: Int32Array;
  private readonly merged: Int32Array;
  private readonly constant: number;

  constructor(
    private readonly statistic: Statistic,
    bins: number,
  ) {
    const { filled, rows, term } = statistic;
    this.rows = filled ? rows : rowPerBin(bins);
    this.kept = filled ?? indices(bins);
    this.merged = indices(bins).filter((bin) => this.rows.target[bin] === this.kept.length);
    this.constant = sum(Array.from(this.merged, (bin) => term(bin, 0)));
  }

  /** From the model's counts in every bin. One that is negative is impossible, and must not be hidden in a sum. */
  rowsOf(modelCounts: Float64Array): Float64Array {
    if (this.rows.rowCount === this.kept.length) return modelCounts;
    const [rows, rest] = [new Float64Array(this.rows.rowCount), pick(modelCounts, this.merged)];
    rows.set(pick(modelCounts, this.kept));
    rows[this.kept.length] = rest.some((mu) => mu < 0) ? Infinity : sum(rest);
    return rows;
  }

  valueAt(rows: Float64Array): number {
    const { kept, statistic } = this;
    let total = this.constant + 2 * (rows[kept.length] ?? 0);
    for (let row = 0; row < kept.length; row++) total += statistic.term(kept[row], rows[row]);
    return total;
  }

  derivativesAt(rows: Float64Array): [Float64Array, Float64Array] {
    const { kept, statistic } = this;
    const derivatives = statistic.derivatives ?? byDifferences(statistic);
    const [first, second] = [new Float64Array(rows.length).fill(2), new Float64Array(rows.length)];
    for (let row = 0; row < kept.length; row++) {
      derivatives(kept[row], rows[row], SLOPES);
      first[row] = SLOPES[0];
      second[row] = SLOPES[1];
    }
    return [first, second];
  }
}
