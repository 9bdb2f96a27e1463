// The primitives on AVX2: a register holds one bin.
#include <immintrin.h>
#define WIDTH 8
#include "pack.h"

/** As in WebAssembly: b < a ? b : a, and a < b ? b : a. */
INLINE pack pmin(pack a, pack b) { return _mm256_min_ps(b, a); }
INLINE pack pmax(pack a, pack b) { return _mm256_max_ps(b, a); }
INLINE pack blend(bits mask, pack yes, pack no) { return _mm256_blendv_ps(no, yes, (pack)mask); }
INLINE int any(bits mask) { return _mm256_movemask_ps((pack)mask); }
INLINE pack squareRoot(pack x) { return _mm256_sqrt_ps(x); }
INLINE pack toFloat(bits x) { return _mm256_cvtepi32_ps((__m256i)x); }
INLINE bits toInteger(pack x) { return (bits)_mm256_cvttps_epi32(x); }

/** Half a pack, in float64. */
typedef __m256d doubles;
INLINE doubles lowHalf(pack x) { return _mm256_cvtps_pd(_mm256_castps256_ps128(x)); }
INLINE doubles highHalf(pack x) { return _mm256_cvtps_pd(_mm256_extractf128_ps(x, 1)); }
INLINE pack fromHalves(doubles low, doubles high) {
  return _mm256_insertf128_ps(_mm256_castps128_ps256(_mm256_cvtpd_ps(low)), _mm256_cvtpd_ps(high), 1);
}

/** Interleaves the first halves of two packs, and their second halves. */
INLINE void zip(pack a, pack b, pack *first, pack *second) {
  const pack low = _mm256_unpacklo_ps(a, b), high = _mm256_unpackhi_ps(a, b);
  *first = _mm256_permute2f128_ps(low, high, 0x20);
  *second = _mm256_permute2f128_ps(low, high, 0x31);
}

// For fold.h. Each of the fold's sums holds two rows interleaved, for the even lanes or for the odd ones. A column then
// takes six loads, not nine.
INLINE pack foldInput(const float *bin, int sum) {
  // Left to itself, a compiler loads once and shuffles twice, and the shuffles would occupy the arithmetic units.
  pack x;
  if (sum % 2) __asm__("vmovshdup %1, %0" : "=x"(x) : "m"(*(const storedPack *)bin));
  else __asm__("vmovsldup %1, %0" : "=x"(x) : "m"(*(const storedPack *)bin));
  return x;
}
INLINE pack foldElements(const float *column, int sum) {
  double both;
  __builtin_memcpy(&both, column + sum / 2 * 2, sizeof both);
  return (pack)_mm256_set1_pd(both);
}
INLINE void orderTwoRows(float *sums) {
  const pack even = load(sums), odd = load(sums + LANES);
  store(sums, _mm256_blend_ps(even, _mm256_moveldup_ps(odd), 0xaa));
  store(sums + LANES, _mm256_blend_ps(_mm256_movehdup_ps(even), odd, 0xaa));
}

#include "catalogue.h"

const Primitive AVX2_PRIMITIVES[] = {ANY_WIDTH_PRIMITIVES, BIN_BY_BIN_PRIMITIVES, {0, 0}};
