// The response fold of assembly/fold.ts, with a whole block of rows in registers.
#pragma once

enum { BLOCK_ROWS = 8, BLOCK_SUMS = BLOCK_ROWS * LANES / WIDTH };

static void fold(Arguments *next) {
  float *out = address(next), *x = address(next);
  const uint32_t *layout = address(next);
  const float *allValues = address(next);
  const uint32_t *gates = address(next);
  const size_t parts = number(next), blocks = number(next);
  __builtin_memset(out, 0, sizeof(float) * blocks * BLOCK_ROWS * LANES);
  for (size_t part = 0; part < parts; part++) {
    const float *values = allValues + layout[1];
    const uint32_t *run = layout + 2;
    layout = run + 3 * layout[0];
    for (; gates[part] && run < layout; run += 3) {
      const float *bin = x + LANES * (size_t)run[1], *end = bin + LANES * run[2];
      pack sums[BLOCK_SUMS];
      UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++) sums[sum] = all(0);
      do {
        UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++) sums[sum] += foldInput(bin, sum) * foldElements(values, sum);
        values += BLOCK_ROWS;
        bin += LANES;
      } while (bin < end);
      float *rows = out + BLOCK_ROWS * LANES * (size_t)run[0];
      UNROLLED for (int sum = 0; sum < BLOCK_SUMS; sum++)
        store(rows + WIDTH * sum, load(rows + WIDTH * sum) + foldRows(sums[sum]));
    }
  }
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
