// The primitives in which each bin stands alone.
#pragma once
#include "elementary.h"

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

/** The same, with a `shortcut` that equals `value` wherever the mask `isUnusual` is clear. */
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

static void outer(Arguments *next) {
  float *out = address(next), *grid = address(next), *lanes = address(next);
  FILL(out, number(next), flush(product(grid, lanes, i)));
}

static void expOuter(Arguments *next) {
  float *out = address(next), *grid = address(next), *lanes = address(next);
  FILL(out, number(next), expOf(product(grid, lanes, i)));
}

static void exponential(Arguments *next) {
  float *out = address(next), *x = address(next);
  FILL(out, number(next), expOf(load(x + i)));
}

static void add(Arguments *next) {
  float *out = address(next), *a = address(next), *b = address(next);
  FILL(out, number(next), flush(load(a + i) + load(b + i)));
}

static void multiply(Arguments *next) {
  float *out = address(next), *a = address(next), *b = address(next);
  FILL(out, number(next), flush(load(a + i) * load(b + i)));
}

static void scale(Arguments *next) {
  float *out = address(next), *x = address(next), *grid = address(next), *lanes = address(next);
  FILL(out, number(next), flush(load(x + i) * gridAt(grid, i) * lanesAt(lanes, i)));
}

static void affine(Arguments *next) {
  float *out = address(next), *x = address(next), *factor = address(next), *offset = address(next);
  FILL(out, number(next), flush(load(x + i) * lanesAt(factor, i) + lanesAt(offset, i)));
}

static void choose(Arguments *next) {
  float *out = address(next), *grid = address(next), *limit = address(next);
  float *below = address(next), *above = address(next);
  FILL(out, number(next), either(gridAt(grid, i) < lanesAt(limit, i), load(below + i), load(above + i)));
}

static void powerLawBins(Arguments *next) {
  float *out = address(next), *logLo = address(next), *logRatio = address(next);
  float *slope = address(next), *norm = address(next);
#define POWER_LAW(exprelOf)                                                                                          \
  flush(expOf(product(logLo, slope, i)) * (exprelOf(product(logRatio, slope, i)) * product(logRatio, norm, i)))
  FILL_WITH_SHORTCUT(out, number(next), isFarFromZero(product(logRatio, slope, i)), POWER_LAW(exprelNearZero),
                     POWER_LAW(exprel));
}

INLINE pack planckFarFromZero(pack energy, pack x) { return flush(energy * x / (expOf(x) - all(1))); }

INLINE pack planckOf(pack energy, pack x) {
  const bits isFar = isFarFromZero(x);
  return flush(either(isFar, energy * x, energy) / either(isFar, expOf(x) - all(1), exprelNearZero(x)));
}

static void planck(Arguments *next) {
  float *out = address(next), *grid = address(next), *lanes = address(next);
  FILL_WITH_SHORTCUT(out, number(next), ~isFarFromZero(product(grid, lanes, i)),
                     planckFarFromZero(gridAt(grid, i), product(grid, lanes, i)),
                     planckOf(gridAt(grid, i), product(grid, lanes, i)));
}
