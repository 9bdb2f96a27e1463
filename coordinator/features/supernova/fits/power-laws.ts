// Power laws in time, sampled in this process: a likelihood of a few epochs costs less than a message to a worker.
import { fitWhole } from "../../../../shared/campaign/whole-fit.js";
import { concatenate, extent } from "../../../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../../shared/numerics/random.js";
import { resampleIndices } from "../../../../shared/numerics/weighted.js";
import { priorEdgeWarnings } from "../../../../shared/sampling/prior-edges.js";
import type { Results } from "../../../../shared/sampling/results.js";
import { POWERS } from "../../../../shared/supernova/density.js";
import {
  exactly,
  type Interval,
  intervalOf,
  isDetection,
  isLimit,
  type TimedMeasurement,
} from "../../../../shared/supernova/measurement.js";
import {
  chiSquareTail,
  type LawSamples,
  type Line,
  PowerLawProblem,
  spansTime,
  straightLine,
  valuesAt,
  valuesAtAge,
} from "../../../../shared/supernova/power-law.js";
import { drawsOf, type Powers, type SharedErrors } from "../../../../shared/supernova/shared-errors.js";
import type { RunOptions } from "../../../run/options.js";
import { settingsFor } from "../../../run/settings.js";
import type { ChainOptions, Goodness, PowerLawFit, WithErrors } from "../options.js";
import type { SupernovaFile } from "../input/supernova-file.js";

const SAMPLES = 10_000;
/** A chain of no set length goes on to this many effective samples, which puts a median within 2 % of its error. */
const EFFECTIVE_SAMPLES = 4000;
/** The exponent's prior reaches this far from 0, or from the straight line's if that is near its edge. */
const EXPONENT_REACH = 5;
/** Fixed temperatures are said to follow a law if they are this near to one. */
const ON_THE_LINE = 0.01;

export interface Law {
  readonly summary: PowerLawFit;
  readonly samples: LawSamples;
}

export interface SampledLaw {
  /** With the distance's error. */
  readonly samples: LawSamples;
  readonly goodness: Goodness;
  readonly results: Results;
  readonly warnings: readonly string[];
}

/** Under XSNAP's three names. The errors of an upper limit are null. */
export function named<Name extends string, Err = number>(
  name: Name,
  { value, loErr, hiErr }: Interval,
  factor = 1,
): WithErrors<Name, NoInfer<Err>> {
  const [lo, hi] = [loErr, hiErr].map((error) => (Number.isNaN(error) ? null : factor * error));
  return { [name]: factor * value, [`lo_${name}_err`]: lo, [`hi_${name}_err`]: hi } as WithErrors<Name, Err>;
}

/** The distance only scales a law, so it is drawn afterwards, once for each sample. */
export async function sampleLaw(
  points: readonly TimedMeasurement[],
  slope: number | readonly [number, number],
  powers: Powers,
  { distanceMpc, delay }: SharedErrors,
  options: RunOptions,
): Promise<SampledLaw> {
  const problem = new PowerLawProblem(points, { slope, delay, timePower: powers.time });
  const outcome = await fitWhole(problem, settingsFor(options, problem), Infinity);
  const { results } = outcome;
  const { layout, rows, weights } = outcome.points;
  const rng = new Rng(results.seed, Purpose.distance);
  const thetas = Array.from(resampleIndices(weights, SAMPLES, rng), (row) =>
    rows.subarray(row * layout.width + layout.theta, (row + 1) * layout.width),
  );
  const distances = drawsOf(distanceMpc, 0, SAMPLES, rng);
  const [chi2] = extent(problem.chiSquares(concatenate([results.maximum_likelihood.point, ...thetas])));
  const dof = points.length - (typeof slope === "number" ? 1 : 2);
  // The delay is meant to fill its prior.
  const edges = (await priorEdgeWarnings(problem, outcome.points)).filter((text) => !/^the shift.* leans/.test(text));
  return {
    samples: {
      pivot: problem.pivot,
      logValue: distances.map((own, i) => thetas[i][0] + powers.distance * Math.log(own / distanceMpc.value)),
      slope: Float64Array.from(thetas, (theta) => problem.slopeOf(theta)),
      delay: Float64Array.from(thetas, (theta) => problem.delayOf(theta)),
    },
    goodness: { ndata: points.length, chi2, dof, p_value: dof > 0 ? chiSquareTail(chi2, dof) : null },
    results,
    warnings: [
      ...outcome.warnings,
      ...edges.map((text) =>
        text.replace(/ leans on .*/, " is not bounded by the data, and ends where its prior does."),
      ),
    ],
  };
}

function lawOf(
  samples: LawSamples,
  rest: Goodness & Pick<PowerLawFit, "fitted" | "mcmc" | "converged" | "warnings">,
): Law {
  const summary = {
    ...named("norm", intervalOf(valuesAtAge(samples, 1))),
    ...named("exp", intervalOf(samples.slope)),
    pivot_time: samples.pivot,
    ...named("pivot_value", intervalOf(valuesAtAge(samples, samples.pivot))),
    ...rest,
  };
  const predict = (time: number): Interval => (time > 0 ? intervalOf(valuesAt(samples, time)) : exactly(NaN));
  return { samples, summary: Object.defineProperty(summary, "predict", { value: predict }) as PowerLawFit };
}

function exactLaw({ pivot, logValue, slope }: Line, ndata: number): Law {
  return lawOf(
    { pivot, logValue: Float64Array.of(logValue), slope: Float64Array.of(slope), delay: Float64Array.of(0) },
    { ndata, chi2: 0, dof: 0, p_value: null, fitted: false, converged: true, warnings: [] },
  );
}

export function chainOptions({ walkers, steps, burnIn, seed }: ChainOptions): RunOptions {
  return { method: "mcmc", walkers, steps, burnIn, seed, minEss: steps === undefined ? EFFECTIVE_SAMPLES : undefined };
}

/** Fixed values are left out. Undefined without two detections at different times, or one if `exp` is held. */
export async function powerLaw(
  all: readonly TimedMeasurement[],
  powers: Powers,
  shared: SharedErrors,
  options: ChainOptions,
  exp?: number,
): Promise<Law | undefined> {
  const detections = all.filter(isDetection);
  if (exp === undefined ? !spansTime(detections) : detections.length === 0) return undefined;
  const { slope } = straightLine(detections);
  const reach = Math.abs(slope) < EXPONENT_REACH - 1 ? EXPONENT_REACH : Math.ceil(Math.abs(slope)) + EXPONENT_REACH;
  const points = all.filter((own) => isDetection(own) || isLimit(own));
  const { samples, goodness, results, warnings } = await sampleLaw(
    points,
    exp ?? [-reach, reach],
    powers,
    shared,
    chainOptions(options),
  );
  const { walkers, steps, burn_in } = results.mcmc!;
  return lawOf(samples, {
    ...goodness,
    fitted: true,
    mcmc: { walkers, steps, burn_in },
    converged: results.converged,
    warnings,
  });
}

/** The law that the free temperatures give; else the one that was given; else the one that the fixed values lie on. */
export async function temperatureLaw(
  points: readonly TimedMeasurement[],
  supernova: SupernovaFile,
  options: ChainOptions,
): Promise<Law | undefined> {
  const rule = supernova.temperature;
  if (rule?.kind === "given law")
    return exactLaw({ pivot: rule.time, logValue: Math.log(rule.kT), slope: rule.exp }, 0);
  const fitted = await powerLaw(
    points,
    POWERS.temperature,
    supernova,
    options,
    rule?.kind === "fitted law" ? rule.exp : undefined,
  );
  const fixed = points.filter((own) => !isDetection(own) && !isLimit(own));
  if (fitted || !spansTime(fixed)) return fitted;
  const line = straightLine(fixed);
  const isOn = ({ time, value }: TimedMeasurement): boolean =>
    Math.abs(line.logValue + line.slope * Math.log(time / line.pivot) - Math.log(value)) < ON_THE_LINE;
  return fixed.every(isOn) ? exactLaw(line, fixed.length) : undefined;
}
