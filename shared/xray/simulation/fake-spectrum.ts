// What XSPEC's fakeit does: the counts that a model gives in every channel, with a background and with noise.
import { InputError } from "../../errors.js";
import type { Notices } from "../../notices.js";
import { pick } from "../../numerics/arrays.js";
import { poissonSampler } from "../../numerics/poisson.js";
import type { Rng } from "../../numerics/random.js";
import { formatNumber } from "../../text.js";
import { smoothedCounts } from "../checks/measured.js";
import { alignBackground, responseRows } from "../data/channels.js";
import { backgroundScale, whyNotCounts } from "../data/measurement.js";
import type { Named, Observation } from "../data/observation.js";
import { backgroundFolding, type BackgroundRoute } from "../data/prepare-spectrum.js";
import { Response } from "../data/response.js";
import type { ModelNode } from "../expressions/model-expression.js";
import type { ModelDescription } from "../fit-description.js";
import type { Pha } from "../ogip/pha.js";
import type { Rmf } from "../ogip/rmf.js";
import { foldedModel } from "../prediction.js";

/** Beyond this, float64 no longer holds every whole number. */
const MAX_COUNTS = 1e15;

export interface Fake {
  readonly observation: Observation;
  readonly model: ModelNode;
  readonly backgroundModel?: { readonly node: ModelNode; readonly route: BackgroundRoute };
  /** Default: the spectrum's own. */
  readonly exposureS?: number;
  /** Default: in the same ratio to the source's as before. */
  readonly backgroundExposureS?: number;
  /** As pstat takes it to be. */
  readonly isBackgroundExact: boolean;
  /**
   * For calibration. A counted background is smoothed, as its noise would otherwise become part of the truth; and a
   * spectrum that is no counts scatters by its own errors.
   */
  readonly isLikeData?: boolean;
}

/** Spectra whose `counts` are means. A background with `statErr` scatters by that, and not as counts do. */
export interface Expectation {
  readonly source: Named<Pha>;
  readonly background?: Named<Pha> & { readonly isExact: boolean };
  /** The part of the source's counts that its model gives. */
  readonly modelCounts: Float64Array;
}

/** An empty spectrum in a response's channels. */
export function blankSpectrum({ file, sha256, channels, mission }: Named<Rmf>): Named<Pha> {
  const all = (value: number): Float64Array => channels.map(() => value);
  return {
    file,
    sha256,
    channels,
    mission,
    detectorChannels: channels.length,
    isUnnumbered: false,
    isNet: false,
    counts: all(0),
    sysErr: all(0),
    grouping: all(0),
    quality: all(0),
    backscal: all(1),
    areascal: all(1),
    unknownScales: { AREASCAL: [], BACKSCAL: [] },
    companions: { RESPFILE: file, ANCRFILE: undefined, BACKFILE: undefined, CORRFILE: undefined },
  };
}

function checked(means: Float64Array, { file, channels }: Named<Pha>): Float64Array {
  const bad = means.findIndex((mean) => !(mean >= 0 && mean <= MAX_COUNTS));
  if (bad < 0) return means;
  throw new InputError(
    `the model gives ${formatNumber(means[bad])} counts in channel ${channels[bad]} of ${file}, which cannot be simulated. Check its parameters and the exposure.`,
  );
}

/** Folds the responses once, and returns the function from the values of all slots to the expected counts. */
export function prepareFake(
  fit: ModelDescription,
  fake: Fake,
  notices: Notices,
): (values: Float64Array) => Expectation {
  const { observation, backgroundModel } = fake;
  const { source: given, rmf, arf } = observation;
  const exposureS = fake.exposureS ?? given.exposureS ?? arf?.exposureS;
  if (!exposureS) throw new InputError(`${given.file} gives no exposure. Add --exposure, in seconds.`);
  if (!fake.exposureS && !given.exposureS) notices.note(`The exposure is that of ${arf!.file}, ${exposureS} s.`);
  const rows = responseRows(given, rmf, notices);
  if (rows[0] > 0)
    notices.warn(
      `${given.file} starts at channel ${given.channels[0]}. A simulated file has the earlier ones too, flagged as bad, and whole numbers in "ignore" count them.`,
    );
  const bounds = { loKeV: pick(rmf.channelBounds.loKeV, rows), hiKeV: pick(rmf.channelBounds.hiKeV, rows) };
  const bins = Array.from(rows, (_, row) => ({
    number: row + 1,
    rows: [row],
    loKeV: bounds.loKeV[row],
    hiKeV: bounds.hiKeV[row],
  }));
  const asCounts = {
    isNet: false,
    statErr: undefined,
    sysErr: given.counts.map(() => 0),
    channels: given.isUnnumbered ? rmf.channels : given.channels,
  };
  const ownErrors =
    fake.isLikeData && whyNotCounts(given, bins)
      ? given.statErr?.map(
          (error, row) =>
            Math.hypot(error, given.sysErr[row] * given.counts[row]) *
              Math.sqrt(exposureS / (given.exposureS ?? exposureS)) || 0,
        )
      : undefined;
  const source = { ...given, ...asCounts, exposureS, statErr: ownErrors };
  const folding = new Response({ ...observation, source }, rows, notices).forBins(bins);
  if (folding.energies.loKeV.length === 0)
    throw new InputError(`the response ${rmf.file} is zero in every channel. Give another.`);
  const prediction = foldedModel(fit, { ...folding, model: fake.model });
  if (!observation.background) {
    if (backgroundModel)
      throw new InputError(
        `${given.file}: there is a model for its background, but no background. Give "file" beside the model.`,
      );
    return (values) => {
      const modelCounts = checked(prediction.exact(values), source);
      return { source: { ...source, counts: modelCounts }, modelCounts };
    };
  }

  const measured = alignBackground(given, observation.background);
  if (!measured.exposureS)
    throw new InputError(`${measured.file}: EXPOSURE is missing. Set that keyword to the exposure in seconds.`);
  const backgroundExposureS =
    fake.backgroundExposureS ?? (exposureS * measured.exposureS) / (given.exposureS ?? measured.exposureS);
  const longer = backgroundExposureS / measured.exposureS;
  const background = { ...measured, ...asCounts, exposureS: backgroundExposureS };
  // With no spectrum to go by, the source region is as large as the background's.
  if (given.file === rmf.file) source.backscal = measured.backscal.map((scale, row) => scale * measured.areascal[row]);
  const modelled =
    backgroundModel &&
    foldedModel(fit, {
      ...backgroundFolding(observation, { source, background, bins }, bounds, backgroundModel.route, notices),
      model: backgroundModel.node,
    });
  const isCounted = !whyNotCounts(measured, bins);
  const isSmoothed = fake.isLikeData && isCounted && !fake.isBackgroundExact;
  const level = (isSmoothed ? smoothedCounts(measured.counts) : measured.counts).map((counts) =>
    counts > 0 ? counts * longer : 0,
  );
  if (!modelled && !isSmoothed) notices.note(`${measured.file} is taken as the true background, its noise included.`);
  const statErr = modelled || isCounted ? undefined : measured.statErr?.map((error) => error * Math.sqrt(longer) || 0);
  const scales = level.map((_, row) => backgroundScale(source, background, [row]));
  return (values) => {
    const [modelCounts, means] = [checked(prediction.exact(values), source), modelled?.exact(values) ?? level];
    const total = modelCounts.map((counts, row) => counts + scales[row] * means[row]);
    return {
      source: { ...source, counts: checked(total, source) },
      background: { ...background, counts: checked(means, background), statErr, isExact: fake.isBackgroundExact },
      modelCounts,
    };
  };
}

export function withNoise({ source, background, modelCounts }: Expectation, rng: Rng): Expectation {
  const poisson = poissonSampler(rng);
  const noisy = <Own extends Pha>(pha: Own): Own => ({
    ...pha,
    counts: pha.counts.map((mean, row) => (pha.statErr ? mean + pha.statErr[row] * rng.normal() : poisson(mean))),
  });
  return {
    source: noisy(source),
    background: background && (background.isExact ? background : noisy(background)),
    modelCounts,
  };
}
