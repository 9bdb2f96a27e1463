import { at, BIN, flushBelow, HALF, magnitude, mulAdd } from "./math";

const NODES: usize = 6;
/** With matrix elements of 1e-18 or more, no product in the fold is a denormal. */
const SMALLEST: f32 = 2e-20;

/** A mask of the four lanes at x in which the nodes give every bin of a window to within the share `limit`. */
@inline function isSmoothIn(x: usize, length: usize, nodes: usize, basis: usize, limit: v128): v128 {
  const n0 = v128.load(x + BIN * load<usize>(nodes));
  const n1 = v128.load(x + BIN * load<usize>(nodes, 4));
  const n2 = v128.load(x + BIN * load<usize>(nodes, 8));
  const n3 = v128.load(x + BIN * load<usize>(nodes, 12));
  const n4 = v128.load(x + BIN * load<usize>(nodes, 16));
  const n5 = v128.load(x + BIN * load<usize>(nodes, 20));
  let isSmooth = i32x4.splat(-1);
  for (let bin = x, end = x + BIN * length, row = basis; bin < end; bin += BIN, row += 4 * NODES) {
    const left = mulAdd(n2, at(row, 2), mulAdd(n1, at(row, 1), f32x4.mul(n0, at(row, 0))));
    const right = mulAdd(n5, at(row, 5), mulAdd(n4, at(row, 4), f32x4.mul(n3, at(row, 3))));
    const guess = f32x4.add(left, right);
    isSmooth = v128.and(isSmooth, f32x4.le(magnitude(f32x4.sub(v128.load(bin), guess)), f32x4.mul(guess, limit)));
  }
  return isSmooth;
}

/** out = x × weights in the lanes of the two masks, and 0 in the others. It brings `summary` up to date. */
@inline function weigh(out: usize, x: usize, weights: usize, bins: usize, lowMask: v128, highMask: v128, summary: usize): void {
  let lowLeast = v128.load(summary), highLeast = v128.load(summary, HALF);
  let lowTotal = v128.load(summary, BIN), highTotal = v128.load(summary, BIN + HALF);
  for (let bin: usize = 0; bin < bins; bin++) {
    const low = f32x4.mul(v128.and(v128.load(x + BIN * bin), lowMask), at(weights, bin));
    const high = f32x4.mul(v128.and(v128.load(x + BIN * bin, HALF), highMask), at(weights, bin));
    lowLeast = f32x4.pmin(lowLeast, low);
    highLeast = f32x4.pmin(highLeast, high);
    lowTotal = f32x4.add(lowTotal, magnitude(low));
    highTotal = f32x4.add(highTotal, magnitude(high));
    v128.store(out + BIN * bin, flushBelow(low, SMALLEST));
    v128.store(out + BIN * bin, flushBelow(high, SMALLEST), HALF);
  }
  v128.store(summary, lowLeast);
  v128.store(summary, highLeast, HALF);
  v128.store(summary, lowTotal, BIN);
  v128.store(summary, highTotal, BIN + HALF);
}

/**
 * Makes the fold's input from x. Each of `stretches` is a count of plain bins, the length of the window after them
 * (0 in the last), and its six node bins counted from its start, all int32. `basis` has the tolerance, then six
 * interpolation weights for each bin of each window.
 *
 * Plain bins and nodes go to `open`, and windows' bins to `gated`, each times the next of `weights`. In a lane where
 * the nodes give every bin to within the tolerance, the bins are zeroed; in any other lane the nodes are. If no lane
 * keeps a window's bins, they are not written, and its int32 in `gates` is 0. `summary` gets two lanes: the least value
 * (at most 0), and the sum of sizes.
 */
export function splitSmooth(
  open: usize, gated: usize, summary: usize, gates: usize, x: usize, stretches: usize, weights: usize, basis: usize,
): void {
  const limit = at(basis, 0), everyLane = i32x4.splat(-1);
  memory.fill(summary, 0, 2 * BIN);
  for (basis += 4; ; stretches += 8 + 4 * NODES, gates += 4) {
    const plain = load<usize>(stretches), length = load<usize>(stretches, 4), nodes = stretches + 8;
    weigh(open, x, weights, plain, everyLane, everyLane, summary);
    if (length == 0) break;
    x += BIN * plain;
    open += BIN * plain;
    weights += 4 * plain;
    const low = isSmoothIn(x, length, nodes, basis, limit);
    const high = isSmoothIn(x + HALF, length, nodes, basis, limit);
    for (let k: usize = 0; k < NODES; k++, open += BIN, weights += 4)
      weigh(open, x + BIN * load<usize>(nodes + 4 * k), weights, 1, low, high, summary);
    const isRough = !i32x4.all_true(v128.and(low, high));
    store<i32>(gates, isRough);
    if (isRough) weigh(gated, x, weights, length, v128.not(low), v128.not(high), summary);
    x += BIN * length;
    gated += BIN * length;
    weights += 4 * length;
    basis += 4 * NODES * length;
  }
}
