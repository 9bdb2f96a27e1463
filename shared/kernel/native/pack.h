// A pack is one register of WIDTH floats: half a bin, a bin or two bins. A bin is LANES floats. A "place" is an index
// into a vector, counted in floats.
#pragma once
#include "primitive.h"

#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 16")

typedef float pack __attribute__((vector_size(4 * WIDTH)));
/** A pack as integers. A comparison of packs gives this type too, as a mask with all bits set where it holds. */
typedef int32_t bits __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t unsignedBits __attribute__((vector_size(4 * WIDTH)));
typedef float storedPack __attribute__((vector_size(4 * WIDTH), aligned(4), may_alias));

INLINE pack load(const float *from) { return *(const storedPack *)from; }
INLINE void store(float *to, pack x) { *(storedPack *)to = x; }
/** One value in every float of a pack. */
INLINE pack splat(float value) { return value - (pack){0}; }
/** x where the mask is set, and 0 elsewhere. */
INLINE pack masked(bits mask, pack x) { return (pack)(mask & (bits)x); }
INLINE pack magnitude(pack x) { return (pack)((bits)x & 0x7fffffff); }

#if WIDTH <= 8
/** The values of a grid, and of lanes, that go with the pack at `place` of a vector. */
INLINE pack gridAt(const float *grid, size_t place) { return splat(grid[place / LANES]); }
INLINE pack lanesAt(const float *lanes, size_t place) { return load(lanes + place % LANES / WIDTH * WIDTH); }
/** Stores the floats of x that lie before the place `end`. A pack of one bin or less always lies there whole. */
INLINE void storeBefore(float *out, size_t place, size_t end, pack x) {
  (void)end;
  store(out + place, x);
}
#endif
