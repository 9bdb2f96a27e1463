import { Kernel, LANES, type Lanes } from "../kernel/kernel.js";
import { PackedMatrix } from "../kernel/packed-matrix.js";
import { sum } from "../numerics/arrays.js";
import { columnCount, combineRows, multiply } from "../numerics/sparse-matrix.js";
import { quantileFunction } from "../sampling/priors.js";
import { type PointFault, type Problem, RowLayout } from "../sampling/problem.js";
import { compileFormula } from "./expressions/formula.js";
import type { FitDescription, FittedSpectrum } from "./fit-description.js";
import { isBelowFloor } from "./parameters.js";
import { SourceModel } from "./source-model.js";
import { createStatistic } from "./statistics/catalogue.js";
import type { Statistic } from "./statistics/statistic.js";

/** A larger parameter could raise into view what float32 flushed to zero below 1e-38. */
const LARGEST_KERNEL_VALUE = 1e10;

/** The largest share by which interpolating a smooth model may change the flux in any energy bin. */
const SMOOTH_TOLERANCE = 2e-5;

interface Term {
  readonly spectrum: FittedSpectrum;
  readonly model: SourceModel;
  readonly statistic: Statistic;
}

/**
 * A spectral fit as a problem to sample: ln L = -statistic / 2, summed over the spectra. Points go through the
 * vector kernel. The rare point for which float32 is not enough is noticed, and done again in float64.
 */
export class SpectralProblem implements Problem {
  readonly paramNames: readonly string[];
  readonly derivedNames: readonly string[];
  readonly wrapped: readonly boolean[];
  readonly batchMultiple = LANES;
  /** How many statistics of one spectrum at one point needed float64. */
  float64Evaluations = 0;

  private readonly layout: RowLayout;
  private readonly terms: readonly Term[];
  private readonly quantiles: readonly ((u: number) => number)[];
  private readonly ties: readonly { slot: number; evaluate: (values: Float64Array) => number }[];
  /** The value of every slot at the point in hand. */
  private readonly values: Float64Array;
  private readonly lanes: readonly Lanes[];
  /** Built on first use: a coordinator that leaves all calls to workers never needs it. */
  private batched?: readonly (() => Lanes)[];

  constructor(readonly fit: FitDescription) {
    const { slots, free, tied, derived } = fit.parameters;
    this.paramNames = free.map((slot) => slots[slot].name);
    this.derivedNames = derived.map((slot) => slots[slot].name);
    this.wrapped = free.map(() => false);
    this.layout = new RowLayout(this);
    this.quantiles = free
      .map((slot) => slots[slot].rule)
      .flatMap((rule) => (rule.kind === "free" ? quantileFunction(rule.prior) : []));
    this.ties = tied.flatMap((slot) => {
      const { rule } = slots[slot];
      return rule.kind === "tied" ? { slot, evaluate: compileFormula(rule.formula) } : [];
    });
    this.values = Float64Array.from(slots, ({ rule }) => (rule.kind === "fixed" ? rule.value : NaN));
    this.lanes = slots.map(() => new Float64Array(LANES));
    this.terms = fit.spectra.map((spectrum) => ({
      spectrum,
      model: new SourceModel(fit, spectrum.model, spectrum.energies),
      statistic: createStatistic(spectrum.data),
    }));
  }

  get bins(): number {
    return sum(this.fit.spectra.map(({ response }) => response.rowCount));
  }

  get logLikelihoodOffset(): number {
    return sum(this.terms.map(({ statistic }) => statistic.logLikelihoodOffset));
  }

  transform(rows: Float64Array): PointFault | undefined {
    const { width, theta, dimensions } = this.layout;
    const { slots, derived } = this.fit.parameters;
    for (let row = 0, at = 0; at < rows.length; row++, at += width) {
      for (let k = 0; k < dimensions; k++) rows[at + theta + k] = this.quantiles[k](rows[at + RowLayout.UNIT + k]);
      if (this.ties.length === 0) continue;
      const values = this.slotValues(rows, at + theta);
      for (const { slot } of this.ties) {
        const { name, floor } = slots[slot];
        if (floor && (!Number.isFinite(values[slot]) || isBelowFloor(values[slot], floor))) {
          return {
            row,
            message: `the tie makes ${name} = ${values[slot]}, which is impossible. Change the tie or the priors.`,
          };
        }
      }
      derived.forEach((slot, k) => (rows[at + theta + dimensions + k] = values[slot]));
    }
    return undefined;
  }

  logLikelihood(rows: Float64Array): undefined {
    const batchLength = LANES * this.layout.width;
    for (let start = 0; start < rows.length; start += batchLength)
      this.evaluateBatch(rows.subarray(start, start + batchLength));
  }

  /** The value of every slot, from the free parameters at `free[offset]`. The next call overwrites it. */
  slotValues(free: ArrayLike<number>, offset = 0): Float64Array {
    const { values } = this;
    const slots = this.fit.parameters.free;
    for (let k = 0; k < slots.length; k++) values[slots[k]] = free[offset + k];
    for (const { slot, evaluate } of this.ties) values[slot] = evaluate(values);
    return values;
  }

  /** The counts that the source model gives in each fitted bin of each spectrum, in float64. */
  modelCounts(free: ArrayLike<number>): Float64Array[] {
    return this.terms.map((term) => foldExactly(term, this.slotValues(free)));
  }

  /** The statistic of each spectrum, in float64. */
  exactStatistics(free: ArrayLike<number>): number[] {
    return this.modelCounts(free).map((counts, i) => this.terms[i].statistic.exact(counts));
  }

  private evaluateBatch(rows: Float64Array): void {
    const { width, theta } = this.layout;
    const count = rows.length / width;
    let tooLarge = 0; // one bit per lane
    for (let lane = 0; lane < LANES; lane++) {
      // Spare lanes repeat the last point.
      const values = lane < count ? this.slotValues(rows, lane * width + theta) : this.values;
      for (let slot = 0; slot < values.length - this.derivedNames.length; slot++) {
        this.lanes[slot][lane] = values[slot];
        if (Math.abs(values[slot]) > LARGEST_KERNEL_VALUE) tooLarge |= 1 << lane;
      }
      if (lane < count) rows[lane * width] = 0;
    }
    this.batched ??= this.prepareKernel();
    this.batched.forEach((evaluate, i) => {
      const statistics = evaluate();
      for (let lane = 0; lane < count; lane++) {
        if (!Number.isFinite(statistics[lane]) || tooLarge & (1 << lane)) {
          const term = this.terms[i];
          statistics[lane] = term.statistic.exact(foldExactly(term, this.slotValues(rows, lane * width + theta)));
          this.float64Evaluations++;
        }
        rows[lane * width] -= 0.5 * statistics[lane];
      }
    });
  }

  private prepareKernel(): (() => Lanes)[] {
    const kernel = new Kernel();
    const typical = [0.35, 0.5, 0.65, 0.8].map((u) =>
      this.slotValues(this.quantiles.map((quantile) => quantile(u))).slice(),
    );
    const batched = this.terms.map(({ spectrum: { response, energies }, model, statistic }) => {
      const { loKeV, hiKeV } = energies;
      const columnScale = new Float64Array(columnCount(response)).fill(1);
      const smoothness = {
        position: loKeV.map((lo, bin) => Math.log(lo + hiKeV[bin])),
        width: loKeV.map((lo, bin) => hiKeV[bin] - lo),
        samples: typical.map((values) => model.exact(values)),
        // An error of a share ε in the model moves ln L by about ε × signal / noise.
        tolerance: Math.min(SMOOTH_TOLERANCE, 0.005 / statistic.signalToNoise),
      };
      const rows = combineRows([{ matrix: response, columnScale }], statistic.rows).matrix;
      const matrix = new PackedMatrix(kernel, rows, smoothness);
      const flux = model.prepare(kernel);
      const compare = statistic.prepare(kernel);
      return (): Lanes => {
        kernel.heap.reset();
        const folded = matrix.fold(flux(this.lanes));
        return compare(folded).map((value, lane) => (Number.isFinite(folded.total[lane]) ? value : NaN));
      };
    });
    kernel.heap.seal();
    return batched;
  }
}

function foldExactly({ spectrum, model }: Term, values: Float64Array): Float64Array {
  return multiply(spectrum.response, model.exact(values));
}
