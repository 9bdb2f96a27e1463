// The spectral fit of each epoch that is a detection, and the limits of the others.
import { join } from "node:path";
import { seedOfFit } from "../../../../shared/campaign/table.js";
import { InputError, LikelihoodError, RunError, within } from "../../../../shared/errors.js";
import { type Notice, Notices } from "../../../../shared/notices.js";
import { countBelow } from "../../../../shared/numerics/arrays.js";
import { Purpose, Rng } from "../../../../shared/numerics/random.js";
import { resampleIndices } from "../../../../shared/numerics/weighted.js";
import { quantilesOf } from "../../../../shared/supernova/measurement.js";
import { underLaw, valuesAt } from "../../../../shared/supernova/power-law.js";
import { formatNumber } from "../../../../shared/text.js";
import { SpectralProblem } from "../../../../shared/xray/spectral-problem.js";
import type { FitSpecification } from "../../../input/fit-specification.js";
import { loadFit } from "../../../input/load-fit.js";
import { runFit } from "../../fit/index.js";
import { type Epoch, KT, NORM, seriesOf } from "../epoch.js";
import { limitedEpoch, measuredEpoch, type Posterior } from "./epoch-values.js";
import { type Law, temperatureLaw } from "./power-laws.js";
import { SummedCounts } from "./summed-counts.js";
import type { PlannedEpoch } from "../input/plan-epochs.js";
import type { SupernovaOptions } from "../options.js";
import type { SupernovaFile } from "../input/supernova-file.js";

const SAMPLES = 4000;
/** An epoch that follows the law is fitted between these quantiles of the law's temperature, and weighted in so many bins. */
const [LAW_SHARES, LAW_BINS] = [[0.001, 0.999], 30];
export const EPOCHS_FOLDER = "epochs";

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
    const measured = new Map(detected.map((epoch, i) => [epoch, measuredEpoch(supernova, epoch, first[i])]));
    const temperature = await temperatureLaw(seriesOf([...measured.values()], "kT"), supernova, options);

    const following = detected.filter(({ followsLaw }) => followsLaw);
    if (following.length > 0 && !temperature?.summary.fitted)
      throw new InputError(
        'temperature: a power law needs two detections at different times to be fitted. Give the law, as in { kT: 34, time: 13, exp: -0.25 }, or write "free".',
      );
    const second = await this.fitAll(following, temperature);
    following.forEach((epoch, i) => {
      const own = measuredEpoch(supernova, epoch, second[i]);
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
        within(epoch.label, () =>
          limitedEpoch(supernova, epoch, counts[i], [...measured.values()], temperature, notices),
        )),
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
    const result = await runFit(file as FitSpecification, {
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
}
