// The spectral fit of each epoch that is a detection, and the limits of the others.
import { join } from "node:path";
import { seedOfFit } from "../../../shared/campaign/table.js";
import { InputError, LikelihoodError, RunError, within } from "../../../shared/errors.js";
import { type Notice, Notices } from "../../../shared/notices.js";
import { countBelow, pick, sum } from "../../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../shared/numerics/random.js";
import { resampleIndices } from "../../../shared/numerics/weighted.js";
import {
  fromSamples,
  intervalOf,
  type Measurement,
  powered,
  quantilesOf,
} from "../../../shared/supernova/measurement.js";
import { underLaw, valuesAt } from "../../../shared/supernova/power-law.js";
import { formatNumber } from "../../../shared/text.js";
import { sphereCm2 } from "../../../shared/xray/derived/cosmology.js";
import { deriver } from "../../../shared/xray/derived/derive.js";
import { slotValuesAt } from "../../../shared/xray/median-point.js";
import { SpectralProblem } from "../../../shared/xray/spectral-problem.js";
import { loadFit } from "../../input/load-fit.js";
import { fit } from "../../library.js";
import type { FitSpecification } from "../../options.js";
import type { SupernovaOptions } from "../../supernova-options.js";
import { type Epoch, KT, NORM, seriesOf } from "./epoch.js";
import { type Law, temperatureLaw } from "./laws.js";
import { freeNorms, SummedCounts } from "./limits.js";
import type { PlannedEpoch } from "./load-epochs.js";
import type { SupernovaFile } from "./supernova-file.js";

const SAMPLES = 4000;
/** An epoch that follows the law is fitted between these quantiles of the law's temperature, and weighted in so many bins. */
const [LAW_SHARES, LAW_BINS] = [[0.001, 0.999], 30];
/** For a limit, if no epoch gives a temperature. */
const ASSUMED_KEV = 10;
/** XSPEC's spellings, which XSNAP's columns have. */
const SPELLINGS: Readonly<Record<string, string>> = { tbabs: "TBabs", ztbabs: "zTBabs" };
export const EPOCHS_FOLDER = "epochs";

interface Posterior {
  /** Of all slots, in equal weights. One that repeats is the same array. */
  readonly samples: readonly Float64Array[];
  readonly warnings: readonly string[];
  readonly run?: string;
}

function columnOf({ fit: { description }, kTSlot, normSlot }: PlannedEpoch, slot: number): string {
  const [instance, ...rest] = description.parameters.slots[slot].name.split(".");
  return slot === kTSlot ? KT : slot === normSlot ? NORM : [SPELLINGS[instance] ?? instance, ...rest].join("_");
}

/** The error of the net rate is that of Poisson counts in the source's region and the background's. */
function ratesOf({ fit: { rates, description, observations } }: PlannedEpoch, modelRate: number): Epoch["rates"] {
  const variances = rates.map(({ totalRate, netRate, exposureS }, i) => {
    const { data } = description.spectra[i];
    const seen =
      "backgroundCounts" in data ? sum(data.backgroundCounts) : sum(observations[i].background?.counts ?? []);
    return totalRate / exposureS + (seen > 0 ? (totalRate - netRate) ** 2 / seen : 0);
  });
  return {
    ...{ net_rate: sum(rates.map((own) => own.netRate)), net_err: Math.sqrt(sum(variances)) },
    ...{ total_rate: sum(rates.map((own) => own.totalRate)), model_rate: modelRate },
  };
}

/** Weights for samples that make their temperatures follow the distribution of `wanted`. */
function weightsTowards(temperatures: readonly number[], wanted: Float64Array): number[] {
  const edges = quantilesOf(
    wanted,
    Array.from({ length: LAW_BINS - 1 }, (_, i) => (i + 1) / LAW_BINS),
  );
  const bins = temperatures.map((own) => countBelow(edges, own));
  const counts = new Float64Array(LAW_BINS);
  for (const bin of bins) counts[bin]++;
  return bins.map((bin) => 1 / counts[bin]);
}

export class EpochFitter {
  constructor(
    private readonly supernova: SupernovaFile,
    private readonly planned: readonly PlannedEpoch[],
    private readonly options: SupernovaOptions & { readonly seed: number },
    private readonly notices: Notices,
  ) {}

  /** The epochs, and the law of their temperatures. */
  async run(): Promise<{ epochs: Epoch[]; temperature?: Law }> {
    const { supernova, planned, options, notices } = this;
    const counts = planned.map((epoch) => within(epoch.label, () => new SummedCounts(epoch, supernova.credibility)));
    const sigmas = planned.map((epoch, i) => within(epoch.label, () => counts[i].significance()));
    const detected = planned.filter(
      ({ isLimit }, i) => !(isLimit ?? !(sigmas[i] >= supernova.detectionSigmas && counts[i].hasEnough)),
    );
    const first = await this.fitAll(detected);
    const measured = new Map(detected.map((epoch, i) => [epoch, this.measured(epoch, first[i])]));
    const temperature = await temperatureLaw(seriesOf([...measured.values()], "kT"), supernova, options);

    const following = detected.filter(({ followsLaw }) => followsLaw);
    if (following.length > 0 && !temperature?.summary.fitted)
      throw new InputError(
        'temperature: a power law needs two detections at different times to be fitted. Give the law, as in { kT: 34, time: 13, exp: -0.25 }, or write "free".',
      );
    const second = await this.fitAll(following, temperature);
    following.forEach((epoch, i) => {
      const own = this.measured(epoch, second[i]);
      const [norm, lumin] = [own.parameters[NORM], own.lumin!].map((quantity) =>
        underLaw(quantity, own.parameters[KT].samples!, temperature!.samples, epoch.time),
      );
      measured.set(epoch, {
        ...own,
        lumin,
        parameters: { ...own.parameters, [NORM]: norm },
        freeKT: measured.get(epoch)!.parameters[KT],
      });
    });
    detected.forEach((epoch, i) => {
      for (const text of epoch.warnings) notices.warn(text);
      for (const text of (epoch.followsLaw ? second[following.indexOf(epoch)] : first[i]).warnings)
        notices.warn(`${epoch.name}: ${text}`);
    });

    const epochs = planned.map((epoch, i) => ({
      ...(measured.get(epoch) ??
        within(epoch.label, () => this.limited(epoch, counts[i], [...measured.values()], temperature))),
      significance: sigmas[i],
    }));
    return { epochs, temperature };
  }

  /** Each fit has a share of the workers, and as many go on at once as can have one. */
  private async fitAll(epochs: readonly PlannedEpoch[], law?: Law): Promise<Posterior[]> {
    const { workers, hosts } = this.options;
    const lanes = hosts ? 1 : Math.max(1, Math.min(workers ?? 1, epochs.length));
    const found: Posterior[] = [];
    let next = 0;
    const ended = await Promise.allSettled(
      Array.from({ length: lanes }, async () => {
        for (let i; (i = next++) < epochs.length;) {
          found[i] = await this.fitOne(epochs[i], workers && Math.floor(workers / lanes), law).catch(
            (error: unknown) => {
              next = epochs.length;
              if (error instanceof InputError || error instanceof LikelihoodError || error instanceof RunError)
                error.message = `${epochs[i].label}: ${error.message}`;
              throw error;
            },
          );
        }
      }),
    );
    for (const lane of ended) if (lane.status === "rejected") throw lane.reason;
    return found;
  }

  private async fitOne(epoch: PlannedEpoch, workers: number | undefined, law?: Law): Promise<Posterior> {
    const { out, report, method, livePoints, hosts, ssh, remoteCommand, onProgress, onNotice } = this.options;
    const { description, file } = epoch.fit;
    const number = this.planned.indexOf(epoch) + 1;
    const seed = seedOfFit(this.options.seed, number);
    const { name: kT, rule } = description.parameters.slots[epoch.kTSlot];
    const wanted = law && valuesAt(law.samples, epoch.time);
    const [lo, hi] = wanted && rule.kind === "free" ? quantilesOf(wanted, LAW_SHARES) : [];
    const top = rule.kind === "free" ? Math.min(hi, rule.prior.upper) : NaN;
    // The first fit of an epoch that follows the law is only a step towards it.
    const run = (law || !epoch.followsLaw) && out !== undefined ? join(EPOCHS_FOLDER, String(number)) : undefined;
    const warnings = new Set<string>();
    onNotice?.({
      level: "note",
      text: `Fitting epoch ${number} of ${this.planned.length}, ${epoch.name}${law ? ", under the temperature's law" : ""}.`,
    });
    const result = await fit(file as FitSpecification, {
      ...{
        seed,
        workers,
        hosts,
        ssh,
        remoteCommand,
        method,
        livePoints,
        report,
        onProgress,
        out: run && join(out!, run),
      },
      set: wanted && { [kT]: `loguniform(${formatNumber(Math.min(lo, top / 2))}, ${formatNumber(top)})` },
      onNotice: ({ level, text }: Notice) => void (level === "warning" && warnings.add(text)),
    });
    const { points, weights } = result.weighted_samples;
    const problem = new SpectralProblem({ ...description, spectra: [] });
    const places = problem.paramNames.map((name) => result.paramnames.indexOf(name));
    const rng = new Rng(seed, Purpose.resample, 2);
    const all = points.map((point) => problem.slotValues(places.map((k) => point[k])).slice());
    const drawn = Array.from(resampleIndices(weights, wanted ? 5 * SAMPLES : SAMPLES, rng), (row) => all[row]);
    const towards =
      wanted &&
      weightsTowards(
        drawn.map((own) => own[epoch.kTSlot]),
        wanted,
      );
    // What loading has to say was said when the epoch was planned, though of other paths.
    const told = new Notices();
    loadFit(file as FitSpecification, {}, told);
    const isNews = (text: string): boolean => !told.warnings.includes(text) && !(law && text.startsWith(`${kT} leans`));
    return {
      samples: towards ? Array.from(resampleIndices(towards, SAMPLES, rng), (row) => drawn[row]) : drawn,
      warnings: [...new Set([...result.warnings, ...warnings])].filter(isNews),
      run,
    };
  }

  private assembled(
    epoch: PlannedEpoch,
    parameters: readonly Measurement[],
    derived: (name: string) => Measurement,
  ): Epoch {
    const { label, name, model, instrument, mjd, time, timeErr, fit: loaded } = epoch;
    const { bandKeV, distanceMpc } = this.supernova;
    const [absorbed, unabsorbed] = ["", "unabsorbed_"].map((kind) => ({
      flux: derived(`${kind}flux_${bandKeV.join("_")}`),
      phot: derived(`${kind}photon_flux_${bandKeV.join("_")}`),
    }));
    const modelRate = sum(loaded.rates.map((_, i) => derived(`${i > 0 ? `spectrum${i + 1}.` : ""}model_rate`).value));
    return {
      ...{ label, name, model, instrument, mjd, time, timeErr, absorbed, unabsorbed },
      parameters: Object.fromEntries(parameters.map((own, slot) => [columnOf(epoch, slot), own])),
      lumin: powered(unabsorbed.flux, sphereCm2(distanceMpc.value)),
      rates: ratesOf(epoch, modelRate),
    };
  }

  private measured(epoch: PlannedEpoch, { samples, run }: Posterior): Epoch {
    const { slots } = epoch.fit.description.parameters;
    // A Gaussian prior is knowledge, and stays in. A uniform one is divided out.
    const indexOf = (slot: number): number => {
      const { rule } = slots[slot];
      return rule.kind === "free" && rule.prior.kind === "uniform" ? 1 : 0;
    };
    const distinct = [...new Set(samples)];
    const places = new Map(distinct.map((own, i) => [own, i]));
    const [columns, rows] = [deriver(epoch.fit)(distinct), samples.map((own) => places.get(own)!)];
    const parameters = slots.map((_, slot) =>
      fromSamples(
        Float64Array.from(samples, (own) => own[slot]),
        indexOf(slot),
      ),
    );
    const derived = (name: string): Measurement =>
      fromSamples(pick(columns.find((own) => own.name === name)!.values, rows), indexOf(epoch.normSlot));
    return { ...this.assembled(epoch, parameters, derived), run };
  }

  /** What is free in its shape is taken from the temperature's law, and from the detections before and after it. */
  private limited(epoch: PlannedEpoch, counts: SummedCounts, detections: readonly Epoch[], law?: Law): Epoch {
    const { description } = epoch.fit;
    const { slots, free } = description.parameters;
    const [shape, norms] = [slotValuesAt(description), freeNorms(epoch.fit)];
    const assumed: string[] = [];
    for (const slot of free) {
      const { name, rule } = slots[slot];
      const column = columnOf(epoch, slot);
      const known = detections.filter(({ parameters }) => parameters[column]);
      const [before, after] = [
        known.findLast(({ time }) => time <= epoch.time),
        known.find(({ time }) => time > epoch.time),
      ];
      const [a, b] = [before ?? after, after ?? before].map((own) => own?.parameters[column].value);
      const share = before && after ? Math.log(epoch.time / before.time) / Math.log(after.time / before.time) : 0;
      const near =
        a === undefined || b === undefined ? undefined : a * b > 0 ? a * (b / a) ** share : a + share * (b - a);
      const taken = slot === epoch.kTSlot && law ? intervalOf(valuesAt(law.samples, epoch.time)).value : near;
      const guess = slot === epoch.kTSlot ? ASSUMED_KEV : /\.nH$/.test(name) ? 0 : shape[slot];
      if (rule.kind === "free") shape[slot] = Math.min(Math.max(taken ?? guess, rule.prior.lower), rule.prior.upper);
      if (taken === undefined && !norms.includes(slot)) assumed.push(`${name} = ${formatNumber(shape[slot], 3)}`);
    }
    if (assumed.length > 0)
      this.notices.warn(
        `${epoch.name}: no detection gives its spectrum's shape, so its limits assume ${assumed.join(", ")}. Set your own values.`,
      );
    for (const text of counts.notices.warnings) this.notices.warn(text);
    const { parameters, derived } = counts.limits(shape);
    return this.assembled(epoch, parameters, derived);
  }
}
