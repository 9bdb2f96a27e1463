// A spectrum's data in one form for all statistics, and new data of the same kind.
import { sum } from "../../numerics/arrays.js";
import { poissonSampler } from "../../numerics/poisson.js";
import type { Rng } from "../../numerics/random.js";
import type { StatisticData } from "../statistics/catalogue.js";
import { deviance } from "../statistics/poisson.js";
import { bestBackground } from "../statistics/wstat.js";

/** A sparse background is averaged over windows with this many counts. */
const SMOOTHING_COUNTS = 16;

/** Every array adds up over bins. */
export interface Measured {
  /** "net": Gaussian data. Otherwise they are counts, over a background that is known, counted, or Gaussian. */
  readonly kind: "net" | "known" | "counted" | "gaussian";
  readonly counts: Float64Array;
  /** The background's measured share of `counts`. */
  readonly background: Float64Array;
  /** Of net data, or of `background`. For a counted one it is α² B. */
  readonly variance: Float64Array;
  /** α, for a counted background; else 1. */
  readonly scale: Float64Array;
}

/** Undefined for a statistic that does not say how data scatter. */
export function measuredOf(data: StatisticData): Measured | undefined {
  if (data.kind === "whittle" || data.kind === "leastsq" || data.kind === "chi2modvar") return undefined;
  const counts = "counts" in data ? data.counts : data.netCounts;
  const plain = { counts, background: counts.map(() => 0), variance: counts.map(() => 0), scale: counts.map(() => 1) };
  switch (data.kind) {
    case "cstat":
    case "cash":
      return { ...plain, kind: "known" };
    case "pstat":
      return { ...plain, kind: "known", background: data.scaledBackground };
    case "pgstat":
      return { ...plain, kind: "gaussian", background: data.scaledBackground, variance: data.backgroundVariance };
    case "wstat":
    case "lstat": {
      const { backgroundCounts, backgroundScale: scale } = data;
      const background = backgroundCounts.map((own, bin) => own * scale[bin]);
      return { kind: "counted", counts, background, variance: background.map((own, bin) => own * scale[bin]), scale };
    }
    default:
      return { ...plain, kind: "net", variance: data.variance };
  }
}

/** The same data as `measured`, in the form that the statistic of `like` takes. */
export function asStatisticData(like: StatisticData, { counts, background, scale }: Measured): StatisticData {
  if ("netCounts" in like) return { ...like, netCounts: counts };
  if ("backgroundCounts" in like)
    return { ...like, counts, backgroundCounts: background.map((own, bin) => Math.round(own / scale[bin])) };
  return "scaledBackground" in like
    ? { ...like, counts, scaledBackground: background }
    : ({ ...like, counts } as StatisticData);
}

export function cumulative(values: ArrayLike<number>): Float64Array {
  const sums = new Float64Array(values.length + 1);
  for (let bin = 0; bin < values.length; bin++) sums[bin + 1] = sums[bin] + values[bin];
  return sums;
}

/** The mean of sparse counts in each bin. `channels` has how many each bin spans. */
export function smoothedCounts(seen: Float64Array, channels: ArrayLike<number> = seen.map(() => 1)): Float64Array {
  const [counts, widths] = [cumulative(seen), cumulative(channels)];
  const { length } = seen;
  let reach = 0;
  const within = (sums: Float64Array, bin: number): number =>
    sums[Math.min(bin + reach + 1, length)] - sums[Math.max(bin - reach, 0)];
  return seen.map((_, bin) => {
    for (reach = Math.max(reach - 2, 0); reach < length && within(counts, bin) < SMOOTHING_COUNTS;) reach++;
    return (channels[bin] * within(counts, bin)) / within(widths, bin);
  });
}

/** The background's mean in each bin of the source region. */
export function meanBackground({ kind, background, scale }: Measured, channels: ArrayLike<number>): Float64Array {
  if (kind !== "counted") return background.map((own) => Math.max(own, 0));
  const seen = background.map((own, bin) => own / scale[bin]);
  return smoothedCounts(seen, channels).map((mean, bin) => scale[bin] * mean);
}

/** New data about the model's counts and the background's mean. */
export function simulated(like: Measured, model: Float64Array, mean: Float64Array, rng: Rng): Measured {
  const { kind, variance, scale } = like;
  if (kind === "net") return { ...like, counts: model.map((mu, bin) => mu + Math.sqrt(variance[bin]) * rng.normal()) };
  const poisson = poissonSampler(rng);
  const counts = model.map((mu, bin) => poisson(Math.min(mu + mean[bin], 1e15)));
  if (kind === "known") return { ...like, counts };
  if (kind === "gaussian")
    return { ...like, counts, background: mean.map((own, bin) => own + Math.sqrt(variance[bin]) * rng.normal()) };
  const background = mean.map((own, bin) => scale[bin] * poisson(own / scale[bin]));
  return { ...like, counts, background, variance: background.map((own, bin) => own * scale[bin]) };
}

/** Twice the log of the likelihood ratio between a perfect fit and the model, for one bin or the sums of several. */
export function misfit(
  kind: Measured["kind"],
  counts: number,
  model: number,
  background: number,
  variance: number,
  alpha: number,
): number {
  if (kind === "net") return (counts - model) ** 2 / variance;
  if (kind === "counted") {
    const b = bestBackground(counts, background / alpha, alpha, model);
    return 2 * (deviance(counts, model + alpha * b) + deviance(background / alpha, b));
  }
  const expected = model + background;
  if (kind === "known" || variance === 0) return 2 * deviance(counts, Math.max(expected, 1e-300));
  const g = expected - variance;
  const total = (g + Math.sqrt(g * g + 4 * counts * variance)) / 2;
  return 2 * deviance(counts, total) + (total - expected) ** 2 / variance;
}

/** How many standard deviations the data lie above the model in bins `from` up to `to`. */
export function residualSigma(measured: Measured, model: Float64Array, from: number, to: number): number {
  const [counts, mu, background, variance, scales] = [
    measured.counts,
    model,
    measured.background,
    measured.variance,
    measured.scale,
  ].map((own) => sum(own.subarray(from, to)));
  const alpha = variance > 0 && background > 0 ? variance / background : scales / (to - from);
  return (
    Math.sign(counts - mu - background) *
    Math.sqrt(Math.max(0, misfit(measured.kind, counts, mu, background, variance, alpha)))
  );
}
