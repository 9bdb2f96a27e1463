// The bootstrap that sets the radius of a bounding ellipsoid.
import { magnitude, mulAdd, splat, splatAt } from "./math";

/** A mask of the lanes whose bootstrap round kept a point. `rounds` has each lane's bit, and `mask` is the point's. */
@inline function keptBy(rounds: v128, mask: usize): v128 {
  return i32x4.ne(v128.and(v128.load32_splat(mask), rounds), splat(0));
}

/**
 * Over bootstrap rounds, the largest squared Mahalanobis distance of a point left out from the mean and covariance
 * of the points kept. Each lane is one round. `points` are float32 rows, whitened already so that float32 is enough;
 * bit b of a point's int32 in `masks` says that round b kept it. `scratch` has (size + 2) × size × 16 bytes.
 */
export function bootstrapEllipsoid(
  points: usize, masks: usize, count: usize, size: usize, roundCount: i32, isDiagonal: bool, scratch: usize,
): f32 {
  const mean = scratch, work = mean + 16 * size, factor = work + 16 * size;
  let largest = splat(0);
  for (let first = 0; first < roundCount; first += 4) {
    let rounds = splat(0);
    rounds = i32x4.replace_lane(rounds, 0, 1 << first);
    rounds = i32x4.replace_lane(rounds, 1, 1 << min(first + 1, roundCount - 1));
    rounds = i32x4.replace_lane(rounds, 2, 1 << min(first + 2, roundCount - 1));
    rounds = i32x4.replace_lane(rounds, 3, 1 << min(first + 3, roundCount - 1));
    memory.fill(scratch, 0, 16 * size * (size + 2));

    let keptCount = splat(0);
    for (let n: usize = 0; n < count; n++) {
      const isKept = keptBy(rounds, masks + 4 * n);
      keptCount = f32x4.add(keptCount, v128.and(splat(1), isKept));
      for (let i: usize = 0; i < size; i++) {
        const x = v128.and(splatAt(points, n * size + i), isKept);
        v128.store(work + 16 * i, x);
        v128.store(mean + 16 * i, f32x4.add(v128.load(mean + 16 * i), x));
        for (let j: usize = isDiagonal ? i : 0, cell = factor + 16 * (i * size + j); j <= i; j++, cell += 16) {
          v128.store(cell, mulAdd(x, v128.load(work + 16 * j), v128.load(cell)));
        }
      }
    }

    // Turn the sums into the covariance, and the covariance into its Cholesky factor, with the diagonal stored as 1 /
    // L.
    for (let i: usize = 0; i < size; i++) {
      v128.store(mean + 16 * i, f32x4.div(v128.load(mean + 16 * i), keptCount));
      for (let j: usize = isDiagonal ? i : 0; j <= i; j++) {
        const cell = factor + 16 * (i * size + j);
        const centre = f32x4.mul(keptCount, f32x4.mul(v128.load(mean + 16 * i), v128.load(mean + 16 * j)));
        let sum = f32x4.div(f32x4.sub(v128.load(cell), centre), f32x4.sub(keptCount, splat(1)));
        for (let k: usize = 0; k < j; k++) {
          sum = f32x4.sub(sum, f32x4.mul(v128.load(factor + 16 * (i * size + k)), v128.load(factor + 16 * (j * size + k))));
        }
        const inverse = i == j ? f32x4.div(splat(1), f32x4.sqrt(f32x4.pmax(magnitude(sum), splat(1e-7)))) : v128.load(factor + 16 * (j * size + j));
        v128.store(cell, i == j ? inverse : f32x4.mul(sum, inverse));
      }
    }

    for (let n: usize = 0; n < count; n++) {
      let squaredLength = splat(0);
      for (let i: usize = 0, row = factor; i < size; i++, row += 16 * size) {
        let sum = f32x4.sub(splatAt(points, n * size + i), v128.load(mean + 16 * i));
        for (let k: usize = isDiagonal ? i : 0; k < i; k++) sum = f32x4.sub(sum, f32x4.mul(v128.load(row + 16 * k), v128.load(work + 16 * k)));
        const whitened = f32x4.mul(sum, v128.load(row + 16 * i));
        v128.store(work + 16 * i, whitened);
        squaredLength = mulAdd(whitened, whitened, squaredLength);
      }
      largest = f32x4.pmax(largest, v128.andnot(squaredLength, keptBy(rounds, masks + 4 * n)));
    }
  }
  return max(
    max(f32x4.extract_lane(largest, 0), f32x4.extract_lane(largest, 1)),
    max(f32x4.extract_lane(largest, 2), f32x4.extract_lane(largest, 3)),
  );
}
