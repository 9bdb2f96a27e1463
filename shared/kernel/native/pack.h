// A pack is one register of WIDTH floats: half a bin, a bin or two bins. Places in a vector are counted in floats.
#pragma once
#include "primitive.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef float pack __attribute__((vector_size(4 * WIDTH)));
/** Also what a comparison gives: all bits set where it holds. */
typedef int32_t bits __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t unsignedBits __attribute__((vector_size(4 * WIDTH)));
typedef float storedPack __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));

INLINE pack load(const float *from) { return *(const storedPack *)from; }
INLINE void store(float *to, pack x) { *(storedPack *)to = x; }
INLINE pack all(float value) { return value - (pack){0}; }
INLINE pack where(bits mask, pack x) { return (pack)(mask & (bits)x); }
INLINE pack magnitude(pack x) { return (pack)((bits)x & 0x7fffffff); }

#if WIDTH <= 8
/** The values of a grid, and of lanes, that go with the pack at `place` of a vector. */
INLINE pack gridAt(const float *grid, size_t place) { return all(grid[place / LANES]); }
INLINE pack lanesAt(const float *lanes, size_t place) { return load(lanes + place % LANES / WIDTH * WIDTH); }
/** Stores what lies before `end`. */
INLINE void storeBefore(float *out, size_t place, size_t end, pack x) {
  (void)end;
  store(out + place, x);
}
#endif
