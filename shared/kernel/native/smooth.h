// The fold's input, as in assembly/smooth.ts.
#pragma once
#include "elementary.h"

#define MIN_FOLD_INPUT 2e-20

enum { NODES = 6, BIN_PACKS = LANES / WIDTH };

/** Runs a statement for each pack of a bin, with `part` as the pack's index and `lane` as its first lane. */
#define FOR_BIN(statement) UNROLLED for (int part = 0, lane = 0; part < BIN_PACKS; part++, lane += WIDTH) statement

typedef struct {
  pack minimum, total;
} Summary;

INLINE pack weighted(pack x, float weight, Summary *summary) {
  const pack counts = x * splat(weight);
  summary->minimum = pmin(summary->minimum, counts);
  summary->total += magnitude(counts);
  return flushBelow(counts, MIN_FOLD_INPUT);
}

INLINE bits isSmoothIn(const float *x, size_t length, const uint32_t *nodes, const float *basis, pack limit) {
  pack atNodes[NODES];
  UNROLLED for (int k = 0; k < NODES; k++) atNodes[k] = load(x + LANES * nodes[k]);
  bits isSmooth = ~(bits){0};
  for (size_t bin = 0; bin < length; bin++, basis += NODES) {
    pack left = atNodes[0] * splat(basis[0]), right = atNodes[NODES / 2] * splat(basis[NODES / 2]);
    UNROLLED for (int k = 1; k < NODES / 2; k++) {
      left += atNodes[k] * splat(basis[k]);
      right += atNodes[NODES / 2 + k] * splat(basis[NODES / 2 + k]);
    }
    const pack interpolated = left + right;
    isSmooth &= magnitude(load(x + LANES * bin) - interpolated) <= interpolated * limit;
  }
  return isSmooth;
}

static void splitSmooth(Arguments *args) {
  float *open = nextAddress(args), *gated = nextAddress(args), *summary = nextAddress(args);
  uint32_t *gates = nextAddress(args);
  const float *x = nextAddress(args);
  const uint32_t *stretch = nextAddress(args);
  const float *weights = nextAddress(args), *basis = nextAddress(args);
  const pack limit = splat(*basis++);
  Summary summaries[BIN_PACKS];
  FOR_BIN(summaries[part] = ((Summary){splat(0), splat(0)}));
  for (;; stretch += 2 + NODES) {
    for (size_t bin = stretch[0]; bin > 0; bin--, x += LANES, open += LANES, weights++)
      FOR_BIN(store(open + lane, weighted(load(x + lane), *weights, summaries + part)));
    const size_t length = stretch[1];
    if (length == 0) break;
    const uint32_t *nodes = stretch + 2;
    bits isSmooth[BIN_PACKS], isRough = {0};
    FOR_BIN(isRough |= ~(isSmooth[part] = isSmoothIn(x + lane, length, nodes, basis, limit)));
    for (int k = 0; k < NODES; k++, open += LANES, weights++)
      FOR_BIN(store(open + lane,
                    weighted(masked(isSmooth[part], load(x + LANES * nodes[k] + lane)), *weights, summaries + part)));
    const int isOpen = *gates++ = any(isRough) != 0;
    for (size_t bin = 0, i = 0; isOpen && bin < length; bin++, i += LANES)
      FOR_BIN(store(gated + i + lane,
                    weighted(masked(~isSmooth[part], load(x + i + lane)), weights[bin], summaries + part)));
    x += LANES * length;
    gated += LANES * length;
    weights += length;
    basis += NODES * length;
  }
  FOR_BIN(store(summary + lane, summaries[part].minimum));
  FOR_BIN(store(summary + LANES + lane, summaries[part].total));
}
