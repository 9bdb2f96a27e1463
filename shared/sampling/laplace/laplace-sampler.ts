import { concatenate, sum } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { resampleIndices } from "../../numerics/weighted.js";
import { plural } from "../../text.js";
import { composeResults } from "../compose-results.js";
import { Evaluator } from "../evaluator.js";
import { drawFrom, type Draws, informationOf, judgeTail, MILD_WEIGHT, weigh } from "../importance/draws.js";
import { Mixture, refine } from "../importance/mixture.js";
import { NormalSpace } from "../importance/normal-space.js";
import { paretoShape } from "../importance/pareto.js";
import { Interrupted } from "../jobs/job.js";
import { bestPoint } from "../posterior.js";
import type { SamplerProgress } from "../progress.js";
import type { Outcome } from "../results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "../sampler.js";
import type { LaplaceSettings } from "../settings.js";
import { findModes, type Modes } from "./modes.js";

const PRIOR_DRAWS = 1000;
const MAX_REFINEMENTS = 10;
const MAX_COMPONENTS = 20;
/** A mixture that makes this share of its draws effective is left as it is. */
const GOOD_EFFICIENCY = 0.35;
/** Final rounds before giving up, unless the run was given a limit on calls. */
const MAX_FINAL_ROUNDS = 100;

/**
 * The modes and their Gaussians, then importance sampling from a mixture that is refined to the posterior's shape.
 * The result uses only draws made after the mixture was frozen, so it is unbiased and its error is a plain standard error.
 */
export class LaplaceSampling implements Sampler {
  private readonly evaluator: Evaluator;
  private readonly finalDraws: Draws[] = [];
  private found?: { modes: Modes; stdev: number[]; mixture: Mixture };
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
    this.found = { modes, mixture, stdev: await this.gaussianWidths(space, modes) };

    for (;;) {
      this.finalDraws.push(await this.draw(space, mixture));
      const { logZ, logZError, ess } = weigh(this.finalDraws);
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
    const stage = this.found
      ? `${Math.round(ess)} effective samples`
      : this.rounds > 0
        ? "refining the mixture"
        : "finding the mode";
    return { iteration: this.rounds, logZ, remainingShare: NaN, done: Math.min(1, ess / this.settings.minEss), stage };
  }

  stored(): StoredPoints {
    return { rows: concatenate(this.finalDraws.map(({ rows }) => rows)) };
  }

  outcome(ending: Ending): Outcome | undefined {
    const { settings, evaluator, found } = this;
    if (!found || this.latest.ess === 0) return undefined;
    const { layout } = evaluator;
    const weighed = weigh(this.finalDraws);
    const { weights, logZ, logZError, ess } = weighed;
    const { rows } = this.stored();
    const total = sum(weights);
    const points = { layout, rows, weights: weights.map((weight) => weight / total) };
    const { shape, isReliable } = judgeTail(weighed);
    const warnings = isReliable
      ? []
      : [
          `The importance weights have a heavy tail (Pareto k = ${shape.toFixed(2)}), so the errors are too small. Use nested sampling.`,
        ];
    const modes = found.modes.components.length;
    if (modes > 1 || !found.modes.isComplete)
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
        maximum_likelihood: bestPoint({ layout, rows: evaluator.best!, weights: Float64Array.of(1) }),
        converged: isReliable && found.modes.isComplete,
        warnings,
        laplace: {
          logz: found.modes.logZ,
          stdev: found.stdev,
          modes,
          components: found.mixture.components.length,
          pareto_k: shape,
        },
      }),
    };
  }

  private draw(space: NormalSpace, mixture: Mixture): Promise<Draws> {
    const rng = new Rng(this.settings.seed, Purpose.importance, this.rounds++);
    return drawFrom(space, mixture, 2000 + 200 * this.evaluator.layout.dimensions, rng);
  }

  /** Refits the mixture to the weighted draws of its last few rounds, until it covers the posterior and its tails. */
  private async adapt(space: NormalSpace, start: Mixture): Promise<Mixture> {
    const rng = new Rng(this.settings.seed, Purpose.start, 1);
    const { dimensions } = this.evaluator.layout;
    let recent: Draws[] = [];
    for (let round = 0, mixture = start; ; round++) {
      const draws = await this.draw(space, mixture);
      const own = weigh([draws]);
      const efficiency = own.ess / draws.points.length;
      const isGood =
        round > 0 &&
        efficiency > GOOD_EFFICIENCY &&
        ((efficiency > 0.5 && own.weights.length / sum(own.weights) < MILD_WEIGHT) ||
          (round >= 5 && paretoShape(own.weights) < 0.5));
      if (isGood || round === MAX_REFINEMENTS || own.ess === 0) return mixture;
      recent = [...recent.slice(-1), draws];
      const { weights, ess } = weigh(recent);
      // Cap the few largest weights, which would otherwise pull a component onto single points.
      const cap =
        weights
          .slice()
          .sort()
          .at(-Math.ceil(Math.sqrt(weights.length) / 8))! || 1;
      const hasRoom = efficiency < 0.6 && ess > 2 * dimensions && mixture.components.length < MAX_COMPONENTS;
      const points = recent.flatMap((own) => own.points);
      mixture = refine(
        mixture,
        points,
        weights.map((weight) => Math.min(weight, cap)),
        hasRoom ? 2 : 0,
        rng,
      );
    }
  }

  /** The standard deviation of each parameter under the main Gaussian, by differences along its axes. */
  private async gaussianWidths(space: NormalSpace, { components: [{ mean }], mainAxes }: Modes): Promise<number[]> {
    const { width, theta } = this.evaluator.layout;
    const nudge = 1e-3;
    const rows = await space.rowsAt([mean, ...mainAxes.map((axis) => mean.map((z, k) => z + nudge * axis[k]))]);
    return Array.from(mean, (_, k) =>
      Math.hypot(...mainAxes.map((_axis, i) => (rows[(i + 1) * width + theta + k] - rows[theta + k]) / nudge)),
    );
  }
}
