// The primitives on NEON: a register holds half a bin.
#include <arm_neon.h>
#define WIDTH 4
#include "pack.h"

INLINE pack blend(bits mask, pack yes, pack no) {
  return (pack)vbslq_f32((uint32x4_t)mask, (float32x4_t)yes, (float32x4_t)no);
}
// NEON's own minimum and maximum treat NaN and -0 otherwise than WebAssembly's.
INLINE pack pmin(pack a, pack b) { return blend(b < a, b, a); }
INLINE pack pmax(pack a, pack b) { return blend(a < b, b, a); }
INLINE int any(bits mask) { return vmaxvq_u32((uint32x4_t)mask) != 0; }
INLINE pack squareRoot(pack x) { return (pack)vsqrtq_f32((float32x4_t)x); }
INLINE pack toFloat(bits x) { return (pack)vcvtq_f32_s32((int32x4_t)x); }
INLINE bits toInteger(pack x) { return (bits)vcvtq_s32_f32((float32x4_t)x); }

/** Half a pack, in float64. */
typedef float64x2_t doubles;
INLINE doubles lowHalf(pack x) { return vcvt_f64_f32(vget_low_f32((float32x4_t)x)); }
INLINE doubles highHalf(pack x) { return vcvt_high_f64_f32((float32x4_t)x); }
INLINE pack fromHalves(doubles low, doubles high) { return (pack)vcvt_high_f32_f64(vcvt_f32_f64(low), high); }

INLINE void zip(pack a, pack b, pack *first, pack *second) {
  *first = (pack)vzip1q_f32((float32x4_t)a, (float32x4_t)b);
  *second = (pack)vzip2q_f32((float32x4_t)a, (float32x4_t)b);
}

// For fold.h. Each of the fold's sums holds half the lanes of one row, so the sums are in order already.
INLINE pack foldInput(const float *bin, int sum) { return load(bin + sum % 2 * WIDTH); }
INLINE pack foldElements(const float *column, int sum) {
  return splat(load(column + sum / 8 * WIDTH)[sum / 2 % WIDTH]);
}
INLINE void orderTwoRows(float *sums) { (void)sums; }

#include "catalogue.h"

const Primitive NEON_PRIMITIVES[] = {ANY_WIDTH_PRIMITIVES, BIN_BY_BIN_PRIMITIVES, {0, 0}};
