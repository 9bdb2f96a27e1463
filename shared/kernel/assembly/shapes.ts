// The model primitives that elementwise.ts lacks: broken shapes, Lorentzian lines and tables.
import { BIN, flush, HALF, mulAdd, splat, splatAt } from "./math";

/** out = x × factor + offset, both by lane */
export function affine(out: usize, x: usize, factor: usize, offset: usize, bins: usize): void {
  for (let i: usize = 0; i < bins * BIN; i += BIN) {
    v128.store(out + i, flush(mulAdd(v128.load(x + i), v128.load(factor), v128.load(offset))));
    v128.store(out + i, flush(mulAdd(v128.load(x + i, HALF), v128.load(factor, HALF), v128.load(offset, HALF))), HALF);
  }
}

/** out = below where grid < limit, and above elsewhere */
export function choose(out: usize, grid: usize, limit: usize, below: usize, above: usize, bins: usize): void {
  for (let bin: usize = 0; bin < bins; bin++) {
    for (let half: usize = 0, i = bin * BIN; half < BIN; half += HALF, i += HALF) {
      const isBelow = f32x4.lt(splatAt(grid, bin), v128.load(limit + half));
      v128.store(out + i, v128.bitselect(v128.load(below + i), v128.load(above + i), isBelow));
    }
  }
}

/** out = table at the position grid + shift, linear between its nodes and constant beyond its ends. */
export function interpolate(out: usize, grid: usize, shift: usize, table: usize, nodes: usize, bins: usize): void {
  const last = splat(<f32>(nodes - 1)), lastButOne = splat(<f32>(nodes - 2));
  for (let bin: usize = 0; bin < bins; bin++) {
    for (let half: usize = 0; half < BIN; half += HALF, out += HALF) {
      const position = f32x4.pmin(last, f32x4.pmax(splat(0), f32x4.add(splatAt(grid, bin), v128.load(shift + half))));
      const node = f32x4.trunc(f32x4.pmin(lastButOne, position));
      const entries = i32x4.add(i32x4.shl(i32x4.trunc_sat_f32x4_s(node), 5), i32x4.splat(<i32>(table + half)));
      const a = <usize>i32x4.extract_lane(entries, 0), b = <usize>i32x4.extract_lane(entries, 1);
      const c = <usize>i32x4.extract_lane(entries, 2), d = <usize>i32x4.extract_lane(entries, 3);
      const left = f32x4(load<f32>(a), load<f32>(b, 4), load<f32>(c, 8), load<f32>(d, 12));
      const right = f32x4(load<f32>(a, BIN), load<f32>(b, BIN + 4), load<f32>(c, BIN + 8), load<f32>(d, BIN + 12));
      v128.store(out, mulAdd(f32x4.sub(position, node), f32x4.sub(right, left), left));
    }
  }
}

/**
 * A Lorentzian line: out = factor × [atan((hi - centre) / halfWidth) - atan((lo - centre) / halfWidth)]. The difference
 * is taken as one angle, which keeps its digits. All but `factor` are float64.
 */
export function lorentzBins(out: usize, lo: usize, hi: usize, centre: usize, halfWidth: usize, factor: usize, bins: usize): void {
  for (let bin: usize = 0; bin < bins; bin++) {
    const from = load<f64>(lo + 8 * bin);
    const to = load<f64>(hi + 8 * bin);
    for (let lane: usize = 0; lane < 8; lane++, out += 4) {
      const middle = load<f64>(centre + 8 * lane);
      const width = load<f64>(halfWidth + 8 * lane);
      const rise = (to - from) * width;
      const run = width * width + (from - middle) * (to - middle);
      const slope = rise / run;
      const angle = rise < 0.02 * run ? slope * (1 - slope * slope / 3) : Math.atan2(rise, run);
      const value = <f32>angle * load<f32>(factor + 4 * lane);
      store<f32>(out, abs(value) < f32.MIN_NORMAL_VALUE ? 0 : value);
    }
  }
}

/**
 * Each lane of out = Σ weight × row, over that lane's `terms` pairs of a row's address (int32) and its weight. Rows
 * are float32, padded to a multiple of 64 bins, as `out` must be. Four lanes are summed along the bins, then
 * transposed.
 */
export function mixRows(out: usize, rows: usize, weights: usize, terms: usize, bins: usize): void {
  const stride: usize = terms << 2;
  for (let half: usize = 0; half < BIN; half += HALF, rows += 4 * stride, weights += 4 * stride) {
    for (let bin: usize = 0; bin < bins; bin += 4) {
      let a = f32x4.splat(0), b = a, c = a, d = a;
      for (let term: usize = 0; term < stride; term += 4) {
        const row = rows + term, weight = weights + term;
        a = mulAdd(v128.load(load<usize>(row) + 4 * bin), v128.load32_splat(weight), a);
        b = mulAdd(v128.load(load<usize>(row + stride) + 4 * bin), v128.load32_splat(weight + stride), b);
        c = mulAdd(v128.load(load<usize>(row + 2 * stride) + 4 * bin), v128.load32_splat(weight + 2 * stride), c);
        d = mulAdd(v128.load(load<usize>(row + 3 * stride) + 4 * bin), v128.load32_splat(weight + 3 * stride), d);
      }
      const abLow = v128.shuffle<f32>(a, b, 0, 4, 1, 5), abHigh = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
      const cdLow = v128.shuffle<f32>(c, d, 0, 4, 1, 5), cdHigh = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
      const to = out + bin * BIN + half;
      v128.store(to, flush(v128.shuffle<f64>(abLow, cdLow, 0, 2)));
      v128.store(to, flush(v128.shuffle<f64>(abLow, cdLow, 1, 3)), BIN);
      v128.store(to, flush(v128.shuffle<f64>(abHigh, cdHigh, 0, 2)), 2 * BIN);
      v128.store(to, flush(v128.shuffle<f64>(abHigh, cdHigh, 1, 3)), 3 * BIN);
    }
  }
}
