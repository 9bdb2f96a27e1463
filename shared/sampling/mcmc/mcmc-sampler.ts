import { concatenate, indices } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import { formatNumber } from "../../text.js";
import { composeResults } from "../compose-results.js";
import { Evaluator } from "../evaluator.js";
import { Interrupted } from "../jobs/job.js";
import { bestPoint } from "../posterior.js";
import { RowLayout } from "../problem.js";
import type { SamplerProgress } from "../progress.js";
import { findCuts, turn } from "../regions/wrapping.js";
import type { McmcDiagnostics, Outcome } from "../results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "../sampler.js";
import type { McmcSettings } from "../settings.js";
import type { ChainState } from "../start.js";
import { annealedStart } from "./anneal.js";
import { ChainHistory } from "./chain.js";
import { autocorrelationTime, gewekeScore, rankNormalisedRhat } from "./diagnostics.js";
import { Ensemble } from "./ensemble.js";
import { MOVES } from "./moves.js";

const MAX_RHAT = 1.01;
const MIN_AUTOCORRELATION_TIMES = 50;
const MAX_GEWEKE_SCORE = 3;
const FIRST_CHECK_STEP = 500;
/** A run that is to go on until it converges gives up here, unless it was given a limit on calls. */
const MAX_STEPS = 200_000;
const MAX_SAMPLES = 100_000;

type Scores = Pick<McmcDiagnostics, "rhat" | "autocorrelation_time" | "geweke_z">;

interface Verdict {
  /** The chain's length when it was judged. */
  readonly step: number;
  readonly scores: Scores;
  readonly effectiveSampleSize: number;
  /** The tests that failed, in words. */
  readonly failures: readonly string[];
  /** By this factor the chain is thought to be too short. */
  readonly shortfall: number;
}

/** Ensemble MCMC. The coordinator keeps the walkers and decides on each move; the farm only evaluates. */
export class EnsembleMcmc implements Sampler {
  private readonly evaluator: Evaluator;
  private readonly history: ChainHistory;
  /** The walkers after the last whole step, and the calls used by then. */
  private settled?: { walkers: Float64Array; calls: number };
  private accepted: number;
  private goalStep: number;
  private verdict?: Verdict;

  constructor(
    private readonly context: SamplerContext,
    private readonly settings: McmcSettings,
    start?: ChainState,
  ) {
    this.evaluator = new Evaluator(context);
    this.evaluator.best = start?.best;
    this.history = new ChainHistory(start);
    this.settled = start && { walkers: start.walkers.slice(), calls: start.calls };
    this.accepted = start?.accepted ?? 0;
    this.goalStep = settings.steps ?? Math.max(FIRST_CHECK_STEP + (settings.burnIn ?? 0), start?.nextCheck ?? 0);
  }

  async run(): Promise<string> {
    const { context, settings, history } = this;
    const { wrapped } = context.problem;
    const settled = (this.settled ??= {
      walkers: await annealedStart(this.evaluator, wrapped, settings.walkers, settings.seed),
      calls: context.budget.used,
    });
    const ensemble = new Ensemble(settled.walkers.slice(), this.evaluator, wrapped);
    const state = (): ChainState => this.state()!;
    const rng = new Rng(settings.seed, Purpose.move);
    for (;;) {
      while (history.length < this.goalStep) {
        if (history.length >= context.maxIterations)
          throw new Interrupted(`it reached the limit of ${context.maxIterations} steps`);
        this.accepted += await ensemble.step(MOVES[settings.move], rng.jumpTo(history.length));
        history.add(ensemble.rows);
        settled.walkers.set(ensemble.rows);
        settled.calls = context.budget.used;
        context.checkpoint(state);
      }
      if (settings.steps !== undefined) return `it took the ${history.length} steps that were asked for`;
      const { failures, shortfall } = this.judge();
      if (failures.length === 0) return "R-hat, the autocorrelation time and Geweke's test agree";
      if (history.length >= MAX_STEPS && !context.budget.isLimited)
        throw new Interrupted(`after ${history.length} steps, ${failures.join("; ")}`);
      this.goalStep = Math.ceil(history.length * Math.min(2.5, Math.max(1.2, shortfall || 0)));
    }
  }

  progress(): SamplerProgress {
    const { length } = this.history;
    const rhat = this.verdict ? `, R-hat ${Math.max(...this.verdict.scores.rhat).toFixed(3)}` : "";
    const stage =
      length === 0
        ? "finding the posterior"
        : `step ${length} of ${this.settings.steps ?? `${this.goalStep} or more`}${rhat}`;
    return { iteration: length, logZ: NaN, remainingShare: NaN, done: length / this.goalStep, stage };
  }

  stored(): StoredPoints {
    return { rows: this.sample().rows };
  }

  state(): ChainState | undefined {
    const { settled, history, accepted } = this;
    if (!settled) return undefined;
    return {
      kind: "chain",
      ...settled,
      accepted,
      best: this.evaluator.best!,
      length: history.length,
      thin: history.thin,
      kept: concatenate(history.after(0)),
      nextCheck: this.settings.steps === undefined ? this.goalStep : 0,
    };
  }

  outcome(ending: Ending): Outcome | undefined {
    const { settings, history, evaluator } = this;
    const { layout } = evaluator;
    const { rows, thin } = this.sample();
    const count = rows.length / layout.width;
    if (count === 0) return undefined;
    const points = { layout, rows, weights: new Float64Array(count).fill(1 / count) };
    const equalWeightRows = indices(count);
    new Rng(settings.seed, Purpose.resample).shuffle(equalWeightRows);
    const { scores, effectiveSampleSize, failures } = this.judge();
    const { walkers } = settings;
    const acceptance = this.accepted / (walkers * history.length);
    return {
      points,
      equalWeightRows,
      results: composeResults(points, settings, this.context, ending, {
        ess: Math.min(count, effectiveSampleSize),
        maximum_likelihood: bestPoint({ layout, rows: evaluator.best!, weights: Float64Array.of(1) }),
        converged: failures.length === 0,
        warnings:
          failures.length > 0 && !ending.stoppedEarly
            ? [`The chain may not have converged: ${failures.join("; ")}. Take more steps.`]
            : [],
        mcmc: { walkers, steps: history.length, burn_in: this.burnIn, thin, acceptance, ...scores },
      }),
    };
  }

  /** A run that was stopped within its burn-in still shows its later half. */
  private get burnIn(): number {
    const { length } = this.history;
    const { burnIn = Math.floor(length / 5) } = this.settings;
    return burnIn < length ? burnIn : Math.floor(length / 2);
  }

  private sample(): { rows: Float64Array; thin: number } {
    return this.history.sample(this.burnIn, Math.max(MAX_SAMPLES, 4 * this.settings.minEss) / this.settings.walkers);
  }

  /** Each walker's path along one axis of the cube, with a periodic axis cut where the last walkers leave a gap. */
  private seriesOf(steps: readonly Float64Array[], axis: number): Float64Array[] {
    const { width } = this.evaluator.layout;
    const series = Array.from({ length: this.settings.walkers }, () => new Float64Array(steps.length));
    steps.forEach((rows, step) => {
      for (let walker = 0; walker < series.length; walker++)
        series[walker][step] = rows[walker * width + RowLayout.UNIT + axis];
    });
    const last = { dimensions: 1, count: series.length, units: Float64Array.from(series, (own) => own.at(-1)!) };
    const cuts = findCuts(last, [this.context.problem.wrapped[axis]]);
    for (const own of series) turn(own, cuts, -1);
    return series;
  }

  private judge(): Verdict {
    const { history, settings } = this;
    if (this.verdict?.step === history.length) return this.verdict;
    const { paramNames } = this.context.problem;
    const steps = history.after(this.burnIn);
    const scores: Scores = { rhat: [], autocorrelation_time: [], geweke_z: [] };
    paramNames.forEach((_, axis) => {
      const series = this.seriesOf(steps, axis);
      const time = autocorrelationTime(series);
      scores.rhat.push(steps.length < 4 ? NaN : rankNormalisedRhat(series));
      scores.autocorrelation_time.push(time * history.thin);
      scores.geweke_z.push(gewekeScore(series, time));
    });

    const [rhat, time, geweke] = [scores.rhat, scores.autocorrelation_time, scores.geweke_z].map((values) =>
      Math.max(...values.map(Math.abs)),
    );
    const times = (history.length - this.burnIn) / time;
    const effectiveSampleSize = times * settings.walkers;
    const tests: [passes: boolean, failure: string][] = [
      [rhat < MAX_RHAT, `R-hat is ${formatNumber(rhat, 4)}, not under ${MAX_RHAT}`],
      [
        times >= MIN_AUTOCORRELATION_TIMES,
        `it is ${formatNumber(times, 2)} autocorrelation times long, not ${MIN_AUTOCORRELATION_TIMES}`,
      ],
      // The worst of many scores is large by chance.
      [
        geweke < Math.sqrt(MAX_GEWEKE_SCORE ** 2 + Math.log(paramNames.length)),
        `its start and end differ by ${formatNumber(geweke, 2)} sigma`,
      ],
      [effectiveSampleSize >= settings.minEss, `its effective sample size is under ${settings.minEss}`],
    ];
    return (this.verdict = {
      step: history.length,
      scores,
      effectiveSampleSize,
      failures: tests.flatMap(([passes, failure]) => (passes ? [] : [failure])),
      shortfall:
        1.1 *
        Math.max((rhat - 1) / (MAX_RHAT - 1), MIN_AUTOCORRELATION_TIMES / times, settings.minEss / effectiveSampleSize),
    });
  }
}
