// What checks and plots need of each spectrum or image of a fit.
import { Kernel } from "../../kernel/kernel.js";
import { indices } from "../../numerics/arrays.js";
import type { RowMap } from "../../numerics/sparse-matrix.js";
import type { AssembledFit } from "../assembled-fit.js";
import { forEachBatch } from "../derived/sampled-spectra.js";
import type { FitDescription, FittedImage } from "../fit-description.js";
import { imagePrediction } from "../images/image-prediction.js";
import { type Prediction, spectrumPrediction } from "../prediction.js";
import type { StatisticData } from "../statistics/catalogue.js";
import { rowPerBin } from "../statistics/statistic.js";
import { meanBackground, type Measured, measuredOf } from "./measured.js";

/** An image is summed into squares, at most this many along a side. */
const MAX_CELLS = 96;

export interface CheckedData {
  readonly data: StatisticData;
  readonly measured: Measured;
  /** The background's mean in each bin. */
  readonly background: Float64Array;
  /** The model's counts in each bin: in float64 for one point's slot values, and on the kernel for many. */
  exact(values: Float64Array): Float64Array;
  sampled(samples: readonly Float64Array[]): Float64Array[];
  /** Of each bin: its lower and upper energy in keV, or its square's left, right, bottom and top. */
  readonly bounds: readonly Float64Array[];
}

/** The counts in each of `rows`, for each sample of slot values. */
export function sampledCounts(
  prediction: Prediction,
  samples: readonly Float64Array[],
  rows: RowMap = rowPerBin(prediction.bins),
): Float64Array[] {
  const kernel = new Kernel();
  const fold = prediction.prepare(kernel, { rows, typical: [samples[0], samples[0]], tolerance: 0 });
  const all: Float64Array[] = [];
  forEachBatch(kernel, samples, (lanes, first, count) => {
    const folded = fold(lanes).rows;
    for (let lane = 0; lane < count; lane++) {
      const counts = new Float64Array(rows.rowCount);
      all.push(
        Number.isFinite(kernel.readLane(folded, lane, counts))
          ? counts
          : gathered(prediction.exact(samples[first + lane]), rows),
      );
    }
  });
  return all;
}

export function gathered(
  values: Float64Array,
  { rowCount, target }: Pick<RowMap, "rowCount" | "target">,
): Float64Array {
  const sums = new Float64Array(rowCount);
  for (let bin = 0; bin < target.length; bin++) sums[target[bin]] += values[bin];
  return sums;
}

/** Its place along Morton's curve, on which a stretch of squares lies close together. */
function interleaved(column: number, row: number): number {
  let place = 0;
  for (let bit = 0; bit < 8; bit++)
    place |= (((column >> bit) & 1) << (2 * bit)) | (((row >> bit) & 1) << (2 * bit + 1));
  return place;
}

function checkedImage(fit: FitDescription, image: FittedImage): CheckedData {
  const { grid, fineness } = image;
  const places = Int32Array.from([...image.filled, ...image.empty]);
  const side = fineness * Math.ceil(Math.max(grid.width, grid.height) / fineness / MAX_CELLS);
  const [columnOf, rowOf] = [(place: number) => place % grid.width, (place: number) => Math.floor(place / grid.width)];
  // Squares begin where pixels do.
  const [left, bottom] = [columnOf(places[0]) % fineness, rowOf(places[0]) % fineness];
  const cellOf = (place: number): [number, number] => [
    Math.floor((columnOf(place) - left) / side),
    Math.floor((rowOf(place) - bottom) / side),
  ];
  const keys = places.map((place) => interleaved(...cellOf(place)));
  const order = new Map([...new Set(keys)].sort((a, b) => a - b).map((key, cell) => [key, cell]));
  const cells = { rowCount: order.size, target: keys.map((key) => order.get(key)!) };
  const bounds = [0, 1, 2, 3].map(() => new Float64Array(order.size));
  places.forEach((place, i) => {
    const [column, row] = cellOf(place);
    for (const end of [0, 1]) {
      bounds[end][cells.target[i]] = grid.x.first + grid.x.step * (left + side * (column + end) - 0.5);
      bounds[2 + end][cells.target[i]] = grid.y.first + grid.y.step * (bottom + side * (row + end) - 0.5);
    }
  });
  const counts = gathered(
    Float64Array.from(indices(places.length), (i) => image.data.counts[i] ?? 0),
    cells,
  );
  const data = { kind: "cstat", counts } as const;
  const prediction = imagePrediction(fit, { ...image, filled: places, empty: new Int32Array(0) });
  return {
    data,
    bounds,
    measured: measuredOf(data)!,
    background: counts.map(() => 0),
    exact: (values) => gathered(prediction.exact(values), cells),
    sampled: (samples) => sampledCounts(prediction, samples).map((own) => gathered(own, cells)),
  };
}

/** In the order of the fit's spectra or images. Undefined if its statistic does not say how data scatter. */
export function checkedData({ description, binnings }: AssembledFit): CheckedData[] | undefined {
  if (description.images) return description.images.map((image) => checkedImage(description, image));
  const all = description.spectra.flatMap((spectrum, i): CheckedData[] => {
    const [measured, prediction] = [measuredOf(spectrum.data), spectrumPrediction(description, spectrum)];
    if (!measured) return [];
    const { loKeV, hiKeV, channelCounts } = binnings[i];
    const background = meanBackground(measured, channelCounts);
    return [
      {
        data: spectrum.data,
        measured,
        background,
        bounds: [loKeV, hiKeV],
        exact: prediction.exact,
        sampled: (samples) => sampledCounts(prediction, samples),
      },
    ];
  });
  return all.length === description.spectra.length ? all : undefined;
}
