// The response fold of assembly/fold.ts, with a whole block of rows in registers. Each instruction set supplies
// foldInput and foldElements, which load the two factors of one sum, and orderTwoRows, which puts the finished sums of
// two rows into the order of a vector.
#pragma once

enum { BLOCK_ROWS = 8, BLOCK_SUMS = BLOCK_ROWS * LANES / WIDTH };

/** Multiplies one column. Each instruction set holds the block's sums in the order that takes it the fewest loads. */
#define FOLD_COLUMN(column, assign)                                                                                  \
  UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++)                                                                \
  sums[sum] assign foldInput(bin + LANES * (column), sum) * foldElements(values + BLOCK_ROWS * (column), sum)

INLINE void foldRun(float *rows, const float *bin, const float *values, size_t length) {
  pack sums[BLOCK_SUMS];
  // WebAssembly adds the first products to 0. The only difference is a -0, which the last addition below turns to 0.
  FOLD_COLUMN(0, =);
  for (; length > 4; length -= 4, bin += 4 * LANES, values += 4 * BLOCK_ROWS)
    UNROLLED for (int column = 1; column <= 4; column++) FOLD_COLUMN(column, +=);
  UNROLLED for (size_t column = 1; column < 4; column++)
    if (column < length) FOLD_COLUMN(column, +=);
  UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++) store(rows + WIDTH * sum, load(rows + WIDTH * sum) + sums[sum]);
}

static void fold(Arguments *args) {
  float *out = nextAddress(args), *x = nextAddress(args);
  const uint32_t *tile = nextAddress(args), *lastTile = tile + 3 * nextNumber(args);
  const size_t floats = nextNumber(args) * BLOCK_ROWS * LANES;
  __builtin_memset(out, 0, sizeof(float) * floats);
  for (; tile < lastTile; tile += 3) {
    if (!*(const uint32_t *)(args->memory + tile[0])) continue;
    const uint32_t *run = (const uint32_t *)(args->memory + tile[1]) + 1, *end = run + 3 * (size_t)run[-1];
    for (const float *values = (const float *)(args->memory + tile[2]); run < end; run += 3) {
      foldRun(out + BLOCK_ROWS * LANES * (size_t)run[0], x + LANES * (size_t)run[1], values, run[2]);
      values += BLOCK_ROWS * run[2];
    }
  }
  for (size_t at = 0; at < floats; at += 2 * LANES) orderTwoRows(out + at);
}

/**
 * The processor's peak rate, for benchmarks of the fold: `count` times 192 multiplications and as many additions of
 * floats, all in registers. The 12 packs are independent chains, enough to keep every arithmetic unit busy.
 */
static void multiplyAddPeak(Arguments *args) {
  float *lanes = nextAddress(args);
  const size_t steps = nextNumber(args) * (16 / WIDTH);
  const pack factor = lanesAt(lanes, 0);
  pack chains[12], total = splat(0);
  UNROLLED for (int chain = 0; chain < 12; chain++) chains[chain] = factor * splat(chain + 2);
  for (size_t step = 0; step < steps; step++) {
    UNROLLED for (int chain = 0; chain < 12; chain++) chains[chain] = chains[chain] * factor + factor;
  }
  UNROLLED for (int chain = 0; chain < 12; chain++) total += chains[chain];
  storeBefore(lanes, 0, LANES, total);
}
