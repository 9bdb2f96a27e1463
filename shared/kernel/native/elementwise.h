// The primitives in which each bin of the result depends only on the same bin of the inputs.
#pragma once
#include "elementary.h"

/** How many packs are computed side by side. */
#ifndef GROUP
#define GROUP 4
#endif

/** Within a loop over `group`: runs a statement for each of its packs, with `i` as the place. */
#define FOR_GROUP(statement)                                                                                         \
  UNROLLED for (size_t member = 0, i = group; member < GROUP; member++, i += WIDTH) statement

/** A group's values are all formed before any is stored, so that their long chains of operations can overlap. */
#define STORE_GROUP(out, value)                                                                                      \
  do {                                                                                                               \
    pack values[GROUP];                                                                                              \
    FOR_GROUP(values[member] = (value));                                                                             \
    FOR_GROUP(store(out + i, values[member]));                                                                       \
  } while (0)

#define STORE_REST(out, from, end, value)                                                                            \
  for (size_t i = (from); i < (end); i += WIDTH) storeBefore(out, i, end, value)

/** Sets each pack of `out` to `value`, an expression in the place `i`. */
#define FILL(out, bins, value)                                                                                       \
  do {                                                                                                               \
    const size_t end = LANES * (bins);                                                                               \
    size_t group = 0;                                                                                                \
    for (; group + GROUP * WIDTH <= end; group += GROUP * WIDTH) STORE_GROUP(out, value);                            \
    STORE_REST(out, group, end, value);                                                                              \
  } while (0)

/** Like FILL, with a cheaper `shortcut` that equals `value` wherever the mask `isUnusual` is clear. */
#define FILL_WITH_SHORTCUT(out, bins, isUnusual, shortcut, value)                                                    \
  do {                                                                                                               \
    const size_t end = LANES * (bins);                                                                               \
    size_t group = 0;                                                                                                \
    for (; group + GROUP * WIDTH <= end; group += GROUP * WIDTH) {                                                   \
      bits unusual = {0};                                                                                            \
      FOR_GROUP(unusual |= (isUnusual));                                                                             \
      if (any(unusual)) STORE_GROUP(out, value);                                                                     \
      else STORE_GROUP(out, shortcut);                                                                               \
    }                                                                                                                \
    STORE_REST(out, group, end, value);                                                                              \
  } while (0)

INLINE pack product(const float *grid, const float *lanes, size_t place) {
  return gridAt(grid, place) * lanesAt(lanes, place);
}

static void outer(Arguments *args) {
  float *out = nextAddress(args), *grid = nextAddress(args), *lanes = nextAddress(args);
  FILL(out, nextNumber(args), flush(product(grid, lanes, i)));
}

static void expOuter(Arguments *args) {
  float *out = nextAddress(args), *grid = nextAddress(args), *lanes = nextAddress(args);
  FILL(out, nextNumber(args), expOf(product(grid, lanes, i)));
}

static void exponential(Arguments *args) {
  float *out = nextAddress(args), *x = nextAddress(args);
  FILL(out, nextNumber(args), expOf(load(x + i)));
}

static void add(Arguments *args) {
  float *out = nextAddress(args), *a = nextAddress(args), *b = nextAddress(args);
  FILL(out, nextNumber(args), flush(load(a + i) + load(b + i)));
}

static void multiply(Arguments *args) {
  float *out = nextAddress(args), *a = nextAddress(args), *b = nextAddress(args);
  FILL(out, nextNumber(args), flush(load(a + i) * load(b + i)));
}

static void scale(Arguments *args) {
  float *out = nextAddress(args), *x = nextAddress(args), *grid = nextAddress(args), *lanes = nextAddress(args);
  FILL(out, nextNumber(args), flush(load(x + i) * gridAt(grid, i) * lanesAt(lanes, i)));
}

static void affine(Arguments *args) {
  float *out = nextAddress(args), *x = nextAddress(args), *factor = nextAddress(args), *offset = nextAddress(args);
  FILL(out, nextNumber(args), flush(load(x + i) * lanesAt(factor, i) + lanesAt(offset, i)));
}

static void choose(Arguments *args) {
  float *out = nextAddress(args), *grid = nextAddress(args), *limit = nextAddress(args);
  float *below = nextAddress(args), *above = nextAddress(args);
  FILL(out, nextNumber(args), blend(gridAt(grid, i) < lanesAt(limit, i), load(below + i), load(above + i)));
}

static void powerLawBins(Arguments *args) {
  float *out = nextAddress(args), *logLo = nextAddress(args), *logRatio = nextAddress(args);
  float *slope = nextAddress(args), *norm = nextAddress(args);
#define POWER_LAW(exprelOf)                                                                                          \
  flush(expOf(product(logLo, slope, i)) * (exprelOf(product(logRatio, slope, i)) * product(logRatio, norm, i)))
  FILL_WITH_SHORTCUT(out, nextNumber(args), isFarFromZero(product(logRatio, slope, i)), POWER_LAW(exprelNearZero),
                     POWER_LAW(exprel));
}

INLINE pack planckFarFromZero(pack energy, pack x) { return flush(energy * x / (expOf(x) - splat(1))); }

INLINE pack planckOf(pack energy, pack x) {
  const bits isFar = isFarFromZero(x);
  return flush(blend(isFar, energy * x, energy) / blend(isFar, expOf(x) - splat(1), exprelNearZero(x)));
}

static void planck(Arguments *args) {
  float *out = nextAddress(args), *grid = nextAddress(args), *lanes = nextAddress(args);
  FILL_WITH_SHORTCUT(out, nextNumber(args), ~isFarFromZero(product(grid, lanes, i)),
                     planckFarFromZero(gridAt(grid, i), product(grid, lanes, i)),
                     planckOf(gridAt(grid, i), product(grid, lanes, i)));
}
