// The fold's input, as in assembly/smooth.ts.
#pragma once
#include "elementary.h"

enum { NODES = 6, BIN_PACKS = LANES / WIDTH };

/** Runs a statement for each pack of a bin, with `lane` as the first of its lanes. */
#define FOR_BIN(statement) UNROLLED for (int own = 0, lane = 0; own < BIN_PACKS; own++, lane += WIDTH) statement

typedef struct {
  pack least, total;
} Summary;

INLINE pack weighed(pack x, float weight, Summary *summary) {
  const pack counts = x * all(weight);
  summary->least = pmin(summary->least, counts);
  summary->total += magnitude(counts);
  return flushBelow(counts, 2e-20);
}

INLINE bits isSmoothIn(const float *x, size_t length, const uint32_t *nodes, const float *basis, pack limit) {
  pack atNodes[NODES];
  UNROLLED for (int k = 0; k < NODES; k++) atNodes[k] = load(x + LANES * nodes[k]);
  bits isSmooth = ~(bits){0};
  for (size_t bin = 0; bin < length; bin++, basis += NODES) {
    pack left = atNodes[0] * all(basis[0]), right = atNodes[NODES / 2] * all(basis[NODES / 2]);
    UNROLLED for (int k = 1; k < NODES / 2; k++) {
      left += atNodes[k] * all(basis[k]);
      right += atNodes[NODES / 2 + k] * all(basis[NODES / 2 + k]);
    }
    const pack guess = left + right;
    isSmooth &= magnitude(load(x + LANES * bin) - guess) <= guess * limit;
  }
  return isSmooth;
}

static void splitSmooth(Arguments *next) {
  float *open = address(next), *gated = address(next), *summary = address(next);
  uint32_t *gates = address(next);
  const float *x = address(next);
  const uint32_t *stretch = address(next);
  const float *weights = address(next), *basis = address(next);
  const pack limit = all(*basis++);
  Summary seen[BIN_PACKS];
  FOR_BIN(seen[own] = ((Summary){all(0), all(0)}));
  for (;; stretch += 2 + NODES) {
    for (size_t bin = stretch[0]; bin > 0; bin--, x += LANES, open += LANES, weights++)
      FOR_BIN(store(open + lane, weighed(load(x + lane), *weights, seen + own)));
    const size_t length = stretch[1];
    if (length == 0) break;
    const uint32_t *nodes = stretch + 2;
    bits isSmooth[BIN_PACKS], isRough = {0};
    FOR_BIN(isRough |= ~(isSmooth[own] = isSmoothIn(x + lane, length, nodes, basis, limit)));
    for (int k = 0; k < NODES; k++, open += LANES, weights++)
      FOR_BIN(store(open + lane, weighed(where(isSmooth[own], load(x + LANES * nodes[k] + lane)), *weights, seen + own)));
    const int isOpen = *gates++ = any(isRough) != 0;
    for (size_t bin = 0, i = 0; isOpen && bin < length; bin++, i += LANES)
      FOR_BIN(store(gated + i + lane, weighed(where(~isSmooth[own], load(x + i + lane)), weights[bin], seen + own)));
    x += LANES * length;
    gated += LANES * length;
    weights += length;
    basis += NODES * length;
  }
  FOR_BIN(store(summary + lane, seen[own].least));
  FOR_BIN(store(summary + LANES + lane, seen[own].total));
}
