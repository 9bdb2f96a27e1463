// Prepares the fold's input, with six nodes in place of each window in which the model is smooth
// (../smooth-windows.ts).
import { BIN, flushBelow, HALF, magnitude, mulAdd, splatAt } from "./math";

const NODES: usize = 6;
/** With matrix elements of 1e-18 or more, no product in the fold is a denormal. */
const MIN_FOLD_INPUT: f32 = 2e-20;

/** A mask of the four lanes at x in which interpolation gives every bin of a window to a relative error of `limit`. */
@inline function isSmoothIn(x: usize, length: usize, nodes: usize, basis: usize, limit: v128): v128 {
  const n0 = v128.load(x + BIN * load<usize>(nodes));
  const n1 = v128.load(x + BIN * load<usize>(nodes, 4));
  const n2 = v128.load(x + BIN * load<usize>(nodes, 8));
  const n3 = v128.load(x + BIN * load<usize>(nodes, 12));
  const n4 = v128.load(x + BIN * load<usize>(nodes, 16));
  const n5 = v128.load(x + BIN * load<usize>(nodes, 20));
  let isSmooth = i32x4.splat(-1);
  for (let bin = x, end = x + BIN * length, row = basis; bin < end; bin += BIN, row += 4 * NODES) {
    const left = mulAdd(n2, splatAt(row, 2), mulAdd(n1, splatAt(row, 1), f32x4.mul(n0, splatAt(row, 0))));
    const right = mulAdd(n5, splatAt(row, 5), mulAdd(n4, splatAt(row, 4), f32x4.mul(n3, splatAt(row, 3))));
    const interpolated = f32x4.add(left, right);
    isSmooth = v128.and(isSmooth, f32x4.le(magnitude(f32x4.sub(v128.load(bin), interpolated)), f32x4.mul(interpolated, limit)));
  }
  return isSmooth;
}

/**
 * out = x × weights in the lanes of the two masks, and 0 in the others. Updates the minimum and the total in `summary`.
 */
@inline function storeWeighted(out: usize, x: usize, weights: usize, bins: usize, lowMask: v128, highMask: v128, summary: usize): void {
  let lowMin = v128.load(summary), highMin = v128.load(summary, HALF);
  let lowTotal = v128.load(summary, BIN), highTotal = v128.load(summary, BIN + HALF);
  for (let bin: usize = 0; bin < bins; bin++) {
    const low = f32x4.mul(v128.and(v128.load(x + BIN * bin), lowMask), splatAt(weights, bin));
    const high = f32x4.mul(v128.and(v128.load(x + BIN * bin, HALF), highMask), splatAt(weights, bin));
    lowMin = f32x4.pmin(lowMin, low);
    highMin = f32x4.pmin(highMin, high);
    lowTotal = f32x4.add(lowTotal, magnitude(low));
    highTotal = f32x4.add(highTotal, magnitude(high));
    v128.store(out + BIN * bin, flushBelow(low, MIN_FOLD_INPUT));
    v128.store(out + BIN * bin, flushBelow(high, MIN_FOLD_INPUT), HALF);
  }
  v128.store(summary, lowMin);
  v128.store(summary, highMin, HALF);
  v128.store(summary, lowTotal, BIN);
  v128.store(summary, highTotal, BIN + HALF);
}

/**
 * Makes the fold's input from x. Each of `stretches` is a count of plain bins (those outside any window), the length of
 * the window after them (0 in the last), and its six node bins counted from its start, all int32. `basis` has the
 * tolerance, then six interpolation weights for each bin of each window.
 *
 * Plain bins and nodes go to `open`, and windows' bins to `gated`, each times the next of `weights`. In a lane where
 * the nodes give every bin to within the tolerance, the bins are zeroed; in any other lane the nodes are. If no lane
 * keeps a window's bins, they are not written, and its int32 in `gates` is 0. `summary` gets two bins: the minimum of
 * the values and 0, then the sum of their magnitudes.
 */
export function splitSmooth(
  open: usize, gated: usize, summary: usize, gates: usize, x: usize, stretches: usize, weights: usize, basis: usize,
): void {
  const limit = splatAt(basis, 0), everyLane = i32x4.splat(-1);
  memory.fill(summary, 0, 2 * BIN);
  for (basis += 4; ; stretches += 8 + 4 * NODES, gates += 4) {
    const plain = load<usize>(stretches), length = load<usize>(stretches, 4), nodes = stretches + 8;
    storeWeighted(open, x, weights, plain, everyLane, everyLane, summary);
    if (length == 0) break;
    x += BIN * plain;
    open += BIN * plain;
    weights += 4 * plain;
    const low = isSmoothIn(x, length, nodes, basis, limit);
    const high = isSmoothIn(x + HALF, length, nodes, basis, limit);
    for (let k: usize = 0; k < NODES; k++, open += BIN, weights += 4)
      storeWeighted(open, x + BIN * load<usize>(nodes + 4 * k), weights, 1, low, high, summary);
    const isRough = !i32x4.all_true(v128.and(low, high));
    store<i32>(gates, isRough);
    if (isRough) storeWeighted(gated, x, weights, length, v128.not(low), v128.not(high), summary);
    x += BIN * length;
    gated += BIN * length;
    weights += 4 * length;
    basis += 4 * NODES * length;
  }
}
