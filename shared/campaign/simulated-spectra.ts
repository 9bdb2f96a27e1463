// The truth and the data of each simulation, by the same code as `rookery simulate` and `rookery fit`.
import { InputError } from "../errors.js";
import { Notices } from "../notices.js";
import { Purpose, Rng } from "../numerics/random.js";
import { quantileFunction } from "../sampling/priors.js";
import { formatNumber } from "../text.js";
import { chooseBackground } from "../xray/backgrounds/choose.js";
import { fittedSpectra, prepareEntries } from "../xray/data/fitted-spectra.js";
import type { Observation } from "../xray/data/observation.js";
import { backgroundRouteOf } from "../xray/data/prepare-spectrum.js";
import type { Response } from "../xray/data/response.js";
import { totalFluxDeriver, type TotalFluxes } from "../xray/derived/derive.js";
import { emittersIn } from "../xray/derived/model-parts.js";
import { compileFormula } from "../xray/expressions/formula.js";
import { instancesIn } from "../xray/expressions/model-expression.js";
import type { ModelDescription } from "../xray/fit-description.js";
import type { FitFile } from "../xray/fit-file.js";
import { type Expectation, prepareFake, withNoise } from "../xray/simulation/fake-spectrum.js";
import { SpectralProblem } from "../xray/spectral-problem.js";
import { countsOf, placeOf, type ReadyFit, type SimulatedSpectra } from "./job.js";

export interface SimulatedData {
  readonly cell: number;
  readonly trueModel: number;
  /** The value of every slot of the true model. */
  readonly truth: Float64Array;
  /** The true model, with its norms free so that they can be scaled. */
  readonly generator: ModelDescription;
  /** Of the true model. */
  readonly fluxes: TotalFluxes;
  readonly drawn: readonly Expectation[];
}

/** What lasts while the fits stay in one cell and under one true model. */
interface Generator {
  readonly key: string;
  readonly description: ModelDescription;
  readonly problem: SpectralProblem;
  readonly fluxes: TotalFluxes;
  readonly fakes: readonly ((values: Float64Array) => Expectation)[];
  /** The slots that make the source brighter in proportion, and those that do so as logarithms. */
  readonly norms: readonly number[];
  readonly logFluxes: readonly number[];
}

/** What lasts of one model while its fits stay in one cell, or on the real data. */
interface Fitter {
  readonly cell?: number;
  readonly responses: readonly Response[];
  readonly fluxes: TotalFluxes;
}

export class Simulator {
  private generator?: Generator;
  private readonly fitters: Fitter[] = [];

  constructor(private readonly experiment: SimulatedSpectra) {}

  simulate(fit: number, seed: number): SimulatedData {
    const { runs, models, pools } = this.experiment;
    const { cell, trueModel } = placeOf(fit, runs, models.length);
    const generator = this.generatorFor(cell, trueModel);
    const { slots, free } = generator.problem.fit.parameters;
    const rng = new Rng(seed, Purpose.truth);
    const pool = pools?.[trueModel];
    const row = pool?.slots.length ? rng.below(pool.values.length / pool.slots.length) : 0;
    const point = free.map((slot) => {
      const [{ rule }, k] = [slots[slot], pool?.slots.indexOf(slot) ?? -1];
      if (k >= 0) return pool!.values[row * pool!.slots.length + k];
      return rule.kind === "free" ? quantileFunction(rule.prior)(rng.uniform()) : NaN;
    });
    const data = {
      cell,
      trueModel,
      truth: generator.problem.slotValues(point).slice(),
      generator: generator.description,
      fluxes: generator.fluxes,
    };
    this.brighten(data, generator);
    const noise = new Rng(seed, Purpose.simulate);
    return { ...data, drawn: generator.fakes.map((fake) => withNoise(fake(data.truth), noise)) };
  }

  /** The fit file of one model in one cell, as far as its derived results go. */
  fileOf(model: number, cell?: number): FitFile {
    const { file } = this.experiment.models[model];
    return cell === undefined ? file : { ...file, redshift: this.experiment.cells[cell].plans[model].redshift };
  }

  /** One model, ready to be fitted to simulated data, or else to the real ones. */
  assemble(
    model: number,
    data: Pick<SimulatedData, "cell" | "drawn"> | undefined,
    notices: Notices,
  ): ReadyFit & { fluxes: TotalFluxes } {
    const { models, cells, observations: real } = this.experiment;
    const own = models[model];
    const observations = real.map((observation, i): Observation => {
      const { source, background } = data?.drawn[i] ?? observation;
      return { ...observation, source, background };
    });
    const earlier = this.fitters[model]?.cell === data?.cell ? this.fitters[model] : undefined;
    const prepared = prepareEntries(own.file, observations, notices, false, earlier?.responses);
    const parameters = data ? cells[data.cell].plans[model].fitted : own.description.parameters;
    // A background's shape is chosen from each simulation's own counts, unless its modes are parameters.
    const instances = own.description.instances.map((instance, index) => {
      const i = own.backgroundModels.findIndex((node) => node?.kind === "instance" && node.index === index);
      return data && instance.shape?.modes.length === 0
        ? { ...instance, shape: chooseBackground(own.file.data[i], observations[i], notices).shape }
        : instance;
    });
    const file = this.fileOf(model, data?.cell);
    const fluxes = earlier?.fluxes ?? totalFluxDeriver({ ...own.description, parameters }, file, own.models[0]);
    this.fitters[model] = { cell: data?.cell, responses: prepared.map(({ response }) => response), fluxes };
    return {
      description: { ...own.description, instances, parameters, spectra: fittedSpectra(prepared, own) },
      file,
      fluxes,
      counts: countsOf(prepared.map(({ rates }) => rates)),
    };
  }

  private brighten(data: Omit<SimulatedData, "drawn">, { norms, logFluxes }: Generator): void {
    const { truth, cell, generator, fluxes } = data;
    const { brightness } = this.experiment.cells[cell];
    if (!brightness) return;
    let factor = brightness.value;
    if (brightness.of !== undefined) {
      const [present] = fluxes([truth]).find(({ name }) => name === brightness.of)!.values;
      factor /= present;
      if (!(factor > 0 && factor < Infinity))
        throw new InputError(`The truth has ${brightness.of} = ${formatNumber(present)}, which cannot be scaled.`);
    }
    for (const slot of norms) truth[slot] *= factor;
    for (const slot of logFluxes) truth[slot] += Math.log10(factor);
    const { slots, slotsOfInstance, tied, derived } = generator.parameters;
    // A variable that a scaled norm was tied to no longer says what was simulated.
    const ofComponents = slotsOfInstance.flat().length;
    for (const { rule } of factor === 1 ? [] : norms.map((slot) => slots[slot]))
      for (const [, slot] of rule.kind === "tied" ? rule.formula.slots : [])
        if (slot >= ofComponents) truth[slot] = NaN;
    for (const slot of tied) {
      const { rule } = slots[slot];
      if (rule.kind === "tied" && derived.includes(slot)) truth[slot] = compileFormula(rule.formula)(truth);
    }
  }

  private generatorFor(cell: number, trueModel: number): Generator {
    const key = `${cell} ${trueModel}`;
    if (this.generator?.key === key) return this.generator;
    const { models, cells, observations } = this.experiment;
    const { description: base, file, models: nodes, backgroundModels } = models[trueModel];
    const { instances } = base;
    const plan = cells[cell].plans[trueModel].truth;
    const lastSlots = (chosen: number[]): number[] =>
      [...new Set(chosen)].map((own) => plan.slotsOfInstance[own].at(-1)!);
    const logFluxes = lastSlots(nodes.flatMap(instancesIn).filter((own) => instances[own].component === "cflux"));
    const norms = lastSlots(nodes.flatMap((node) => emittersIn(node, instances, true)));
    const thawed = plan.slots.map((slot, k) =>
      slot.rule.kind === "fixed" && (norms.includes(k) || logFluxes.includes(k))
        ? { ...slot, rule: { kind: "free", prior: { kind: "uniform", lower: 0, upper: 1 } } as const }
        : slot,
    );
    const description = { ...base, parameters: { ...plan, slots: thawed } };
    const { exposureS } = cells[cell];
    const [first] = observations.map(({ source, arf }) => source.exposureS ?? arf?.exposureS);
    const fakes = observations.map((observation, i) => {
      const [entry, node] = [file.data[i], backgroundModels[i]];
      const own = observation.source.exposureS ?? observation.arf?.exposureS;
      const fake = {
        observation,
        model: nodes[i],
        isLikeData: true,
        isBackgroundExact: entry.statistic === "pstat",
        exposureS: exposureS && first && own && i > 0 ? (exposureS * own) / first : exposureS,
        backgroundModel: node && { node, route: backgroundRouteOf(entry)! },
      };
      return prepareFake(description, fake, new Notices());
    });
    const problem = new SpectralProblem({ ...base, parameters: plan, spectra: [] });
    const fluxes = totalFluxDeriver(description, this.fileOf(trueModel, cell), nodes[0]);
    return (this.generator = { key, description, problem, fluxes, fakes, norms, logFluxes });
  }
}
