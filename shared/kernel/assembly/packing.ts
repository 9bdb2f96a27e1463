// Lays a response out for fold.ts, in float64. This is WebAssembly because it runs only once for each fit, and as
// JavaScript it would end before V8 had optimised it.
//
// A tile is up to 32 whole columns, each of `blocks` × 8 rows. Its `masks` have an int32 for each block of rows, with
// a bit for each column that reaches the block.

/** Interpolation nodes in a smooth window: see ../smooth-windows.ts. */
const NODES: usize = 6;
/** Bytes in one column of a block. */
const BLOCK: usize = 64;
/** Elements below this share of their column are dropped, so that no product in the fold is a denormal. */
const MIN_SHARE_OF_COLUMN: f32 = 1e-18;
/** Up to this many empty columns are cheaper to multiply through than to start a new run after. */
const MAX_GAP_COLUMNS: u32 = 4;

/**
 * Adds `runs` runs of `values`, times `scale` and the weight of their row, to the rows `targets` of a tile's column.
 * Returns the sum of all that was added.
 * `firstRows`, `lengths` and `targets` are int32, and a target below 0 drops its row.
 */
export function addColumn(
  tile: usize, masks: usize, blocks: usize, column: u32, values: usize, firstRows: usize, lengths: usize, runs: usize,
  targets: usize, weights: usize, scale: f64,
): f64 {
  const rows = tile + BLOCK * blocks * column, bit: u32 = 1 << column;
  let sum: f64 = 0;
  for (let run: usize = 0; run < runs; run++) {
    let row = load<usize>(firstRows + 4 * run);
    for (const end = row + load<usize>(lengths + 4 * run); row < end; row++, values += 8) {
      const target = load<i32>(targets + 4 * row);
      const value = load<f64>(values) * load<f64>(weights + 8 * row) * scale;
      if (target < 0 || value == 0) continue;
      const element = rows + 8 * target, mask = masks + 4 * (target >> 3);
      store<f64>(element, load<f64>(element) + value);
      store<u32>(mask, load<u32>(mask) | bit);
      sum += value;
    }
  }
  return sum;
}

/** Adds tile × basis to the six columns from `column` of another tile. `basis` has six numbers for each column. */
export function addToNodes(
  nodeTile: usize, nodeMasks: usize, blocks: usize, column: u32, tile: usize, masks: usize, basis: usize,
): void {
  for (let block: usize = 0; block < blocks; block++) {
    const mask = load<u32>(masks + 4 * block);
    if (mask == 0) continue;
    store<u32>(nodeMasks + 4 * block, load<u32>(nodeMasks + 4 * block) | (<u32>63 << column));
    for (let node: usize = 0; node < NODES; node++) {
      const to = nodeTile + BLOCK * (blocks * (<usize>column + node) + block);
      let a = v128.load(to), b = v128.load(to, 16), c = v128.load(to, 32), d = v128.load(to, 48);
      for (let remaining = mask; remaining; remaining &= remaining - 1) {
        const tileColumn = <usize>ctz(remaining), from = tile + BLOCK * (blocks * tileColumn + block);
        const weight = v128.load64_splat(basis + 8 * (NODES * tileColumn + node));
        a = f64x2.add(a, f64x2.mul(weight, v128.load(from)));
        b = f64x2.add(b, f64x2.mul(weight, v128.load(from, 16)));
        c = f64x2.add(c, f64x2.mul(weight, v128.load(from, 32)));
        d = f64x2.add(d, f64x2.mul(weight, v128.load(from, 48)));
      }
      v128.store(to, a);
      v128.store(to, b, 16);
      v128.store(to, c, 32);
      v128.store(to, d, 48);
    }
  }
}

/** Four float64 times `factor`, as float32, with 0 for those below MIN_SHARE_OF_COLUMN. */
@inline function scaledToFloat32(from: usize, factor: v128): v128 {
  const low = f32x4.demote_f64x2_zero(f64x2.mul(v128.load(from), factor));
  const high = f32x4.demote_f64x2_zero(f64x2.mul(v128.load(from, 16), factor));
  const four = i64x2.shuffle(low, high, 0, 2);
  return v128.andnot(four, f32x4.lt(f32x4.abs(four), f32x4.splat(MIN_SHARE_OF_COLUMN)));
}

/**
 * Empties a tile into `runs` and `values` as fold.ts reads them, each column times its entry in `factors`. Columns are
 * numbered from `firstColumn`. Returns the number of bytes written to `values`.
 */
export function packTile(
  tile: usize, masks: usize, blocks: usize, factors: usize, firstColumn: u32, runs: usize, values: usize,
): usize {
  const zero = f64x2.splat(0);
  let run = runs + 4, to = values;
  for (let block: usize = 0; block < blocks; block++) {
    for (let mask = load<u32>(masks + 4 * block); mask; run += 12) {
      const first = ctz(mask);
      let end = first;
      for (; mask && ctz(mask) <= end + MAX_GAP_COLUMNS; mask &= mask - 1) end = ctz(mask) + 1;
      store<u32>(run, block);
      store<u32>(run, firstColumn + first, 4);
      store<u32>(run, end - first, 8);
      for (let column = first; column < end; column++, to += 32) {
        const from = tile + BLOCK * (blocks * column + block), factor = v128.load64_splat(factors + 8 * column);
        v128.store(to, scaledToFloat32(from, factor));
        v128.store(to, scaledToFloat32(from + 32, factor), 16);
        for (let at: usize = 0; at < BLOCK; at += 16) v128.store(from + at, zero);
      }
    }
    store<u32>(masks + 4 * block, 0);
  }
  store<u32>(runs, (run - runs - 4) / 12);
  return to - values;
}

/**
 * Lagrange interpolation of the density x / width from six of `length` bins: x[j] ≈ Σ basis[6 j + k] x[nodes[k]]. All
 * but `nodes` are float64. Returns the Lebesgue constant, the most by which the interpolation can magnify an error.
 * The constant is NaN or infinite if the bins allow no interpolation.
 */
export function interpolationBasis(basis: usize, position: usize, width: usize, nodes: usize, length: usize): f64 {
  let lebesgueConstant: f64 = 0;
  for (let bin: usize = 0; bin < length; bin++) {
    let magnification: f64 = 0;
    for (let k: usize = 0; k < NODES; k++, basis += 8) {
      const node = load<usize>(nodes + 4 * k) << 3;
      let numerator: f64 = 1, denominator: f64 = 1;
      for (let other: usize = 0; other < NODES; other++) {
        if (other == k) continue;
        const from = load<f64>(position + 8 * load<usize>(nodes + 4 * other));
        numerator *= load<f64>(position + 8 * bin) - from;
        denominator *= load<f64>(position + node) - from;
      }
      const weight = numerator / denominator * load<f64>(width + 8 * bin) / load<f64>(width + node);
      // weight - weight is 0, or NaN if the weight is not finite.
      magnification += abs(numerator / denominator) + (weight - weight);
      store<f64>(basis, weight);
    }
    lebesgueConstant = max(lebesgueConstant, magnification);
  }
  return lebesgueConstant;
}

/**
 * Counts, among the first `lanes` lanes of x, those in which interpolation misses a bin by a relative error above
 * `limit`.
 */
export function countRoughLanes(x: usize, lanes: usize, basis: usize, nodes: usize, length: usize, limit: f64): i32 {
  let count = 0;
  for (const end = x + 4 * lanes; x < end; x += 4) {
    for (let bin: usize = 0; bin < length; bin++) {
      let interpolated: f64 = 0;
      for (let k: usize = 0; k < NODES; k++)
        interpolated += load<f64>(basis + 8 * (NODES * bin + k)) * <f64>load<f32>(x + 32 * load<usize>(nodes + 4 * k));
      if (abs(<f64>load<f32>(x + 32 * bin) - interpolated) <= limit * interpolated) continue;
      count++;
      break;
    }
  }
  return count;
}
