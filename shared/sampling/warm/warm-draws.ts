import { columnOfRows, extent, sum } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import type { Evaluator } from "../evaluator.js";
import { type Draws, drawFrom, judgeTail, weigh, type Weighed } from "../importance/draws.js";
import { Mixture, refine } from "../importance/mixture.js";
import { NormalSpace } from "../importance/normal-space.js";
import type { Guess } from "../start.js";
import { mixtureOver } from "./guess-mixture.js";
import { hasReordered, showsMissedMode } from "./survey.js";

/** A mixture that makes this share of its draws effective is left as it is. */
const GOOD_EFFICIENCY = 0.4;
const MAX_REFITS = 10;
/** The guess keeps this share of a refitted mixture, so that no refit can lose one of its modes. */
const GUESS_SHARE = 0.1;
/** The guess is given up once it has cost this share of a cold run. */
const MAX_COST_SHARE = 0.5;

export interface WarmGoals {
  readonly minEss: number;
  readonly dlogz: number;
}

/** Importance sampling from a mixture that starts in the shape of a guess, and follows the posterior from there. */
export class WarmDraws {
  /** Made after the mixture was frozen, so their mean weight is Z without bias. */
  final: Draws[] = [];
  rounds = 0;
  private calls = 0;

  constructor(
    private readonly evaluator: Evaluator,
    private readonly wrapped: readonly boolean[],
    private readonly guess: Guess,
    private readonly seed: number,
  ) {}

  /** Resolves to why the guess is of no use, or to undefined when `final` meets the goals. */
  async run(goals: WarmGoals): Promise<string | undefined> {
    const { evaluator, guess } = this;
    const { layout } = evaluator;
    const survey = await evaluator.evaluate(guess.surveyUnits);
    if (hasReordered(guess, columnOfRows(survey, layout.width, 0)))
      return "the likelihood has changed too much across the prior";

    const rows = layout.rowsFor(guess.units);
    const rowAt = (i: number): Float64Array => rows.subarray(i * layout.width, (i + 1) * layout.width);
    const space = new NormalSpace(evaluator, this.wrapped, rowAt(guess.weights.indexOf(extent(guess.weights)[1])));
    const rng = new Rng(this.seed, Purpose.warm);
    const points = Array.from(guess.weights, (_, i) => space.pointOf(rowAt(i)));
    const first = mixtureOver(points, guess.weights, rng);
    const pilotSize = Math.ceil((64 + 32 * layout.dimensions) * Math.sqrt(first.components.length));
    const mostCalls = Math.max(MAX_COST_SHARE * guess.coldCalls, 4 * pilotSize + 4 * goals.minEss);

    let recent: Draws[] = [];
    for (let refits = 0, fitted = first; refits <= MAX_REFITS && this.calls < mostCalls; refits++) {
      const mixture = refits === 0 ? first : blend(fitted, first);
      const pilot = await this.draw(space, mixture, Math.ceil(pilotSize * 1.25 ** refits));
      const efficiency = weigh([pilot]).ess / pilot.points.length;
      if (efficiency === 0) return "the likelihood excludes it";
      recent = [...recent.slice(-1), pilot];
      // Refits go on until they have cost as much as they could still save.
      if (efficiency > GOOD_EFFICIENCY || goals.minEss / efficiency < this.calls) {
        const found = await this.drawFinal(space, mixture, goals, efficiency, mostCalls);
        if (found && showsMissedMode(guess, survey, space, mixture, found.logZ))
          return "the likelihood is now high in a place that the guess leaves out";
        if (found && judgeTail(found).isReliable) return undefined;
        recent.push(...this.final.splice(0));
      }
      fitted = refit(fitted, recent, layout.dimensions, rng);
    }
    return "the posterior is too far from it";
  }

  private async drawFinal(
    space: NormalSpace,
    mixture: Mixture,
    { minEss, dlogz }: WarmGoals,
    efficiency: number,
    mostCalls: number,
  ): Promise<Weighed | undefined> {
    // The variance of ln Z is 1 / ESS - 1 / draws.
    const planned = Math.ceil((1.1 * Math.max(minEss, (1 - efficiency) / dlogz ** 2)) / efficiency);
    for (let count = planned; count === planned || this.calls < mostCalls + planned; count = Math.ceil(planned / 5)) {
      this.final.push(await this.draw(space, mixture, count));
      const found = weigh(this.final);
      if (found.ess >= minEss && found.logZError <= dlogz) return found;
      if (found.weights.length > 2 * planned) break;
    }
    return undefined;
  }

  private draw(space: NormalSpace, mixture: Mixture, count: number): Promise<Draws> {
    this.calls += count;
    return drawFrom(space, mixture, count, new Rng(this.seed, Purpose.warm, ++this.rounds));
  }
}

function blend(fitted: Mixture, first: Mixture): Mixture {
  const scaled = ({ components }: Mixture, share: number): Mixture["components"] =>
    components.map((own) => ({ ...own, weight: share * own.weight }));
  return new Mixture([...scaled(fitted, 1 - GUESS_SHARE), ...scaled(first, GUESS_SHARE)], fitted.broad);
}

/** Few effective draws would collapse the mixture, so it moves only as far as tempered weights can lead it. */
function refit(mixture: Mixture, draws: readonly Draws[], dimensions: number, rng: Rng): Mixture {
  const points = draws.flatMap((own) => own.points);
  const wanted = Math.min(points.length / 5, 8 * (dimensions + 1) * mixture.components.length);
  let found = weigh(draws);
  for (let power = 0.7; found.ess < wanted && power > 1e-9; power *= 0.7) found = weigh(draws, power);
  return sum(found.weights) > 0 ? refine(mixture, points, found.weights, 0, rng) : mixture;
}
