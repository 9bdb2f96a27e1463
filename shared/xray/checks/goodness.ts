// Does the model fit? Data are simulated from the best fit and fitted again, which gives each test an honest p-value.
import { countBelow, extent, sum } from "../../numerics/arrays.js";
import { Purpose, Rng } from "../../numerics/random.js";
import type { ModelDescription } from "../fit-description.js";
import { slotValuesAt } from "../median-point.js";
import type { CheckedData } from "./checked-data.js";
import { type Block, discrepancies, forEachOutlyingBlock, type TestName, TESTS } from "./discrepancies.js";
import { type Linearised, refitWithin } from "./linear-refit.js";
import { type Measured, residualSigma, simulated } from "./measured.js";

const STEP = 1e-6;
const MAX_STRETCHES = 5;
/** A stretch is named if simulations have one as far off more rarely than this. */
const FALSE_ALARMS = 0.01;

export interface Stretch {
  /** From and to, in keV; for an image, in x and then in y. */
  readonly span: number[];
  /** Positive where the data lie above the model. */
  readonly sigma: number;
}

export interface Goodness {
  readonly simulations: number;
  /** Of all tests on all spectra together. */
  readonly p: number;
  readonly spectra: readonly {
    readonly tests: Readonly<Partial<Record<TestName, { readonly value: number; readonly p: number }>>>;
    readonly stretches: readonly Stretch[];
  }[];
}

function linearised(fit: ModelDescription, all: readonly CheckedData[], unit: Float64Array): Linearised[] {
  const steps = unit.map((u) => (u < 0.5 ? STEP : -STEP));
  const [centre, ...moved] = [unit, ...Array.from(steps, (step, k) => unit.with(k, unit[k] + step))].map((own) =>
    slotValuesAt(fit, own),
  );
  return all.map(({ exact, measured: { kind, variance, scale }, background }) => {
    const model = exact(centre);
    return {
      model,
      slopes: moved.map((values, k) => exact(values).map((own, bin) => (own - model[bin]) / steps[k])),
      variance: model.map((mu, bin) =>
        kind === "net"
          ? variance[bin]
          : mu + background[bin] + (kind === "counted" ? scale[bin] * background[bin] : variance[bin]),
      ),
    };
  });
}

/** The observed value comes first, and counts among the simulations. */
const tailShare = (values: Float64Array): number => values.filter((own) => !(own < values[0])).length / values.length;
const quantileOf = (values: Float64Array, share: number): number =>
  values.toSorted()[Math.floor(share * (values.length - 1))];

/** -ln of each value's tail share. The top twentieth is taken as exponential, so that the highest of two tests do not tie. */
function surprises(values: Float64Array): Float64Array {
  const [sorted, high] = [values.toSorted(), quantileOf(values, 0.95)];
  const beyond = sorted.filter((value) => value > high);
  const meanExcess = sum(beyond) / beyond.length - high;
  return values.map((value) =>
    value > high
      ? Math.log(values.length / beyond.length) + ((value - high) / meanExcess || values.length)
      : -Math.log(1 - countBelow(sorted, value) / values.length),
  );
}

/** Moves each end inwards, to where the stretch stands out most. */
function tightened(measured: Measured, model: Float64Array, block: Block): Block {
  const stride = Math.ceil((block.to - block.from) / 100);
  let best = { ...block, sigma: residualSigma(measured, model, block.from, block.to) };
  for (const end of ["from", "to", "from"] as const) {
    for (let at = block.from + stride; at < block.to; at += stride) {
      const [from, to] = end === "from" ? [at, best.to] : [best.from, at];
      const sigma = from < to ? residualSigma(measured, model, from, to) : 0;
      if (sigma / best.sigma > 1) best = { ...best, from, to, sigma };
    }
  }
  return best;
}

/** The worst blocks that do not overlap, with neighbours of one sign joined. */
function stretchesOf({ measured, bounds }: CheckedData, model: Float64Array, least: number): Stretch[] {
  const blocks: Block[] = [];
  forEachOutlyingBlock(measured, model, (block) => block.score > least && blocks.push(block));
  const kept: Block[] = [];
  for (const block of blocks.sort((a, b) => b.score - a.score))
    if (kept.every(({ from, to }) => block.to <= from || block.from >= to)) kept.push(block);
  const joined: Block[] = [];
  for (const block of kept.sort((a, b) => a.from - b.from)) {
    const last = joined.at(-1);
    if (bounds.length > 2 || last?.to !== block.from || last.sigma * block.sigma < 0) joined.push(block);
    else joined[joined.length - 1] = { ...last, to: block.to };
  }
  return joined
    .map((block) => (bounds.length > 2 ? block : tightened(measured, model, block)))
    .sort((a, b) => Math.abs(b.sigma) - Math.abs(a.sigma))
    .slice(0, MAX_STRETCHES)
    .map(({ from, to, sigma }) => {
      const ends = bounds.map((own) => own.subarray(from, to));
      return { sigma, span: [0, 2].slice(0, bounds.length / 2).flatMap((k) => extent([...ends[k], ...ends[k + 1]])) };
    });
}

/** `unit` is the best point in the cube. */
export function goodnessOfFit(
  fit: ModelDescription,
  all: readonly CheckedData[],
  unit: Float64Array,
  seed: number,
  simulations: number,
): Goodness {
  const observed = all.map(({ measured }) => measured);
  const near = linearised(fit, all, unit);
  const refit = refitWithin(unit, near, observed);
  // A point that is far from the best that the model could do, through a prior or a biased statistic, is judged as it is.
  const isNearBest = refit.step(observed).gain < 4 + refit.axes.length;
  const truth = isNearBest ? refit.modelsFor(observed) : near.map(({ model }) => model);
  const rounds = Array.from({ length: 1 + simulations }, (_, round) => {
    const rng = new Rng(seed, Purpose.check, round);
    const data =
      round === 0 ? observed : all.map(({ measured, background }, i) => simulated(measured, truth[i], background, rng));
    return (round === 0 ? truth : refit.modelsFor(data)).map((model, i) => discrepancies(data[i], model));
  });
  // Squares of an image have no order in which to add them up.
  const series = all.map(({ bounds }, i) =>
    TESTS.filter((name) => bounds.length === 2 || name === "deviance" || name === "multiscale").map((name) => ({
      name,
      values: Float64Array.from(rounds, (own) => own[i][name]),
    })),
  );
  // The sum of the multi-scale scores finds what all spectra show a little. Each round's worst test is a test of its own.
  const summed = Float64Array.from(rounds, (own) => sum(own.map(({ multiscale }) => multiscale)));
  const scaled = [...series.flat().map(({ values }) => values), ...(all.length > 1 ? [summed] : [])].map(surprises);
  const spectraShare = 1 - FALSE_ALARMS / all.length;
  return {
    simulations,
    p: tailShare(Float64Array.from(rounds, (_, round) => Math.max(...scaled.map((own) => own[round])))),
    spectra: series.map((own, i) => ({
      tests: Object.fromEntries(own.map(({ name, values }) => [name, { value: values[0], p: tailShare(values) }])),
      stretches: stretchesOf(all[i], truth[i], quantileOf(own.at(-1)!.values.subarray(1), spectraShare)),
    })),
  };
}

/** As many as take about a second, within what p-values of 0.01 need. */
export function defaultSimulations(all: readonly CheckedData[]): number {
  return sum(all.map(({ measured }) => measured.counts.length)) <= 600 ? 999 : 399;
}
