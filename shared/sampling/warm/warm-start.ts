import { columnOfRows, concatenate, pick, sortedOrder, sum } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { logAddExp } from "../../numerics/special.js";
import { resampleIndices } from "../../numerics/weighted.js";
import { composeResults } from "../compose-results.js";
import { Evaluator } from "../evaluator.js";
import { type Draws, informationOf, judgeTail, weigh } from "../importance/draws.js";
import { ROOT } from "../nested/tree.js";
import { bestPoint, type WeightedRows } from "../posterior.js";
import type { SamplerProgress } from "../progress.js";
import type { Outcome, WarmStartDiagnostics } from "../results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "../sampler.js";
import type { Settings } from "../settings.js";
import type { ChainState, Guess, Start, TreeState } from "../start.js";
import { WarmDraws, type WarmGoals } from "./warm-draws.js";

const UNSURVEYED =
  "The warm start's run has no nested sampling points, so nothing has looked for modes away from its posterior.";

function goalsOf(settings: Settings): WarmGoals {
  switch (settings.method) {
    case "nested":
      return {
        minEss: Math.max(settings.livePoints, settings.goals?.minEss ?? 0, 200),
        dlogz: settings.goals?.dlogz ?? Infinity,
      };
    case "mcmc":
      return { minEss: Math.max(4 * settings.walkers, 200), dlogz: Infinity };
    case "optimize":
      throw new Error("A best fit takes no warm start.");
    case "laplace":
      return { minEss: Math.max(settings.minEss, 200), dlogz: settings.dlogz };
  }
}

/** `chains/run.txt` for weighted points of rising likelihood. Each stands for the volume weight × Z / L. */
function runTable({ layout, rows, weights }: WeightedRows, logZ: number): Record<string, Float64Array> {
  const logL = columnOfRows(rows, layout.width, 0);
  const logWeights = weights.map((weight) => Math.log(weight) + logZ);
  const [evidence, logVolume] = [logL.map(() => -Infinity), logWeights.map((own, i) => own - logL[i] || -Infinity)];
  for (let i = 1; i < logL.length; i++) evidence[i] = logAddExp(evidence[i - 1], logWeights[i - 1]);
  for (let i = logL.length - 2; i >= 0; i--) logVolume[i] = logAddExp(logVolume[i], logVolume[i + 1]);
  const unknown = logL.map(() => NaN);
  const nlive = logL.map((_, i) => logL.length - i);
  return {
    logz: evidence,
    logzerr: unknown,
    logvol: logVolume,
    nlive,
    logl: logL,
    logwt: logWeights,
    insert_order: unknown,
  };
}

/**
 * A run that begins with a guess. If the guess holds up, the result is an importance sample from a mixture around
 * it, each draw divided by the mixture's density; MCMC starts its walkers there. If not, the run is made cold.
 */
export class WarmStart implements Sampler {
  private readonly evaluator: Evaluator;
  private draws?: WarmDraws;
  /** The sampler that took over. */
  private successor?: Sampler;
  private diagnostics?: WarmStartDiagnostics;

  /** A `start` that is no guess is the state of an earlier successor. */
  constructor(
    private readonly context: SamplerContext,
    private readonly create: (context: SamplerContext, start?: Start) => Sampler,
    private readonly settings: Settings,
    private readonly start: Guess | TreeState | ChainState,
  ) {
    this.evaluator = new Evaluator(context);
  }

  async run(): Promise<string> {
    const { context, settings, start } = this;
    if (start.kind !== "guess") {
      this.diagnostics = JSON.parse(start.warmStart!) as WarmStartDiagnostics;
      return this.handOver({ ...start, warmStart: undefined });
    }
    const callsBefore = context.budget.used;
    this.draws = new WarmDraws(this.evaluator, context.problem.wrapped, start, settings.seed);
    const objection = await this.draws.run(goalsOf(settings));
    this.diagnostics = {
      used: objection === undefined,
      surveyed: start.surveyLogL.length > 0,
      ncall: context.budget.used - callsBefore,
      ...(objection ? { reason: objection } : { pareto_k: judgeTail(weigh(this.draws.final)).shape }),
    };
    if (objection) {
      context.notify({
        level: "note",
        text: `The warm start's guess is dropped, as ${objection}. The run starts cold.`,
      });
      return this.handOver();
    }
    if (settings.method === "mcmc") return this.handOver(this.firstWalkers(this.draws.final, settings.walkers));
    return "importance sampling around the warm start's guess met the goals";
  }

  progress(): SamplerProgress {
    const rounds = this.draws?.rounds ?? 0;
    const logZ = this.draws?.final.length ? weigh(this.draws.final).logZ : NaN;
    return this.successor?.progress() ?? { iteration: rounds, logZ, remainingShare: NaN, done: 0, stage: "warm start" };
  }

  /** A draw goes in with its weight in place of its likelihood: to a reader of trees, the mixture is the prior. */
  stored(): StoredPoints {
    if (this.successor) return this.successor.stored();
    const final = this.draws?.final ?? [];
    const rows = concatenate(final.map((own) => own.rows));
    const logWeights = concatenate(final.map((own) => own.logWeights));
    logWeights.forEach((logWeight, i) => (rows[i * this.evaluator.layout.width] = logWeight));
    return { rows, parents: Array.from(logWeights, () => ROOT) };
  }

  state(): Start | undefined {
    const state = this.successor?.state?.();
    return state ? this.marked(state) : this.start;
  }

  outcome(ending: Ending): Outcome | undefined {
    const outcome = this.successor ? this.successor.outcome(ending) : this.ownOutcome(ending);
    const { diagnostics } = this;
    if (!outcome || !diagnostics) return outcome;
    const warnings = [...outcome.results.warnings, ...(diagnostics.used && !diagnostics.surveyed ? [UNSURVEYED] : [])];
    return { ...outcome, results: { ...outcome.results, warnings, warm_start: diagnostics } };
  }

  private handOver(start?: Start): Promise<string> {
    const checkpoint: SamplerContext["checkpoint"] = (state) => this.context.checkpoint(() => this.marked(state()));
    this.successor = this.create({ ...this.context, checkpoint }, start);
    return this.successor.run();
  }

  private marked(state: Start): Start {
    return state.kind === "tree" || state.kind === "chain"
      ? { ...state, warmStart: JSON.stringify(this.diagnostics) }
      : state;
  }

  private rowsOf(draws: readonly Draws[], chosen: Int32Array): Float64Array {
    const { width } = this.evaluator.layout;
    const rows = concatenate(draws.map((own) => own.rows));
    return concatenate(Array.from(chosen, (row) => rows.subarray(row * width, (row + 1) * width)));
  }

  private firstWalkers(draws: readonly Draws[], count: number): ChainState {
    const chosen = resampleIndices(weigh(draws).weights, count, new Rng(this.settings.seed, Purpose.resample));
    return {
      kind: "chain",
      calls: this.context.budget.used,
      walkers: this.rowsOf(draws, chosen),
      length: 0,
      thin: 1,
      kept: new Float64Array(0),
      accepted: 0,
      nextCheck: 0,
      best: this.evaluator.best!,
    };
  }

  private ownOutcome(ending: Ending): Outcome | undefined {
    const { evaluator, settings } = this;
    const { layout } = evaluator;
    const final = this.draws?.final ?? [];
    const { weights, logZ, logZError, ess } = weigh(final);
    if (ess === 0) return undefined;
    const order = sortedOrder(concatenate(final.map(({ rows }) => columnOfRows(rows, layout.width, 0))));
    const total = sum(weights);
    const points = { layout, rows: this.rowsOf(final, order), weights: pick(weights, order).map((own) => own / total) };
    const isNested = settings.method === "nested";
    return {
      points,
      equalWeightRows: resampleIndices(points.weights, weights.length, new Rng(settings.seed, Purpose.resample)),
      runTable: isNested ? () => runTable(points, logZ) : undefined,
      results: composeResults(points, settings, this.context, ending, {
        logz: logZ,
        logzerr: logZError,
        ess,
        H: informationOf(points, logZ),
        warnings: [],
        maximum_likelihood: bestPoint({ layout, rows: evaluator.best!, weights: Float64Array.of(1) }),
        ...(isNested && {
          logz_bs: logZ,
          logzerr_bs: logZError,
          logzerr_single: logZError,
          logzerr_tail: 0,
          insertion_order_MWW_test: { independent_iterations: null, converged: true },
        }),
      }),
    };
  }
}
