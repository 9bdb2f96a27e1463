// The primitives in which a bin of the result depends on several bins of the input: quadratures and tables.
#pragma once
#include "elementary.h"

static void integrate(Arguments *args) {
  float *out = nextAddress(args), *x = nextAddress(args);
  uint32_t *first = nextAddress(args), *count = nextAddress(args);
  float *allWeights = nextAddress(args), *lanes = nextAddress(args);
  const size_t bins = nextNumber(args);
  for (int lane = 0; lane < LANES; lane += WIDTH) {
    const pack factor = load(lanes + lane);
    const float *weights = allWeights;
    for (size_t bin = 0; bin < bins; bin++) {
      const float *nodes = x + LANES * (size_t)first[bin] + lane;
      const size_t length = count[bin];
      pack sum = load(nodes) * splat(weights[0]) + load(nodes + LANES) * splat(weights[1]);
      if (__builtin_expect(length > 2, 0))
        for (size_t node = 2; node < length; node++) sum += load(nodes + LANES * node) * splat(weights[node]);
      weights += length;
      store(out + LANES * bin + lane, flush(sum * factor));
    }
  }
}

static void interpolate(Arguments *args) {
  float *out = nextAddress(args), *grid = nextAddress(args), *shift = nextAddress(args), *table = nextAddress(args);
  const size_t nodes = nextNumber(args), end = LANES * nextNumber(args);
  const pack last = splat(nodes - 1), lastButOne = splat(nodes - 2);
  for (size_t i = 0; i < end; i += WIDTH) {
    const pack position = pmin(last, pmax(splat(0), gridAt(grid, i) + lanesAt(shift, i)));
    const bits node = toInteger(pmin(lastButOne, position));
    pack left = {0}, right = {0};
    UNROLLED for (int lane = 0; lane < WIDTH; lane++) {
      const float *entry = table + LANES * (size_t)node[lane] + i % LANES + lane;
      left[lane] = entry[0];
      right[lane] = entry[LANES];
    }
    store(out + i, left + (position - toFloat(node)) * (right - left));
  }
}

INLINE void transpose(pack rows[WIDTH]) {
  UNROLLED for (int size = 1; size < WIDTH; size *= 2) {
    pack zipped[WIDTH];
    UNROLLED for (int k = 0; k < WIDTH / 2; k++) zip(rows[k], rows[k + WIDTH / 2], zipped + 2 * k, zipped + 2 * k + 1);
    UNROLLED for (int k = 0; k < WIDTH; k++) rows[k] = zipped[k];
  }
}

/** Rows are padded to a multiple of this many bins. */
enum { MIX_BINS = 64, MIX_PACKS = MIX_BINS / WIDTH };

static void mixRows(Arguments *args) {
  float *out = nextAddress(args);
  const uint32_t *rows = nextAddress(args);
  const float *weights = nextAddress(args);
  const size_t terms = nextNumber(args), bins = nextNumber(args);
  for (size_t bin = 0; bin < bins; bin += MIX_BINS) {
    pack byLane[LANES][MIX_PACKS];
    for (size_t lane = 0; lane < LANES; lane++) {
      pack sums[MIX_PACKS];
      UNROLLED for (int k = 0; k < MIX_PACKS; k++) sums[k] = splat(0);
      for (size_t term = lane * terms; term < (lane + 1) * terms; term++) {
        const float *row = (const float *)(args->memory + rows[term]) + bin;
        UNROLLED for (int k = 0; k < MIX_PACKS; k++) sums[k] += load(row + WIDTH * k) * splat(weights[term]);
      }
      UNROLLED for (int k = 0; k < MIX_PACKS; k++) byLane[lane][k] = sums[k];
    }
    for (int k = 0; k < MIX_PACKS; k++) {
      for (int lane = 0; lane < LANES; lane += WIDTH) {
        pack tile[WIDTH];
        UNROLLED for (int j = 0; j < WIDTH; j++) tile[j] = byLane[lane + j][k];
        transpose(tile);
        UNROLLED for (int j = 0; j < WIDTH; j++) store(out + LANES * (bin + WIDTH * k + j) + lane, flush(tile[j]));
      }
    }
  }
}
