// The primitives that gain from AVX-512, where a register holds two bins. The others are taken from AVX2.
#include <immintrin.h>
#define WIDTH 16
#include "pack.h"

INLINE pack pmin(pack a, pack b) { return _mm512_min_ps(b, a); }
INLINE pack pmax(pack a, pack b) { return _mm512_max_ps(b, a); }
INLINE pack blend(bits mask, pack yes, pack no) { return (pack)((mask & (bits)yes) | (~mask & (bits)no)); }
INLINE int any(bits mask) { return _mm512_test_epi32_mask((__m512i)mask, (__m512i)mask); }

INLINE pack permuted(pack x, bits order) { return _mm512_permutexvar_ps((__m512i)order, x); }

/** Two neighbouring floats, repeated eight times. */
INLINE pack pairs(const float *from) {
  int64_t both;
  __builtin_memcpy(&both, from, sizeof both);
  return (pack)_mm512_set1_epi64(both);
}

INLINE pack gridAt(const float *grid, size_t place) {
  return permuted(pairs(grid + place / LANES), (bits){0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 1, 1});
}

INLINE pack lanesAt(const float *lanes, size_t place) {
  (void)place;
  return (pack)_mm512_broadcast_f64x4((__m256d)_mm256_loadu_ps(lanes));
}

INLINE void storeBefore(float *out, size_t place, size_t end, pack x) {
  if (place + WIDTH <= end) store(out + place, x);
  else _mm256_storeu_ps(out + place, _mm512_castps512_ps256(x));
}

// For fold.h. Each of the fold's sums holds two rows interleaved, so that a plain load spreads their elements.
INLINE pack foldInput(const float *bin, int sum) {
  (void)sum;
  return permuted(lanesAt(bin, 0), (bits){0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 6, 7, 7});
}
INLINE pack foldElements(const float *column, int sum) { return pairs(column + 2 * sum); }
INLINE void orderTwoRows(float *sums) {
  store(sums, permuted(load(sums), (bits){0, 2, 4, 6, 8, 10, 12, 14, 1, 3, 5, 7, 9, 11, 13, 15}));
}

#include "catalogue.h"

const Primitive AVX512_PRIMITIVES[] = {ANY_WIDTH_PRIMITIVES, {0, 0}};
