import { all, at, BIN, HALF, magnitude, mulAdd } from "./math";

const NODES: usize = 6;

/**
 * Moves smooth stretches of x to `nodes`. `windows` has, for each window, its first bin, its length and its six
 * node bins, as int32; `basis` has six interpolation weights for each bin of each window. In a lane where the nodes
 * give every bin to within `tolerance`, the bins are zeroed; in any other lane the nodes are. `rough` gets an int32
 * for each window that is 0 if no lane kept its bins.
 */
export function splitSmooth(
  x: usize, nodes: usize, rough: usize, windows: usize, basis: usize, tolerance: f32, count: usize,
): void {
  const limit = all(tolerance);
  for (let window: usize = 0; window < count; window++, windows += 8 + 4 * NODES, nodes += NODES * BIN) {
    const length = load<usize>(windows, 4);
    let isRough = false;
    for (let half: usize = 0; half < BIN; half += HALF) {
      const lanes = x + half;
      const n0 = v128.load(lanes + BIN * load<usize>(windows, 8));
      const n1 = v128.load(lanes + BIN * load<usize>(windows, 12));
      const n2 = v128.load(lanes + BIN * load<usize>(windows, 16));
      const n3 = v128.load(lanes + BIN * load<usize>(windows, 20));
      const n4 = v128.load(lanes + BIN * load<usize>(windows, 24));
      const n5 = v128.load(lanes + BIN * load<usize>(windows, 28));
      const first = lanes + BIN * load<usize>(windows);
      const end = first + BIN * length;
      let isSmooth = i32x4.splat(-1);
      for (let bin = first, row = basis; bin < end; bin += BIN, row += 4 * NODES) {
        const left = mulAdd(n2, at(row, 2), mulAdd(n1, at(row, 1), f32x4.mul(n0, at(row, 0))));
        const right = mulAdd(n5, at(row, 5), mulAdd(n4, at(row, 4), f32x4.mul(n3, at(row, 3))));
        const guess = f32x4.add(left, right);
        isSmooth = v128.and(isSmooth, f32x4.le(magnitude(f32x4.sub(v128.load(bin), guess)), f32x4.mul(guess, limit)));
      }
      for (let bin = first; bin < end; bin += BIN) v128.store(bin, v128.andnot(v128.load(bin), isSmooth));
      v128.store(nodes + half, v128.and(n0, isSmooth));
      v128.store(nodes + half, v128.and(n1, isSmooth), BIN);
      v128.store(nodes + half, v128.and(n2, isSmooth), 2 * BIN);
      v128.store(nodes + half, v128.and(n3, isSmooth), 3 * BIN);
      v128.store(nodes + half, v128.and(n4, isSmooth), 4 * BIN);
      v128.store(nodes + half, v128.and(n5, isSmooth), 5 * BIN);
      if (!i32x4.all_true(isSmooth)) isRough = true;
    }
    basis += 4 * NODES * length;
    store<i32>(rough + 4 * window, isRough);
  }
}
