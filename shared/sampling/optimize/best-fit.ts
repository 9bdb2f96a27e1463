import { InputError } from "../../errors.js";
import { concatenate, indices } from "../../numerics/arrays.js";
import { cholesky, solveFactored, unwhiten } from "../../numerics/linear-algebra.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { formatNumber } from "../../text.js";
import { composeResults } from "../compose-results.js";
import { Evaluator } from "../evaluator.js";
import { pointOfRow, type PosteriorSummary, summarisePosterior } from "../posterior.js";
import type { SamplerProgress } from "../progress.js";
import type { BestFitDiagnostics, Outcome } from "../results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "../sampler.js";
import type { OptimizeSettings } from "../settings.js";
import { clampToCube } from "./levenberg-marquardt.js";
import { type Limit, profileLimits } from "./profile.js";
import { searchMinima } from "./search.js";

/** The number of points that are drawn from the covariance, to fill the chains. */
const DRAW_COUNT = 2000;
/**
 * 1 / variance of a flat prior on (0, 1). As a floor, it keeps the covariance finite where the data set no constraint.
 */
const PRIOR_PRECISION = 12;
/** Minima whose statistics differ by less than this count as the same minimum. */
const SAME_MINIMUM_TOLERANCE = 0.5;
const MAX_MINIMA = 5;
/** Descents whose statistics differ by less than this ended at the same level. */
const SAME_LEVEL_TOLERANCE = 0.01;
/** A draw that falls outside the cube this many times is clamped to the cube. */
const MAX_DRAW_TRIES = 100;

interface Solution {
  readonly best: Float64Array;
  readonly limits: Limit[][];
  readonly covariance: number[][];
  readonly draws: Float64Array;
  readonly minima: BestFitDiagnostics["minima"];
  readonly steppar?: BestFitDiagnostics["steppar"];
}

/** The lowest minimum of the statistic within the priors' limits, its covariance, and profile intervals. */
export class BestFit implements Sampler {
  private readonly evaluator: Evaluator;
  private stage = "looking for minima";
  private solution?: Solution;

  constructor(
    private readonly context: SamplerContext,
    private readonly settings: OptimizeSettings,
  ) {
    this.evaluator = new Evaluator(context);
  }

  async run(): Promise<string> {
    const { evaluator, settings } = this;
    const ends = await searchMinima(evaluator, new Rng(settings.seed, Purpose.start));
    for (let start = ends[0]; ;) {
      const {
        rows: [best],
        extra: hessian,
      } = await evaluator.descend([{ unit: evaluator.unitOf(start) }], true, true);
      const covariance = covarianceOf(hessian);
      this.stage = "finding the intervals";
      const profile = await profileLimits(evaluator, best, covariance, settings.deltaStatistic);
      const grid = "lower" in profile ? [] : await this.fitGrid(best);
      const lower =
        "lower" in profile ? profile.lower : grid.find((row) => 2 * (row[0] - best[0]) > SAME_MINIMUM_TOLERANCE);
      if (lower) {
        // Start again from the lower minimum. Each restart lowers the statistic by a fixed amount or more, so the loop
        // ends.
        start = lower;
        continue;
      }
      this.solution = {
        best,
        limits: (profile as { limits: Limit[][] }).limits,
        minima: this.minimaOf([best, ...ends]),
        covariance: await this.parameterCovariance(best, covariance),
        draws: await this.drawAround(best, covariance),
        steppar: grid.length > 0 ? this.stepparResults(grid, best) : undefined,
      };
      return "further starts found no lower minimum";
    }
  }

  progress(): SamplerProgress {
    return { iteration: 0, logZ: NaN, remainingShare: NaN, done: 0, stage: this.stage };
  }

  stored(): StoredPoints {
    return { rows: this.solution?.draws ?? new Float64Array(0) };
  }

  outcome(ending: Ending): Outcome | undefined {
    const { solution, settings, context } = this;
    if (!solution) return undefined;
    const { layout } = this.evaluator;
    const { best, draws, limits, covariance, minima, steppar } = solution;
    const points = { layout, rows: draws, weights: new Float64Array(DRAW_COUNT).fill(1 / DRAW_COUNT) };
    const values = [...best.subarray(layout.theta)];
    const intervalEnds = limits.map((pair, k) =>
      pair.map(({ row, isAtEdge }) => ({ value: row[layout.theta + k], isAtEdge })).sort((a, b) => a.value - b.value),
    );
    const drawSummary = summarisePosterior(points, context.problem.wrapped);
    const posterior: PosteriorSummary = {
      mean: values,
      median: values,
      information_gain_bits: limits.map(() => NaN),
      stdev: drawSummary.stdev.map((stdev, k) => (k < limits.length ? Math.sqrt(covariance[k][k]) : stdev)),
      errlo: drawSummary.errlo.map((errlo, k) => intervalEnds[k]?.[0].value ?? errlo),
      errup: drawSummary.errup.map((errup, k) => intervalEnds[k]?.[1].value ?? errup),
    };
    const warnings = intervalEnds.flatMap((pair, k) =>
      pair.flatMap(({ value, isAtEdge }, side) =>
        isAtEdge
          ? `The ${side ? "upper" : "lower"} end of ${layout.names[k]}'s interval is that of its prior (${formatNumber(value, 4)}), not of the data.`
          : [],
      ),
    );
    const statistic = -2 * best[0];
    return {
      points,
      equalWeightRows: indices(DRAW_COUNT),
      results: composeResults(points, settings, context, ending, {
        ess: NaN,
        posterior,
        warnings,
        maximum_likelihood: pointOfRow(layout, best),
        best_fit: {
          statistic,
          aic: statistic + 2 * layout.dimensions,
          delta_statistic: settings.deltaStatistic,
          intervals: intervalEnds.map((pair) => pair.map(({ value }) => value)),
          at_limit: intervalEnds.map((pair) => pair.map(({ isAtEdge }) => isAtEdge)),
          covariance,
          minima,
          ...(steppar && { steppar }),
        },
      }),
    };
  }

  /** The distinct minima among the descents' end points, which are sorted from the best down. */
  private minimaOf(ends: readonly Float64Array[]): Solution["minima"] {
    const kept: Float64Array[] = [];
    for (const row of ends) {
      // Rough descents stop anywhere in a flat valley, so a minimum counts only if several descents reached its level.
      const isShared = ends.filter((other) => 2 * Math.abs(other[0] - row[0]) < SAME_LEVEL_TOLERANCE).length > 1;
      if (kept.length === 0 || (isShared && 2 * (kept.at(-1)![0] - row[0]) > SAME_MINIMUM_TOLERANCE)) kept.push(row);
    }
    const { theta } = this.evaluator.layout;
    return kept.slice(0, MAX_MINIMA).map((row) => ({ statistic: -2 * row[0], point: [...row.subarray(theta)] }));
  }

  /** Transforms a covariance C from the unit cube to the parameters: J C Jᵀ, with J = ∂θ / ∂u by finite differences. */
  private async parameterCovariance(best: Float64Array, covariance: Float64Array): Promise<number[][]> {
    const { dimensions: size, width, theta } = this.evaluator.layout;
    const unit = this.evaluator.unitOf(best);
    const steps = unit.map((u) => (u < 0.5 ? 1e-7 : -1e-7));
    const rows = await this.evaluator.evaluate(
      concatenate([...steps.keys()].map((k) => unit.with(k, unit[k] + steps[k]))),
    );
    const jacobian = Array.from(unit, (_, i) =>
      steps.map((step, k) => (rows[k * width + theta + i] - best[theta + i]) / step),
    );
    return jacobian.map((left) => {
      const leftTimesCovariance = left.map((_, l) =>
        left.reduce((total, slope, k) => total + slope * covariance[k * size + l], 0),
      );
      return jacobian.map((right) => right.reduce((total, slope, l) => total + slope * leftTimesCovariance[l], 0));
    });
  }

  /** Draws from the Gaussian with this covariance, truncated to the cube, as XSPEC does for the errors of a flux. */
  private drawAround(best: Float64Array, covariance: Float64Array): Promise<Float64Array> {
    const centre = this.evaluator.unitOf(best);
    const factor = cholesky(covariance, centre.length);
    const rng = new Rng(this.settings.seed, Purpose.importance);
    const draws = Array.from({ length: DRAW_COUNT }, () => {
      const point = centre.map(() => -1);
      for (let tries = 0; tries < MAX_DRAW_TRIES && point.some((u) => !(u > 0 && u < 1)); tries++)
        unwhiten(
          factor,
          centre,
          centre.map(() => rng.normal()),
          point,
        );
      return point.map(clampToCube);
    });
    return this.evaluator.evaluate(concatenate(draws));
  }

  /**
   * Fits the other parameters at each point of the `--steppar` grid: roughly first, then precisely. Returns the rows,
   * with the grid's last axis varying fastest.
   */
  private async fitGrid(best: Float64Array): Promise<Float64Array[]> {
    const { steppar = [] } = this.settings;
    if (steppar.length === 0) return [];
    this.stage = "stepping through the grid";
    const { theta, names } = this.evaluator.layout;
    const held = steppar.map(({ axis }) => axis);
    const gridPoints = steppar.reduce<number[][]>(
      (all, { values }) => all.flatMap((prefix) => values.map((value) => [...prefix, value])),
      [[]],
    );
    const unit = this.evaluator.unitOf(best);
    const { rows } = await this.evaluator.descend(
      gridPoints.map((values) => ({ unit, held, values })),
      false,
    );
    gridPoints.forEach((values, point) =>
      values.forEach((value, i) => {
        const span = Math.abs(steppar[i].values.at(-1)! - steppar[i].values[0]);
        if (!(Math.abs(rows[point][theta + held[i]] - value) <= 1e-6 * span))
          throw new InputError(
            `--steppar: ${names[held[i]]} = ${value} lies outside its prior. Widen that, or narrow the grid.`,
          );
      }),
    );
    return (
      await this.evaluator.descend(
        rows.map((row) => ({ unit: this.evaluator.unitOf(row), held })),
        true,
      )
    ).rows;
  }

  private stepparResults(rows: readonly Float64Array[], best: Float64Array): Solution["steppar"] {
    const { names } = this.evaluator.layout;
    const steppar = this.settings.steppar!;
    return {
      parameters: steppar.map(({ axis }) => names[axis]),
      values: steppar.map(({ values }) => values),
      delta_statistic: rows.map((row) => 2 * (best[0] - row[0])),
    };
  }
}

/** The covariance in unit-cube coordinates: the inverse of half the statistic's Hessian. */
function covarianceOf(hessian: Float64Array): Float64Array {
  const size = Math.sqrt(hessian.length);
  const isDiagonal = (at: number): boolean => at % (size + 1) === 0;
  const factor = cholesky(
    hessian.map((entry, at) => (isDiagonal(at) ? Math.max(entry / 2, PRIOR_PRECISION) * (1 + 1e-10) : entry / 2)),
    size,
  );
  const columns = Array.from({ length: size }, (_, k) => solveFactored(factor, new Float64Array(size).with(k, 1)));
  return concatenate(columns);
}
