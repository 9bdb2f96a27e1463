// The primitives of assembly/image.ts.
#pragma once
#include "elementwise.h"
#include "statistics.h"

#define SMALLEST_PIXEL 2e-20

static void squaredRadii(Arguments *next) {
  float *out = address(next), *lanes = address(next);
  const size_t width = number(next), height = number(next);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    pack own[8];
    for (int k = 0; k < 8; k++) own[k] = load(lanes + LANES * k + lane);
    float *to = out + lane;
    for (size_t row = 0; row < height; row++) {
      const pack dy = all(row) - own[2] - own[3];
      const pack alongY = own[5] * dy, acrossY = own[7] * dy;
      pack whole = -own[0];
      for (size_t column = 0; column < width; column++, to += LANES, whole += all(1)) {
        const pack dx = whole - own[1];
        store(to, flushBelow(square(own[4] * dx + alongY) + square(own[6] * dx + acrossY), SMALLEST_PIXEL));
      }
    }
  }
}

INLINE pack logOnePlusOf(pack x) {
  const pack r = x + all(1);
  const bits k = exponentOf(r);
  const pack offset = either(k == 0, x, mantissaOf(r, k) - all(1));
  const pack f = offset / (offset + all(2));
  const pack f2 = f * flushBelow(f, 1e-10);
  const pack series = ((all(0.299251948) * f2 + all(0.399748194)) * f2 + all(0.666668156)) * f2 + all(2);
  return toFloat(k) * all(0.693147181) + f * series + (x - x);
}

static void logOnePlus(Arguments *next) {
  float *x = address(next);
  FILL(x, number(next), logOnePlusOf(load(x + i)));
}

static void weightedSum(Arguments *next) {
  double *out = address(next);
  float *summary = address(next), *x = address(next), *grid = address(next);
  const size_t bins = number(next);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    Sums sums = {{0}, {0}};
    pack least = all(0), total = all(0);
    for (size_t bin = 0; bin < bins; bin++) {
      const pack value = flushBelow(load(x + LANES * bin + lane), SMALLEST_PIXEL);
      least = pmin(least, value);
      total += magnitude(value);
      store(x + LANES * bin + lane, value);
      accumulate(&sums, value * all(grid[bin]));
    }
    storeSums(out + lane, sums);
    store(summary + lane, least);
    store(summary + LANES + lane, total);
  }
}

/** The list of places is padded to a multiple of this many. */
enum { BLUR_PLACES = 8, BLUR_SUMS = BLUR_PLACES * LANES / WIDTH };

static void blur(Arguments *next) {
  float *out = address(next), *x = address(next);
  int32_t *places = address(next), *offsets = address(next);
  float *weights = address(next);
  const size_t taps = number(next), count = number(next);
  for (size_t first = 0; first < count; first += BLUR_PLACES) {
    pack sums[BLUR_SUMS];
    UNROLLED for (int k = 0; k < BLUR_SUMS; k++) sums[k] = all(0);
    for (size_t tap = 0; tap < taps; tap++) {
      const float *shifted = x + LANES * (ptrdiff_t)offsets[tap];
      UNROLLED for (int k = 0; k < BLUR_SUMS; k++) {
        const ptrdiff_t place = places[first + k * WIDTH / LANES];
        sums[k] += load(shifted + LANES * place + k * WIDTH % LANES) * all(weights[tap]);
      }
    }
    UNROLLED for (int k = 0; k < BLUR_SUMS; k++) store(out + LANES * first + WIDTH * k, sums[k]);
  }
}
