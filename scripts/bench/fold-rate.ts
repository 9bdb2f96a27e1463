// Prints, as JSON, the multiply-adds per nanosecond of folding a fit's whole first response, and this core's peak rate.
import { loadFit } from "../../coordinator/input/load-fit.js";
import { kernelName, nativePrimitives } from "../../shared/kernel/choice.js";
import { Kernel, LANES } from "../../shared/kernel/kernel.js";
import { PackedMatrix } from "../../shared/kernel/packed-matrix.js";
import { Notices } from "../../shared/notices.js";
import { columnCount, combineRows } from "../../shared/numerics/sparse-matrix.js";
import { createStatistic } from "../../shared/xray/statistics/catalogue.js";
import { median } from "./statistics.js";

const ROUNDS = 500;
/** In a round, the fold and the peak loop each do about this many multiply-adds. That takes under a millisecond, so both see the same clock speed and load. */
const MULTIPLY_ADDS = 2e7;
const MULTIPLY_ADDS_PER_PEAK_STEP = 192;

const [{ response, data }] = loadFit(process.argv[2], {}, new Notices()).description.spectra;
const { rows } = createStatistic(data);
const ones = new Float64Array(columnCount(response)).fill(1);
// The non-zero elements after the empty bins are merged. The zeros that pad a block do not count as work done.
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
const steps = Math.ceil(MULTIPLY_ADDS / MULTIPLY_ADDS_PER_PEAK_STEP);
const { multiplyAddPeak } = nativePrimitives(kernelName());
const rounds = Array.from({ length: ROUNDS }, () => {
  const rate = perNanosecond(folds * LANES * elements, () => {
    for (let k = 0; k < folds; k++) {
      kernel.heap.reset();
      matrix.fold(flux);
    }
  });
  const { address } = kernel.filled(1, 0.5);
  const peak = perNanosecond(steps * MULTIPLY_ADDS_PER_PEAK_STEP, () =>
    multiplyAddPeak(kernel.heap.buffer, address, steps),
  );
  return { rate, peak, share: rate / peak };
});
const [rate, peak, share] = (["rate", "peak", "share"] as const).map((key) =>
  median(rounds.map((round) => round[key])),
);
console.log(JSON.stringify({ elements, rate, peak, share, stored: matrix.storedElements }));
