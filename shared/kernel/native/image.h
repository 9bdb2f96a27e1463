// The primitives of assembly/image.ts.
#pragma once
#include "elementwise.h"
#include "statistics.h"

#define MIN_PIXEL_VALUE 2e-20

static void squaredRadii(Arguments *args) {
  float *out = nextAddress(args), *lanes = nextAddress(args);
  const size_t width = nextNumber(args), height = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    // The centre's column and row, each as a whole number and a remainder, then a, b, c and d.
    pack parameters[8];
    for (int k = 0; k < 8; k++) parameters[k] = load(lanes + LANES * k + lane);
    float *to = out + lane;
    for (size_t row = 0; row < height; row++) {
      const pack dy = splat(row) - parameters[2] - parameters[3];
      const pack alongY = parameters[5] * dy, acrossY = parameters[7] * dy;
      pack wholeDx = -parameters[0];
      for (size_t column = 0; column < width; column++, to += LANES, wholeDx += splat(1)) {
        const pack dx = wholeDx - parameters[1];
        const pack along = parameters[4] * dx + alongY, across = parameters[6] * dx + acrossY;
        store(to, flushBelow(square(along) + square(across), MIN_PIXEL_VALUE));
      }
    }
  }
}

INLINE pack logOnePlusOf(pack x) {
  const pack r = x + splat(1);
  const bits k = exponentOf(r);
  const pack offset = blend(k == 0, x, mantissaOf(r, k) - splat(1));
  const pack f = offset / (offset + splat(2));
  const pack f2 = f * flushBelow(f, 1e-10);
  const pack series = ((splat(0.299251948) * f2 + splat(0.399748194)) * f2 + splat(0.666668156)) * f2 + splat(2);
  return toFloat(k) * splat(0.693147181) + f * series + (x - x);
}

static void logOnePlus(Arguments *args) {
  float *x = nextAddress(args);
  FILL(x, nextNumber(args), logOnePlusOf(load(x + i)));
}

static void weightedSum(Arguments *args) {
  double *out = nextAddress(args);
  float *summary = nextAddress(args), *x = nextAddress(args), *grid = nextAddress(args);
  const size_t bins = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    Sums sums = {{0}, {0}};
    pack minimum = splat(0), total = splat(0);
    for (size_t bin = 0; bin < bins; bin++) {
      const pack value = flushBelow(load(x + LANES * bin + lane), MIN_PIXEL_VALUE);
      minimum = pmin(minimum, value);
      total += magnitude(value);
      store(x + LANES * bin + lane, value);
      accumulate(&sums, value * splat(grid[bin]));
    }
    storeSums(out + lane, sums);
    store(summary + lane, minimum);
    store(summary + LANES + lane, total);
  }
}

/** The list of places is padded to a multiple of this many. */
enum { BLUR_PLACES = 8, BLUR_SUMS = BLUR_PLACES * LANES / WIDTH };

static void blur(Arguments *args) {
  float *out = nextAddress(args), *x = nextAddress(args);
  int32_t *places = nextAddress(args), *offsets = nextAddress(args);
  float *weights = nextAddress(args);
  const size_t taps = nextNumber(args), count = nextNumber(args);
  for (size_t first = 0; first < count; first += BLUR_PLACES) {
    pack sums[BLUR_SUMS];
    UNROLLED for (int k = 0; k < BLUR_SUMS; k++) sums[k] = splat(0);
    for (size_t tap = 0; tap < taps; tap++) {
      const float *shifted = x + LANES * (ptrdiff_t)offsets[tap];
      UNROLLED for (int k = 0; k < BLUR_SUMS; k++) {
        const ptrdiff_t place = places[first + k * WIDTH / LANES];
        sums[k] += load(shifted + LANES * place + k * WIDTH % LANES) * splat(weights[tap]);
      }
    }
    UNROLLED for (int k = 0; k < BLUR_SUMS; k++) store(out + LANES * first + WIDTH * k, sums[k]);
  }
}
