// A spectrum in the bins and units in which it is drawn. None of this bears on the fit.
import { extent, sum } from "../../../../shared/numerics/arrays.js";
import { multiply, type RowMap } from "../../../../shared/numerics/sparse-matrix.js";
import { gammaQuantile } from "../../../../shared/numerics/special.js";
import { type CheckedData, gathered } from "../../../../shared/xray/checks/checked-data.js";
import type { Binning } from "../../../../shared/xray/data/prepare-spectrum.js";
import type { FittedSpectrum } from "../../../../shared/xray/fit-description.js";
import type { Axis } from "../../../report/drawing/figure.js";
import type { Bins } from "../../../report/drawing/marks.js";
import { type Display, X_UNITS } from "./display.js";

/** By default no bin is drawn narrower than this share of the axis. */
const NARROWEST = 1 / 180;
const ONE_SIGMA_TAIL = 0.158655;

export interface ShownSpectrum extends Bins {
  readonly checked: CheckedData;
  readonly binning: Binning;
  /** Shown bin g has the fitted bins from starts[g] up to starts[g + 1]. */
  readonly starts: readonly number[];
  readonly rows: RowMap;
  readonly loKeV: Float64Array;
  readonly hiKeV: Float64Array;
  readonly x: Axis;
  readonly yName: string;
  readonly yUnit: string;
  /** The data, and the ends of their error bars, in counts. */
  readonly counts: readonly [Float64Array, Float64Array, Float64Array];
  /** From counts in each shown bin to the y axis. */
  scaled(counts: Float64Array): Float64Array;
}

/** No shown bin spans a gap in the range. What is left over before one joins its neighbour. */
function startsOf(
  { measured: { kind, counts, background, variance } }: CheckedData,
  { loKeV, hiKeV, firstChannel, lastChannel }: Binning,
  { rebin }: Display,
): number[] {
  const logWidths = loKeV.map((lo, bin) => Math.log(hiKeV[bin] / Math.max(lo, hiKeV[bin] / 2)));
  const wanted =
    rebin ??
    (kind === "net" ? { by: "snr", least: 3 } : { by: "counts", least: Math.min(20, Math.max(1, sum(counts) / 12)) });
  const narrowest = rebin ? 0 : NARROWEST * sum(logWidths);
  const starts = [0];
  let [total, net, spread, width, isAfterGap] = [0, 0, 0, 0, true];
  counts.forEach((own, bin) => {
    [total, net, width] = [total + own, net + own - background[bin], width + logWidths[bin]];
    spread += variance[bin] + (kind === "net" ? 0 : own);
    const amount = wanted === "none" ? 1 : (wanted.by === "snr" ? net / Math.sqrt(spread) : total) / wanted.least;
    const isFull = amount >= 1 && width >= narrowest;
    const endsHere = bin === counts.length - 1 || firstChannel[bin + 1] - lastChannel[bin] > 3;
    if (!isFull && !endsHere) return;
    if (!isFull && !isAfterGap && !(amount >= 0.5)) starts.pop();
    starts.push(bin + 1);
    [total, net, spread, width, isAfterGap] = [0, 0, 0, 0, endsHere];
  });
  return starts;
}

/** Garwood's (1936) central interval of 68 %; for many counts, its limit. */
function poissonInterval(counts: number): [number, number] {
  if (counts > 1000) return [counts - Math.sqrt(counts), counts + Math.sqrt(counts) + 1];
  return [counts > 0 ? gammaQuantile(ONE_SIGMA_TAIL, counts) : 0, gammaQuantile(1 - ONE_SIGMA_TAIL, counts + 1)];
}

export function showSpectrum(
  spectrum: FittedSpectrum,
  checked: CheckedData,
  binning: Binning,
  display: Display,
): ShownSpectrum {
  const starts = startsOf(checked, binning, display);
  const each = (of: (from: number, to: number) => number): Float64Array =>
    Float64Array.from(starts.slice(1), (to, g) => of(starts[g], to));
  const target = new Int32Array(binning.loKeV.length);
  starts.forEach((start, g) => target.fill(g, start));
  const rows = { rowCount: starts.length - 1, target, weight: binning.loKeV.map(() => 1) };
  // A channel may start at or below 0 keV, where no axis of logarithms or wavelengths can.
  const lowEdges = binning.loKeV.map((lo, bin) => (lo > 0 ? lo : Math.max(binning.hiKeV[bin], 1e-3) / 2));
  const highEdges = binning.hiKeV.map((hi) => Math.max(hi, 1e-3));
  const [loKeV, hiKeV] = [
    each((from, to) => extent(lowEdges.subarray(from, to))[0]),
    each((from, to) => extent(highEdges.subarray(from, to))[1]),
  ];

  const { name, unit, fromKeV } = X_UNITS[display.xUnit];
  const isRising = loKeV[0] <= loKeV.at(-1)!;
  const edges = fromKeV
    ? (isRising ? [lowEdges, highEdges] : [highEdges, lowEdges]).map((own) => own.map(fromKeV))
    : [binning.firstChannel.map((own) => own - 0.5), binning.lastChannel.map((own) => own + 0.5)];
  const [from, to] = [each((first) => edges[0][first]), each((_, end) => edges[1][end - 1])];
  const domain = extent([...from, ...to]);
  const isLog = fromKeV !== undefined && domain[1] > 3 * domain[0];
  // Channels that were left out of a bin add neither counts nor width.
  const fittedShare = binning.channelCounts.map(
    (count, bin) => count / (binning.lastChannel[bin] - binning.firstChannel[bin] + 1),
  );
  const widthsOf = (lo: Float64Array, hi: Float64Array): Float64Array =>
    gathered(
      fittedShare.map((share, bin) => share * Math.abs(hi[bin] - lo[bin])),
      rows,
    );
  const [widths, widthsKeV] = [widthsOf(edges[0], edges[1]), widthsOf(lowEdges, highEdges)];
  // As in XSPEC, a channel's area is its response to a flat spectrum.
  const { energies, response } = spectrum;
  const flat = gathered(
    multiply(
      response,
      energies.hiKeV.map((hi, j) => hi - energies.loKeV[j]),
    ),
    rows,
  );
  const perCount = widths.map(
    (width, g) =>
      ({ counts: 1, rate: 1 / (binning.exposureS * width), area: widthsKeV[g] / (flat[g] * width) })[display.yUnit],
  );

  const [total, variance] = [checked.measured.counts, checked.measured.variance].map((own) => gathered(own, rows));
  const isNet = checked.measured.kind === "net";
  const intervals = Array.from(total, (own, g) =>
    isNet ? [own - Math.sqrt(variance[g]), own + Math.sqrt(variance[g])] : poissonInterval(own),
  );
  const per = unit || "channel";
  return {
    checked,
    binning,
    starts,
    rows,
    loKeV,
    hiKeV,
    from,
    to,
    centre: from.map((own, g) => (isLog ? Math.sqrt(own * to[g]) : (own + to[g]) / 2)),
    x: { name, unit, domain, isLog },
    yName: `${isNet ? "Net c" : "C"}ount${display.yUnit === "counts" ? "s per bin" : " rate"}`,
    yUnit: { counts: "", rate: `counts/s/${per}`, area: `counts/s/${per}/cm^2` }[display.yUnit],
    counts: [total, Float64Array.from(intervals, ([lo]) => lo), Float64Array.from(intervals, ([, hi]) => hi)],
    scaled: (counts) => counts.map((own, g) => own * perCount[g]),
  };
}
