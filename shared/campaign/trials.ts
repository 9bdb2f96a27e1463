// Runs the fits of a campaign, one at a time: in a worker, or in the coordinator's own process.
import { InputError, LikelihoodError } from "../errors.js";
import { Notices } from "../notices.js";
import { Purpose, Rng } from "../numerics/random.js";
import { evaluatePoint, type Problem, RowLayout, transformRows } from "../sampling/problem.js";
import { totalFluxDeriver, type TotalFluxes } from "../xray/derived/derive.js";
import type { ModelDescription } from "../xray/fit-description.js";
import { SpectralProblem } from "../xray/spectral-problem.js";
import { type FitJob, type ReadyFit, REAL_DATA } from "./job.js";
import { measure, type Measurement, type NamedValues } from "./measure.js";
import { Simulator } from "./simulated-spectra.js";
import { type Trial, TrialTable } from "./table.js";
import { bestRow, fitWhole, polished } from "./whole-fit.js";

/** One model on one set of data. */
interface Candidate extends Pick<Measurement, "derive" | "truth"> {
  readonly problem: Problem;
  readonly bins?: number;
  readonly counts?: number;
}

/** Every slot and every flux, by its name. */
function namedValues(
  model: ModelDescription,
  fluxes: TotalFluxes,
  samples: readonly Float64Array[],
  seed: number,
): NamedValues {
  return new Map<string, ArrayLike<number>>([
    ...model.parameters.slots.map(({ name }, slot) => [name, samples.map((own) => own[slot])] as const),
    ...fluxes(samples, seed).map(({ name, values }) => [name, values] as const),
  ]);
}

function spectralCandidate(fit: ReadyFit, fluxes: TotalFluxes, seed: number): Candidate & { problem: SpectralProblem } {
  const problem = new SpectralProblem(fit.description);
  const derive = (points: readonly Float64Array[]): NamedValues => {
    const samples = points.map((point) => problem.slotValues(point).slice());
    return namedValues(fit.description, fluxes, samples, seed);
  };
  return { problem, derive, bins: problem.bins, counts: fit.counts };
}

/** A module's problem on data from its own `simulate`, about a truth from its prior. */
export async function simulateModule(
  problem: Problem,
  seed: number,
): Promise<Candidate & Required<Pick<Candidate, "truth">>> {
  const layout = new RowLayout(problem);
  const rng = new Rng(seed, Purpose.truth);
  const unit = new Float64Array(layout.dimensions).map(() => rng.uniform());
  const row = layout.rowsFor(unit);
  const fault = await transformRows(problem, layout, row);
  if (fault) throw new LikelihoodError(fault.message);
  const simulated = await problem.simulate!(row.subarray(layout.theta), seed);
  if (typeof simulated === "string")
    throw new LikelihoodError(`simulate failed at ${layout.describeParameters(row, 0)}: ${simulated}`);
  const atTruth = await evaluatePoint(simulated, unit);
  if (typeof atTruth === "string") throw new LikelihoodError(atTruth);
  const values = new Map(layout.names.map((name, k) => [name, row[layout.theta + k]]));
  return { problem: simulated, truth: { values, logL: atTruth[0] } };
}

export function prepareTrials(
  job: FitJob,
  own: Problem,
  pause?: () => Promise<void>,
): (fit: number) => Promise<{ trial: Trial; calls: number }> {
  const { experiment, shape, settings } = job;
  const table = new TrialTable(shape);
  const simulator = experiment.kind === "simulated" ? new Simulator(experiment) : undefined;

  /** One for each model, each made when it is needed. */
  async function* candidates(fit: number, seed: number, notices: Notices): AsyncGenerator<Candidate> {
    if (experiment.kind === "module") return yield simulateModule(own, seed);
    if (experiment.kind === "observed") {
      for (const text of experiment.warnings) notices.warn(text);
      const { description, file } = experiment.fit;
      return yield spectralCandidate(
        experiment.fit,
        totalFluxDeriver(description, file, description.spectra[0].model),
        seed,
      );
    }
    const data = fit === REAL_DATA ? undefined : simulator!.simulate(fit, seed);
    for (const model of shape.models.keys()) {
      // What loading has to say is said once, of the template, and not of each simulation.
      const ready = simulator!.assemble(model, data, new Notices());
      const candidate = spectralCandidate(ready, ready.fluxes, seed);
      if (model !== data?.trueModel) {
        yield candidate;
        continue;
      }
      const named = namedValues(data.generator, data.fluxes, [data.truth], seed + 1);
      const layout = new RowLayout(candidate.problem);
      const row = new Float64Array(layout.width);
      row.set(
        ready.description.parameters.free.map((slot) => data.truth[slot]),
        layout.theta,
      );
      const logL = candidate.problem.logLikelihood(row) ? NaN : row[0];
      yield { ...candidate, truth: { values: new Map([...named].map(([name, values]) => [name, values[0]])), logL } };
    }
  }

  return async (fit) => {
    const row = table.blankRow(job.seed, fit);
    const [, seed] = row;
    const notices = new Notices();
    const columns: Float64Array[] = [];
    let [model, calls] = [0, 0];
    try {
      for await (const { problem, derive, truth, bins = NaN, counts = NaN } of candidates(fit, seed, notices)) {
        const { prefix, quantities } = shape.models[model];
        const put = (column: string, value: number): void => void (row[table.placeOf(prefix + column)] = value);
        row[table.placeOf("counts")] = counts;
        put("bins", bins);
        if (truth) for (const name of quantities) put(`${name}_truth`, truth.values.get(name) ?? NaN);
        const outcome = await fitWhole(problem, { ...settings[model], seed }, job.mostCalls, pause);
        calls += outcome.results.ncall;
        for (const text of outcome.warnings) notices.warn(text);
        // The exact minimum matters where statistics are subtracted, and where it becomes the truth.
        const best = shape.models.length > 1 || fit === REAL_DATA ? await polished(problem, outcome) : bestRow(outcome);
        const { interest, samples: sampleCount } = shape;
        columns.push(...measure({ outcome, best, quantities, sampleCount, derive, truth, interest }, put));
        model++;
      }
    } catch (error) {
      if (!(error instanceof LikelihoodError || error instanceof InputError)) throw error;
      return { trial: table.failure(job.seed, fit, error.message, row), calls };
    }
    const samples = new Float64Array(shape.samples * columns.length);
    for (let at = 0; at < samples.length; at++)
      samples[at] = columns[at % columns.length][Math.floor(at / columns.length)];
    return { trial: { fit, row, samples, error: "", warnings: notices.all.map(({ text }) => text).join("\n") }, calls };
  };
}
