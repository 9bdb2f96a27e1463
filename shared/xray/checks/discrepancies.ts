// Measures of how far data lie from a model. None has a known distribution after a fit, so all are judged by simulation.
import { cumulative, type Measured, misfit } from "./measured.js";

export const TESTS = ["deviance", "ks", "cvm", "ad", "multiscale"] as const;
export type TestName = (typeof TESTS)[number];

/** Bins `from` up to `to`. The score is -log10 of their two-sided tail probability, times the blocks of their size. */
export interface Block {
  readonly from: number;
  readonly to: number;
  readonly sigma: number;
  readonly score: number;
}

/**
 * With both cumulative sums scaled to end at 1, and p the model's share of a bin: max |D - M|, Σ (D - M)² p, and
 * Σ (D - M)² p / (M (1 - M)). The measured background counts as a part of the model.
 */
export function cumulativeDistances(
  { counts, background }: Measured,
  model: Float64Array,
): [ks: number, cvm: number, ad: number] {
  const { length } = counts;
  let [ofData, ofModel] = [0, 0];
  for (let bin = 0; bin < length; bin++) {
    ofData += counts[bin];
    ofModel += model[bin] + background[bin];
  }
  if (!(ofData > 0 && ofModel > 0)) return [0, 0, 0];
  let [ks, cvm, ad, data, expected] = [0, 0, 0, 0, 0];
  for (let bin = 0; bin < length - 1; bin++) {
    const share = (model[bin] + background[bin]) / ofModel;
    data += counts[bin] / ofData;
    expected += share;
    const gap = data - expected;
    ks = Math.max(ks, Math.abs(gap));
    cvm += gap * gap * Math.max(share, 0);
    if (expected > 0 && expected < 1 - 1e-12) ad += (gap * gap * Math.max(share, 0)) / (expected * (1 - expected));
  }
  return [ks, cvm, ad];
}

/** Shows `visit` the blocks of 1, 2, 4, … bins, each overlapping the last by half, that lie well off the model. */
export function forEachOutlyingBlock(measured: Measured, model: Float64Array, visit: (block: Block) => void): void {
  const { kind } = measured;
  const [counts, mu, background, variance, scale] = [
    measured.counts,
    model,
    measured.background,
    measured.variance,
    measured.scale,
  ].map(cumulative);
  const { length } = model;
  for (let size = 1; size < 2 * length; size *= 2) {
    const trials = Math.log10(Math.ceil(length / size));
    for (let from = 0; from < length; from += Math.max(1, size / 2)) {
      const to = Math.min(from + size, length);
      const [seen, own, behind, spread] = [
        counts[to] - counts[from],
        mu[to] - mu[from],
        background[to] - background[from],
        variance[to] - variance[from],
      ];
      const excess = seen - own - behind;
      // The misfit is at most about twice this Gaussian estimate of it, and far dearer.
      if (excess * excess <= 2 * (spread + (kind === "net" ? 0 : own + behind))) continue;
      const alpha = spread > 0 && behind > 0 ? spread / behind : (scale[to] - scale[from]) / (to - from);
      const squared = Math.min(misfit(kind, seen, own, behind, spread, alpha), 1e300);
      // 2 (1 - Φ(z)) is near exp(-z² / 2) / √(1 + π z² / 2).
      const score = (squared + Math.log1p((Math.PI * squared) / 2)) / (2 * Math.LN10) - trials;
      if (score > -2) visit({ from, to, sigma: Math.sign(excess) * Math.sqrt(squared), score });
    }
  }
}

export function discrepancies(measured: Measured, model: Float64Array): Record<TestName, number> {
  const { kind, counts, background, variance, scale } = measured;
  let [deviance, multiscale] = [0, -2];
  for (let bin = 0; bin < counts.length; bin++)
    deviance += misfit(kind, counts[bin], model[bin], background[bin], variance[bin], scale[bin]);
  forEachOutlyingBlock(measured, model, ({ score }) => (multiscale = Math.max(multiscale, score)));
  const [ks, cvm, ad] = cumulativeDistances(measured, model);
  return { deviance, ks, cvm, ad, multiscale };
}
