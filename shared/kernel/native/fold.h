// The response fold of assembly/fold.ts, with a whole block of rows in registers.
#pragma once

enum { BLOCK_ROWS = 8, BLOCK_SUMS = BLOCK_ROWS * LANES / WIDTH };

/** Multiplies one column. Each instruction set holds the block's sums in the order that takes it the fewest loads. */
#define FOLD_COLUMN(column, assign)                                                                                  \
  UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++)                                                                \
  sums[sum] assign foldInput(bin + LANES * (column), sum) * foldElements(values + BLOCK_ROWS * (column), sum)

INLINE void foldRun(float *rows, const float *bin, const float *values, size_t length) {
  pack sums[BLOCK_SUMS];
  // WebAssembly adds these to 0. That changes only a -0, which the last addition below turns to 0 as well.
  FOLD_COLUMN(0, =);
  for (; length > 4; length -= 4, bin += 4 * LANES, values += 4 * BLOCK_ROWS)
    UNROLLED for (int column = 1; column <= 4; column++) FOLD_COLUMN(column, +=);
  UNROLLED for (size_t column = 1; column < 4; column++)
    if (column < length) FOLD_COLUMN(column, +=);
  UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++) store(rows + WIDTH * sum, load(rows + WIDTH * sum) + sums[sum]);
}

static void fold(Arguments *next) {
  float *out = address(next), *x = address(next);
  const uint32_t *tile = address(next), *lastTile = tile + 3 * number(next);
  const size_t floats = number(next) * BLOCK_ROWS * LANES;
  __builtin_memset(out, 0, sizeof(float) * floats);
  for (; tile < lastTile; tile += 3) {
    if (!*(const uint32_t *)(next->memory + tile[0])) continue;
    const uint32_t *run = (const uint32_t *)(next->memory + tile[1]) + 1, *end = run + 3 * (size_t)run[-1];
    for (const float *values = (const float *)(next->memory + tile[2]); run < end; run += 3) {
      foldRun(out + BLOCK_ROWS * LANES * (size_t)run[0], x + LANES * (size_t)run[1], values, run[2]);
      values += BLOCK_ROWS * run[2];
    }
  }
  for (size_t at = 0; at < floats; at += 2 * LANES) orderTwoRows(out + at);
}

/**
 * What the fold is measured against: `count` times 192 multiplications and as many additions of floats, all in
 * registers. Each of 12 packs is a chain of its own, enough to keep every arithmetic unit busy.
 */
static void multiplyAddPeak(Arguments *next) {
  float *lanes = address(next);
  const size_t steps = number(next) * (16 / WIDTH);
  const pack factor = lanesAt(lanes, 0);
  pack chains[12], total = all(0);
  UNROLLED for (int chain = 0; chain < 12; chain++) chains[chain] = factor * all(chain + 2);
  for (size_t step = 0; step < steps; step++) {
    UNROLLED for (int chain = 0; chain < 12; chain++) chains[chain] = chains[chain] * factor + factor;
  }
  UNROLLED for (int chain = 0; chain < 12; chain++) total += chains[chain];
  storeBefore(lanes, 0, LANES, total);
}
