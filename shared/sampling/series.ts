// Checks that take several whole runs: more and more steps, or other seeds.
import { Purpose, Rng } from "../numerics/random.js";
import { formatNumber } from "../text.js";
import { Interrupted } from "./jobs/job.js";
import type { SamplerProgress } from "./progress.js";
import type { Outcome, Results, TrialRun } from "./results.js";
import type { Ending, Sampler, SamplerContext, StoredPoints } from "./sampler.js";
import type { NestedSettings, Settings } from "./settings.js";

const MAX_DOUBLINGS = 8;
/** Runs disagree when they differ by this many standard errors. */
const DISAGREEMENT = 4;

type Create = (settings: Settings) => Sampler;

function trialOf({ seed, logz, logzerr, posterior }: Results): TrialRun {
  return { seed, logz, logzerr, median: posterior.median };
}

abstract class Series implements Sampler {
  protected readonly finished: Results[] = [];
  /** The run whose points are the result. */
  protected main!: Sampler;
  private current!: Sampler;

  constructor(
    protected readonly context: SamplerContext,
    private readonly create: Create,
  ) {}

  abstract run(): Promise<string>;
  protected abstract findings(): Partial<Results>;

  progress(): SamplerProgress {
    const progress = this.current.progress();
    return { ...progress, stage: [`run ${this.finished.length + 1}`, progress.stage].filter(Boolean).join(", ") };
  }

  stored(): StoredPoints {
    return this.main.stored();
  }

  outcome(ending: Ending): Outcome | undefined {
    const outcome = this.main.outcome(ending);
    if (!outcome) return undefined;
    const { results } = outcome;
    const { warnings = [], converged = true, ...findings } = this.findings();
    return {
      ...outcome,
      results: {
        ...results,
        ...findings,
        converged: results.converged && converged,
        warnings: [...results.warnings, ...warnings],
      },
    };
  }

  /** Each run but the first has a seed of its own. */
  protected async runOne(settings: Settings, isMain: boolean): Promise<string> {
    const count = this.finished.length;
    const seed =
      count === 0 ? settings.seed : new Rng(settings.seed, Purpose.repeat, 2 * count + Number(isMain)).below(2 ** 31);
    this.current = this.create({ ...settings, seed });
    if (isMain) this.main = this.current;
    const reason = await this.current.run();
    this.finished.push(this.current.outcome({ stoppedEarly: false, reason })!.results);
    return reason;
  }
}

/** Runs with d, 2d, 4d, … steps, until the last three ln Z show no trend and agree pairwise (Buchner 2023). */
export class StepCalibration extends Series {
  private readonly steps: number[] = [];

  constructor(
    context: SamplerContext,
    create: Create,
    private readonly settings: NestedSettings,
  ) {
    super(context, create);
  }

  async run(): Promise<string> {
    const first = this.settings.steps ?? this.context.problem.paramNames.length;
    for (let steps = first; steps <= first * 2 ** MAX_DOUBLINGS; steps *= 2) {
      this.steps.push(steps);
      await this.runOne({ ...this.settings, proposals: "steps", steps, calibrateSteps: false }, true);
      const [a, b, c] = this.finished.slice(-3);
      const { logz, logzerr } = this.finished.at(-1)!;
      this.context.notify({
        level: "note",
        text: `With ${steps} steps, ln Z = ${logz.toFixed(2)} ± ${logzerr.toFixed(2)}.`,
      });
      const agree = (x: Results, y: Results): boolean => Math.abs(x.logz - y.logz) <= Math.hypot(x.logzerr, y.logzerr);
      if (c && (b.logz - a.logz) * (c.logz - b.logz) <= 0 && agree(a, b) && agree(b, c))
        return `ln Z no longer changes from ${steps / 4} to ${steps} steps`;
    }
    throw new Interrupted(`ln Z had not settled at ${this.steps.at(-1)} steps`);
  }

  protected findings(): Partial<Results> {
    return {
      seed: this.settings.seed,
      step_calibration: this.finished.map((results, i) => ({ ...trialOf(results), steps: this.steps[i] })),
    };
  }
}

/** A run that lost a mode cannot know it. Independent runs that lose different ones can. */
export class IndependentRuns extends Series {
  constructor(
    context: SamplerContext,
    create: Create,
    private readonly settings: Settings,
  ) {
    super(context, create);
  }

  async run(): Promise<string> {
    const single = { ...this.settings, repeats: 1 };
    const reason = await this.runOne(single, true);
    while (this.finished.length < this.settings.repeats) await this.runOne(single, false);
    return reason;
  }

  protected findings(): Partial<Results> {
    const [first, ...others] = this.finished;
    const differences = others.flatMap((other) => {
      const inEvidence = Math.abs(other.logz - first.logz) > DISAGREEMENT * Math.hypot(first.logzerr, other.logzerr);
      const moved = first.paramnames.filter((_, k) => {
        const [a, b] = [first.posterior, other.posterior];
        return (
          Math.abs(a.mean[k] - b.mean[k]) > 0.5 * Math.max(a.stdev[k], b.stdev[k]) ||
          Math.abs(Math.log(a.stdev[k] / b.stdev[k])) > Math.LN2
        );
      });
      return [
        ...(inEvidence ? [`ln Z (${formatNumber(first.logz)} against ${formatNumber(other.logz)})`] : []),
        ...moved,
      ];
    });
    const text = `Independent runs disagree on ${[...new Set(differences)].join(", ")}: a mode may be getting lost. Use more live points.`;
    return {
      independent_runs: this.finished.map(trialOf),
      converged: differences.length === 0,
      warnings: differences.length > 0 ? [text] : [],
    };
  }
}
