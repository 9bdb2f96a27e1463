/**
 * Lists, in rising order as int32 at `out`, the points from `first` to `end` within a squared distance of `query`,
 * and returns how many. The search ends with the block in which the count reaches `enough`.
 *
 * `first` is a multiple of 8. Points are float64, as modes can lie a million radii apart. They are stored in blocks
 * of 8, axis by axis.
 */
export function neighbours(
  out: usize, points: usize, dimensions: usize, query: usize, radius2: f64, first: usize, end: usize, enough: usize,
): usize {
  const limit = f64x2.splat(radius2);
  let count: usize = 0;
  let at = points + 8 * first * dimensions;
  for (let index = first; index < end && count < enough; index += 8) {
    let a = f64x2.splat(0), b = a, c = a, d = a;
    for (let axis = query, last = query + 8 * dimensions; axis < last; axis += 8, at += 64) {
      const x = v128.load64_splat(axis);
      let gap = f64x2.sub(v128.load(at), x);
      a = f64x2.add(a, f64x2.mul(gap, gap));
      gap = f64x2.sub(v128.load(at, 16), x);
      b = f64x2.add(b, f64x2.mul(gap, gap));
      gap = f64x2.sub(v128.load(at, 32), x);
      c = f64x2.add(c, f64x2.mul(gap, gap));
      gap = f64x2.sub(v128.load(at, 48), x);
      d = f64x2.add(d, f64x2.mul(gap, gap));
    }
    let nearMask =
      i64x2.bitmask(f64x2.le(a, limit)) | (i64x2.bitmask(f64x2.le(b, limit)) << 2) |
      (i64x2.bitmask(f64x2.le(c, limit)) << 4) | (i64x2.bitmask(f64x2.le(d, limit)) << 6);
    for (; nearMask; nearMask &= nearMask - 1) store<i32>(out + 4 * count++, <i32>index + ctz(nearMask));
  }
  return count;
}
