import { InputError } from "../../errors.js";
import { concatenate, indices } from "../../numerics/arrays.js";
import { cholesky, solveFactored, unwhiten } from "../../numerics/linear-algebra.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { formatNumber } from "../../text.js";
import { composeResults } from "../compose-results.js";
import { Evaluator } from "../evaluator.js";
import { bestPoint, type PosteriorSummary, summarisePosterior } from "../posterior.js";
import type { SamplerProgress } from "../progress.js";
import type { BestFitDiagnostics, Outcome } from "../results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "../sampler.js";
import type { OptimizeSettings } from "../settings.js";
import { CUBE_MARGIN } from "./levenberg-marquardt.js";
import { type Limit, profileLimits } from "./profile.js";
import { searchMinima } from "./search.js";

const DRAWS = 2000;
/** The precision of a flat prior over the cube. It keeps the covariance finite where the data say nothing. */
const PRIOR_PRECISION = 12;
/** Minima that differ by less than this in the statistic are one. */
const SAME_MINIMUM = 0.5;
const MAX_MINIMA = 5;

interface Found {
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
  private found?: Found;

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
      const grid = "lower" in profile ? [] : await this.stepThrough(best);
      const lower = "lower" in profile ? profile.lower : grid.find((row) => 2 * (row[0] - best[0]) > SAME_MINIMUM);
      if (lower) {
        // Each time is lower by a fixed amount, so this ends.
        start = lower;
        continue;
      }
      this.found = {
        best,
        limits: (profile as { limits: Limit[][] }).limits,
        minima: this.minimaOf([best, ...ends]),
        covariance: await this.inParameters(best, covariance),
        draws: await this.drawAround(best, covariance),
        steppar: grid.length > 0 ? this.gridOf(grid, best) : undefined,
      };
      return "further starts found no lower minimum";
    }
  }

  progress(): SamplerProgress {
    return { iteration: 0, logZ: NaN, remainingShare: NaN, done: 0, stage: this.stage };
  }

  stored(): StoredPoints {
    return { rows: this.found?.draws ?? new Float64Array(0) };
  }

  outcome(ending: Ending): Outcome | undefined {
    const { found, settings, context } = this;
    if (!found) return undefined;
    const { layout } = this.evaluator;
    const { best, draws, limits, covariance, minima, steppar } = found;
    const points = { layout, rows: draws, weights: new Float64Array(DRAWS).fill(1 / DRAWS) };
    const values = [...best.subarray(layout.theta)];
    const sides = limits.map((pair, k) =>
      pair.map(({ row, isAtEdge }) => ({ value: row[layout.theta + k], isAtEdge })).sort((a, b) => a.value - b.value),
    );
    const drawn = summarisePosterior(points, context.problem.wrapped);
    const posterior: PosteriorSummary = {
      mean: values,
      median: values,
      information_gain_bits: limits.map(() => NaN),
      stdev: drawn.stdev.map((own, k) => (k < limits.length ? Math.sqrt(covariance[k][k]) : own)),
      errlo: drawn.errlo.map((own, k) => sides[k]?.[0].value ?? own),
      errup: drawn.errup.map((own, k) => sides[k]?.[1].value ?? own),
    };
    const warnings = sides.flatMap((pair, k) =>
      pair.flatMap(({ value, isAtEdge }, side) =>
        isAtEdge
          ? `The ${side ? "upper" : "lower"} end of ${layout.names[k]}'s interval is that of its prior (${formatNumber(value, 4)}), not of the data.`
          : [],
      ),
    );
    const statistic = -2 * best[0];
    return {
      points,
      equalWeightRows: indices(DRAWS),
      results: composeResults(points, settings, context, ending, {
        ess: NaN,
        posterior,
        warnings,
        maximum_likelihood: bestPoint({ layout, rows: best, weights: Float64Array.of(1) }),
        best_fit: {
          statistic,
          aic: statistic + 2 * layout.dimensions,
          delta_statistic: settings.deltaStatistic,
          intervals: sides.map((pair) => pair.map(({ value }) => value)),
          at_limit: sides.map((pair) => pair.map(({ isAtEdge }) => isAtEdge)),
          covariance,
          minima,
          ...(steppar && { steppar }),
        },
      }),
    };
  }

  private minimaOf(ends: readonly Float64Array[]): Found["minima"] {
    const kept: Float64Array[] = [];
    for (const row of ends) {
      // Rough descents stop anywhere in a flat valley. Only a level that several reached counts.
      const isShared = ends.filter((other) => 2 * Math.abs(other[0] - row[0]) < 0.01).length > 1;
      if (kept.length === 0 || (isShared && 2 * (kept.at(-1)![0] - row[0]) > SAME_MINIMUM)) kept.push(row);
    }
    const { theta } = this.evaluator.layout;
    return kept.slice(0, MAX_MINIMA).map((row) => ({ statistic: -2 * row[0], point: [...row.subarray(theta)] }));
  }

  /** J C Jᵀ, with J = ∂θ / ∂u by differences. */
  private async inParameters(best: Float64Array, covariance: Float64Array): Promise<number[][]> {
    const { dimensions: size, width, theta } = this.evaluator.layout;
    const unit = this.evaluator.unitOf(best);
    const steps = unit.map((u) => (u < 0.5 ? 1e-7 : -1e-7));
    const rows = await this.evaluator.evaluate(
      concatenate([...steps.keys()].map((k) => unit.with(k, unit[k] + steps[k]))),
    );
    const slopes = Array.from(unit, (_, i) =>
      steps.map((step, k) => (rows[k * width + theta + i] - best[theta + i]) / step),
    );
    return slopes.map((left) => {
      const through = left.map((_, l) => left.reduce((total, slope, k) => total + slope * covariance[k * size + l], 0));
      return slopes.map((right) => right.reduce((total, slope, l) => total + slope * through[l], 0));
    });
  }

  /** From the Gaussian of the covariance, cut to the cube, as XSPEC draws for the errors of a flux. */
  private drawAround(best: Float64Array, covariance: Float64Array): Promise<Float64Array> {
    const centre = this.evaluator.unitOf(best);
    const factor = cholesky(covariance, centre.length);
    const rng = new Rng(this.settings.seed, Purpose.importance);
    const draws = Array.from({ length: DRAWS }, () => {
      const point = centre.map(() => -1);
      for (let tries = 0; tries < 100 && point.some((u) => !(u > 0 && u < 1)); tries++)
        unwhiten(
          factor,
          centre,
          centre.map(() => rng.normal()),
          point,
        );
      return point.map((u) => Math.min(Math.max(u, CUBE_MARGIN), 1 - CUBE_MARGIN));
    });
    return this.evaluator.evaluate(concatenate(draws));
  }

  /** The rows of the grid, with its last axis fastest. */
  private async stepThrough(best: Float64Array): Promise<Float64Array[]> {
    const { steppar = [] } = this.settings;
    if (steppar.length === 0) return [];
    this.stage = "stepping through the grid";
    const { theta, names } = this.evaluator.layout;
    const held = steppar.map(({ axis }) => axis);
    const places = steppar.reduce<number[][]>(
      (all, { values }) => all.flatMap((own) => values.map((value) => [...own, value])),
      [[]],
    );
    const unit = this.evaluator.unitOf(best);
    const { rows } = await this.evaluator.descend(
      places.map((values) => ({ unit, held, values })),
      false,
    );
    places.forEach((values, point) =>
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

  private gridOf(rows: readonly Float64Array[], best: Float64Array): Found["steppar"] {
    const { names } = this.evaluator.layout;
    const steppar = this.settings.steppar!;
    return {
      parameters: steppar.map(({ axis }) => names[axis]),
      values: steppar.map(({ values }) => values),
      delta_statistic: rows.map((row) => 2 * (best[0] - row[0])),
    };
  }
}

/** In the cube: the inverse of half the statistic's Hessian. */
function covarianceOf(hessian: Float64Array): Float64Array {
  const size = Math.sqrt(hessian.length);
  const isDiagonal = (at: number): boolean => at % (size + 1) === 0;
  const factor = cholesky(
    hessian.map((own, at) => (isDiagonal(at) ? Math.max(own / 2, PRIOR_PRECISION) * (1 + 1e-10) : own / 2)),
    size,
  );
  const columns = Array.from({ length: size }, (_, k) => solveFactored(factor, new Float64Array(size).with(k, 1)));
  return concatenate(columns);
}
