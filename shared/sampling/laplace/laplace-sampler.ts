import { concatenate, sum } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { resampleIndices } from "../../numerics/weighted.js";
import { plural } from "../../text.js";
import { composeResults } from "../compose-results.js";
import { Evaluator } from "../evaluator.js";
import {
  drawFrom,
  type Draws,
  informationOf,
  checkWeightTail,
  MAX_HARMLESS_WEIGHT_RATIO,
  estimateFromDraws,
} from "../importance/draws.js";
import { Mixture, refineMixture } from "../importance/mixture.js";
import { NormalSpace } from "../importance/normal-space.js";
import { paretoShape } from "../importance/pareto.js";
import { Interrupted } from "../jobs/job.js";
import { pointOfRow } from "../posterior.js";
import type { SamplerProgress } from "../progress.js";
import type { Outcome } from "../results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "../sampler.js";
import type { LaplaceSettings } from "../settings.js";
import { findModes, type Modes } from "./modes.js";

const PRIOR_DRAWS = 1000;
const MAX_REFINEMENTS = 10;
const MAX_COMPONENTS = 20;
/** Refinement of the mixture does not end early until its effective sample size per draw is above this. */
const GOOD_EFFICIENCY = 0.35;
/** The rounds of final draws after which the run gives up, unless it was given a limit on calls. */
const MAX_FINAL_ROUNDS = 100;

/**
 * Finds the posterior's modes and the Laplace approximation at each, refines that mixture by adaptive importance
 * sampling, and then draws from the fixed mixture. Only those final draws enter the result, so Z is unbiased and its
 * error is a plain standard error.
 */
export class LaplaceSampling implements Sampler {
  private readonly evaluator: Evaluator;
  private readonly finalDraws: Draws[] = [];
  private approximation?: { modes: Modes; stdev: number[]; mixture: Mixture };
  private rounds = 0;
  private latest = { logZ: NaN, ess: 0 };

  constructor(
    private readonly context: SamplerContext,
    private readonly settings: LaplaceSettings,
  ) {
    this.evaluator = new Evaluator(context);
  }

  async run(): Promise<string> {
    const { evaluator, settings, context } = this;
    const { dimensions } = evaluator.layout;
    const draws = (await evaluator.drawPrior(PRIOR_DRAWS, 1, new Rng(settings.seed, Purpose.start))).sort(
      (a, b) => b[0] - a[0],
    );
    const space = new NormalSpace(evaluator, context.problem.wrapped, draws[0]);
    const modes = await findModes(space, draws, dimensions);
    const mixture = await this.adapt(space, new Mixture(modes.components));
    this.approximation = { modes, mixture, stdev: await this.gaussianWidths(space, modes) };

    for (;;) {
      this.finalDraws.push(await this.draw(space, mixture));
      const { logZ, logZError, ess } = estimateFromDraws(this.finalDraws);
      this.latest = { logZ, ess };
      if (ess >= settings.minEss && logZError <= settings.dlogz)
        return `the effective sample size reached ${settings.minEss}`;
      if (this.finalDraws.length >= Math.max(MAX_FINAL_ROUNDS, settings.minEss / 50) && !context.budget.isLimited) {
        throw new Interrupted(
          `the effective sample size stays at ${Math.round(ess)}, so the posterior is too far from a few Gaussians; use nested sampling`,
        );
      }
    }
  }

  progress(): SamplerProgress {
    const { logZ, ess } = this.latest;
    const searchStage = this.rounds > 0 ? "refining the mixture" : "finding the mode";
    const stage = this.approximation ? `${Math.round(ess)} effective samples` : searchStage;
    return { iteration: this.rounds, logZ, remainingShare: NaN, done: Math.min(1, ess / this.settings.minEss), stage };
  }

  stored(): StoredPoints {
    return { rows: concatenate(this.finalDraws.map(({ rows }) => rows)) };
  }

  outcome(ending: Ending): Outcome | undefined {
    const { settings, evaluator, approximation } = this;
    if (!approximation || this.latest.ess === 0) return undefined;
    const { layout } = evaluator;
    const estimate = estimateFromDraws(this.finalDraws);
    const { weights, logZ, logZError, ess } = estimate;
    const { rows } = this.stored();
    const total = sum(weights);
    const points = { layout, rows, weights: weights.map((weight) => weight / total) };
    const { shape, isReliable } = checkWeightTail(estimate);
    const warnings = isReliable
      ? []
      : [
          `The importance weights have a heavy tail (Pareto k = ${shape.toFixed(2)}), so the errors are too small. Use nested sampling.`,
        ];
    const modes = approximation.modes.components.length;
    if (modes > 1 || !approximation.modes.isComplete)
      warnings.push(
        `The search found ${plural(modes, "mode")}, and this method may have missed others. Check with nested sampling.`,
      );
    return {
      points,
      equalWeightRows: resampleIndices(weights, weights.length, new Rng(settings.seed, Purpose.resample)),
      results: composeResults(points, settings, this.context, ending, {
        logz: logZ,
        logzerr: logZError,
        ess,
        H: informationOf(points, logZ),
        maximum_likelihood: pointOfRow(layout, evaluator.best!),
        converged: isReliable && approximation.modes.isComplete,
        warnings,
        laplace: {
          logz: approximation.modes.logZ,
          stdev: approximation.stdev,
          modes,
          components: approximation.mixture.components.length,
          pareto_k: shape,
        },
      }),
    };
  }

  private draw(space: NormalSpace, mixture: Mixture): Promise<Draws> {
    const rng = new Rng(this.settings.seed, Purpose.importance, this.rounds++);
    return drawFrom(space, mixture, 2000 + 200 * this.evaluator.layout.dimensions, rng);
  }

  /** Refits the mixture to the weighted draws of the last two rounds, until it covers the posterior and its tails. */
  private async adapt(space: NormalSpace, start: Mixture): Promise<Mixture> {
    const rng = new Rng(this.settings.seed, Purpose.start, 1);
    const { dimensions } = this.evaluator.layout;
    let recent: Draws[] = [];
    for (let round = 0, mixture = start; ; round++) {
      const draws = await this.draw(space, mixture);
      const roundEstimate = estimateFromDraws([draws]);
      const efficiency = roundEstimate.ess / draws.points.length;
      // A good mixture is efficient, and has no large weight or, after five rounds, weights of finite variance (k < ½).
      const isGood =
        round > 0 &&
        efficiency > GOOD_EFFICIENCY &&
        ((efficiency > 0.5 && roundEstimate.weights.length / sum(roundEstimate.weights) < MAX_HARMLESS_WEIGHT_RATIO) ||
          (round >= 5 && paretoShape(roundEstimate.weights) < 0.5));
      if (isGood || round === MAX_REFINEMENTS || roundEstimate.ess === 0) return mixture;
      recent = [...recent.slice(-1), draws];
      const { weights, ess } = estimateFromDraws(recent);
      // Cap the few largest weights, which would otherwise pull a component onto single points.
      const maxWeight =
        weights
          .slice()
          .sort()
          .at(-Math.ceil(Math.sqrt(weights.length) / 8))! || 1;
      const mayAddComponents = efficiency < 0.6 && ess > 2 * dimensions && mixture.components.length < MAX_COMPONENTS;
      const points = recent.flatMap((batch) => batch.points);
      mixture = refineMixture(
        mixture,
        points,
        weights.map((weight) => Math.min(weight, maxWeight)),
        mayAddComponents ? 2 : 0,
        rng,
      );
    }
  }

  /**
   * The standard deviation of each parameter θ under the main mode's Gaussian, by finite differences along its axes.
   */
  private async gaussianWidths(space: NormalSpace, { components: [{ mean }], mainAxes }: Modes): Promise<number[]> {
    const { width, theta } = this.evaluator.layout;
    const differenceStep = 1e-3;
    const rows = await space.rowsAt([
      mean,
      ...mainAxes.map((axis) => mean.map((z, k) => z + differenceStep * axis[k])),
    ]);
    return Array.from(mean, (_, k) =>
      Math.hypot(...mainAxes.map((_axis, i) => (rows[(i + 1) * width + theta + k] - rows[theta + k]) / differenceStep)),
    );
  }
}
