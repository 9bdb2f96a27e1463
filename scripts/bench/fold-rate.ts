// The multiply-adds per second of a fit's first response, folded in full, beside the most that this core can do.
import { loadFit } from "../../coordinator/input/load-fit.js";
import { kernelName, nativePrimitives } from "../../shared/kernel/choice.js";
import { Kernel, LANES } from "../../shared/kernel/kernel.js";
import { PackedMatrix } from "../../shared/kernel/packed-matrix.js";
import { Notices } from "../../shared/notices.js";
import { columnCount, combineRows } from "../../shared/numerics/sparse-matrix.js";
import { createStatistic } from "../../shared/xray/statistics/catalogue.js";
import { median } from "./processes.js";

const ROUNDS = 500;
/** Each side of a round does about this many, in under a millisecond, so that both meet the same clock and neighbours. */
const MULTIPLY_ADDS = 2e7;
const PER_PEAK_STEP = 192;

const [{ response, data }] = loadFit(process.argv[2], {}, new Notices()).description.spectra;
const { rows } = createStatistic(data);
const ones = new Float64Array(columnCount(response)).fill(1);
// Only these are counted: not the zeros that pad a block, nor elements that merging the empty bins has saved.
const elements = combineRows([{ matrix: response, columnScale: ones }], rows).matrix.values.length;

const kernel = new Kernel();
const flux = kernel.filled(ones.length, 1e-3);
const noWindows = { position: ones, width: ones, samples: flux, sampleCount: 0, tolerance: 2e-5 };
const matrix = new PackedMatrix(kernel, { matrix: response, rows }, noWindows);
kernel.heap.seal();

function perNanosecond(count: number, work: () => void): number {
  const start = performance.now();
  work();
  return count / (1e6 * (performance.now() - start));
}

const folds = Math.ceil(MULTIPLY_ADDS / (LANES * elements));
const steps = Math.ceil(MULTIPLY_ADDS / PER_PEAK_STEP);
const { multiplyAddPeak } = nativePrimitives(kernelName());
const rounds = Array.from({ length: ROUNDS }, () => {
  const rate = perNanosecond(folds * LANES * elements, () => {
    for (let k = 0; k < folds; k++) {
      kernel.heap.reset();
      matrix.fold(flux);
    }
  });
  const { address } = kernel.filled(1, 0.5);
  const peak = perNanosecond(steps * PER_PEAK_STEP, () => multiplyAddPeak(kernel.heap.buffer, address, steps));
  return { rate, peak, share: rate / peak };
});
const [rate, peak, share] = (["rate", "peak", "share"] as const).map((key) => median(rounds.map((own) => own[key])));
console.log(JSON.stringify({ elements, rate, peak, share, stored: matrix.storedElements }));
