import { LikelihoodError } from "../errors.js";
import { Kernel, LANES, type Lanes } from "../kernel/kernel.js";
import type { Folded } from "../kernel/packed-matrix.js";
import { concatenate, sum } from "../numerics/arrays.js";
import type { RowMap } from "../numerics/sparse-matrix.js";
import { quantileFunction } from "../sampling/priors.js";
import { type BinnedModel, type PointFault, type Problem, RowLayout } from "../sampling/problem.js";
import { BinnedStatistic } from "./binned-statistic.js";
import { compileFormula } from "./expressions/formula.js";
import type { FitDescription } from "./fit-description.js";
import { imagePrediction } from "./images/image-prediction.js";
import { isBelowFloor } from "./parameters.js";
import { type Prediction, spectrumPrediction } from "./prediction.js";
import { createStatistic } from "./statistics/catalogue.js";
import { type Statistic, statisticOf } from "./statistics/statistic.js";

/** A larger parameter could raise into view what float32 flushed to zero below 1e-38. */
const LARGEST_KERNEL_VALUE = 1e10;

/** The largest share by which interpolating a smooth model may change the flux in any energy bin. */
const SMOOTH_TOLERANCE = 2e-5;

interface Term {
  readonly prediction: Prediction;
  readonly statistic: Statistic;
}

/**
 * A fit as a problem to sample: ln L = -statistic / 2, summed over the spectra or images. Points go through the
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
  private binByBin?: { kernel: Kernel; folds: readonly (() => Folded)[] };
  private binnedModel?: BinnedModel;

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
    this.terms = [
      ...fit.spectra.map((own) => ({ prediction: spectrumPrediction(fit, own), statistic: createStatistic(own.data) })),
      ...(fit.images ?? []).map((own) => ({
        prediction: imagePrediction(fit, own),
        statistic: createStatistic(own.data),
      })),
    ];
  }

  /** Of each spectrum, or the pixels of each image. */
  get binCounts(): number[] {
    const { spectra, images = [] } = this.fit;
    return [
      ...spectra.map(({ response }) => response.rowCount),
      ...images.map(({ filled, empty }) => filled.length + empty.length),
    ];
  }

  get bins(): number {
    return sum(this.binCounts);
  }

  get logLikelihoodOffset(): number {
    return sum(this.terms.map(({ statistic }) => statistic.logLikelihoodOffset));
  }

  /** All spectra's rows, one after another. */
  get binned(): BinnedModel {
    const make = (): BinnedModel => {
      const parts = this.terms.map(({ prediction, statistic }) => new BinnedStatistic(statistic, prediction.bins));
      const split = (all: Float64Array): Float64Array[] => {
        let end = 0;
        return parts.map(({ rows }) => all.subarray(end, (end += rows.rowCount)));
      };
      return {
        statistic: (counts) => sum(split(counts).map((own, i) => parts[i].valueAt(own))),
        derivatives(counts) {
          const pairs = split(counts).map((own, i) => parts[i].derivativesAt(own));
          return [concatenate(pairs.map(([first]) => first)), concatenate(pairs.map(([, second]) => second))];
        },
        predict: (rows, isPrecise) => this.predict(parts, rows, isPrecise),
      };
    };
    return (this.binnedModel ??= make());
  }

  transform(rows: Float64Array): PointFault | undefined {
    const { width, theta, dimensions } = this.layout;
    const { slots, derived } = this.fit.parameters;
    for (let row = 0, at = 0; at < rows.length; row++, at += width) {
      for (let k = 0; k < dimensions; k++) rows[at + theta + k] = this.quantiles[k](rows[at + RowLayout.UNIT + k]);
      if (this.ties.length === 0) continue;
      const values = this.slotValues(rows, at + theta);
      for (const { slot } of this.ties) {
        const { name, floor, ceiling = Infinity } = slots[slot];
        if (floor && (!Number.isFinite(values[slot]) || isBelowFloor(values[slot], floor) || values[slot] > ceiling)) {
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

  logLikelihood(rows: Float64Array): PointFault | undefined {
    const { width } = this.layout;
    for (let start = 0; start < rows.length; start += LANES * width) {
      const batch = rows.subarray(start, start + LANES * width);
      try {
        this.evaluateBatch(batch);
      } catch (error) {
        // A model of the user's own has failed. Find at which point.
        if (!(error instanceof LikelihoodError)) throw error;
        for (let at = 0; batch.length > width && at < batch.length; at += width)
          if (this.logLikelihood(batch.subarray(at, at + width)))
            return { row: (start + at) / width, message: error.message };
        return { row: start / width, message: error.message };
      }
    }
    return undefined;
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
    return this.terms.map(({ prediction }) => prediction.exact(this.slotValues(free)));
  }

  /** The statistic of each spectrum, in float64. */
  exactStatistics(free: ArrayLike<number>): number[] {
    return this.modelCounts(free).map((counts, i) => statisticOf(this.terms[i].statistic, counts));
  }

  private predict(parts: readonly BinnedStatistic[], rows: Float64Array, isPrecise: boolean): Float64Array[] {
    const { width, theta } = this.layout;
    const exact = (at: number): Float64Array =>
      concatenate(this.modelCounts(rows.subarray(at + theta)).map((counts, i) => parts[i].rowsOf(counts)));
    if (isPrecise) return Array.from({ length: rows.length / width }, (_, row) => exact(row * width));
    const { kernel, folds } = (this.binByBin ??= this.prepareFolds(
      parts.map((own) => own.rows),
      true,
    ));
    const all: Float64Array[] = [];
    for (let start = 0; start < rows.length; start += LANES * width) {
      const batch = rows.subarray(start, start + LANES * width);
      const tooLarge = this.fillLanes(batch);
      kernel.heap.reset();
      const folded = folds.map((fold) => fold().rows);
      for (let lane = 0; lane < batch.length / width; lane++) {
        const counts = new Float64Array(sum(parts.map((own) => own.rows.rowCount)));
        let end = 0;
        const total = sum(
          parts.map((own, i) => kernel.readLane(folded[i], lane, counts.subarray(end, (end += own.rows.rowCount)))),
        );
        all.push(Number.isFinite(total) && !(tooLarge & (1 << lane)) ? counts : exact(start + lane * width));
      }
    }
    return all;
  }

  /** Returns a bit for each lane that has a value too large for the kernel. */
  private fillLanes(rows: Float64Array): number {
    const { width, theta } = this.layout;
    let tooLarge = 0;
    for (let lane = 0; lane < LANES; lane++) {
      // Spare lanes repeat the last point.
      const values = lane * width < rows.length ? this.slotValues(rows, lane * width + theta) : this.values;
      for (let slot = 0; slot < values.length - this.derivedNames.length; slot++) {
        this.lanes[slot][lane] = values[slot];
        if (Math.abs(values[slot]) > LARGEST_KERNEL_VALUE) tooLarge |= 1 << lane;
      }
    }
    return tooLarge;
  }

  private evaluateBatch(rows: Float64Array): void {
    const { width, theta } = this.layout;
    const count = rows.length / width;
    const tooLarge = this.fillLanes(rows);
    for (let lane = 0; lane < count; lane++) rows[lane * width] = 0;
    this.batched ??= this.prepareKernel();
    this.batched.forEach((evaluate, i) => {
      const statistics = evaluate();
      for (let lane = 0; lane < count; lane++) {
        if (!Number.isFinite(statistics[lane]) || tooLarge & (1 << lane)) {
          const term = this.terms[i];
          statistics[lane] = statisticOf(
            term.statistic,
            term.prediction.exact(this.slotValues(rows, lane * width + theta)),
          );
          this.float64Evaluations++;
        }
        rows[lane * width] -= 0.5 * statistics[lane];
      }
    });
  }

  private prepareKernel(): (() => Lanes)[] {
    const { kernel, folds } = this.prepareFolds(
      this.terms.map(({ statistic }) => statistic.rows),
      false,
    );
    const batched = this.terms.map(({ statistic }, i) => {
      const compare = statistic.prepare(kernel);
      return (): Lanes => {
        kernel.heap.reset();
        const folded = folds[i]();
        const statistics = compare(folded);
        for (let lane = 0; lane < LANES; lane++) if (!Number.isFinite(folded.total[lane])) statistics[lane] = NaN;
        return statistics;
      };
    });
    kernel.heap.seal();
    return batched;
  }

  /** For each spectrum, its counts for the batch in `lanes`. Differences between lanes allow no shortcuts. */
  private prepareFolds(
    rows: readonly RowMap[],
    isForDifferences: boolean,
  ): { kernel: Kernel; folds: (() => Folded)[] } {
    const kernel = new Kernel();
    const typical = [0.35, 0.5, 0.65, 0.8].map((u) =>
      this.slotValues(this.quantiles.map((quantile) => quantile(u))).slice(),
    );
    const folds = this.terms.map((term, i) => {
      // An error of a share ε in the model moves ln L by about ε × signal / noise.
      const tolerance = isForDifferences ? 0 : Math.min(SMOOTH_TOLERANCE, 0.005 / term.statistic.signalToNoise);
      const fold = term.prediction.prepare(kernel, { rows: rows[i], typical, tolerance });
      return () => fold(this.lanes);
    });
    kernel.heap.seal();
    return { kernel, folds };
  }
}
