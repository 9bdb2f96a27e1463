// The primitives that have a native form. Any other runs in WebAssembly, on the same memory.
#pragma once
#include "elementwise.h"
#include "fold.h"

#define NAMED(primitive) {#primitive, primitive}

#define ANY_WIDTH_PRIMITIVES                                                                                         \
  NAMED(add), NAMED(affine), NAMED(choose), {"exp", exponential}, NAMED(expOuter), NAMED(fold), NAMED(multiply),     \
      NAMED(multiplyAddPeak), NAMED(outer), NAMED(planck), NAMED(powerLawBins), NAMED(scale)

// These need a pack of at most one bin, so AVX-512 takes them from AVX2.
#if WIDTH <= 8
#include "image.h"
#include "normal.h"
#include "shapes.h"
#include "smooth.h"
#include "statistics.h"

#define BIN_BY_BIN_PRIMITIVES                                                                                        \
  NAMED(blur), NAMED(integrate), NAMED(interpolate), NAMED(logOnePlus), NAMED(mixRows), NAMED(normalBins),           \
      NAMED(poissonDeviance), NAMED(profiledDeviance), NAMED(splitSmooth), NAMED(squaredDistance),                   \
      NAMED(squaredRadii), NAMED(weightedSum)
#endif
