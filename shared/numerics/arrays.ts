export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

/** Math.min and Math.max for arrays too long to spread. */
export function extent(values: ArrayLike<number>): [min: number, max: number] {
  let min = Infinity;
  let max = -Infinity;
  for (let i = 0; i < values.length; i++) {
    if (values[i] < min) min = values[i];
    if (values[i] > max) max = values[i];
  }
  return [min, max];
}

export function standardDeviation(values: ArrayLike<number>): number {
  const mean = sum(values) / values.length;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - mean) * (values[i] - mean);
  return Math.sqrt(squares / (values.length - 1));
}

export function indices(count: number): Int32Array {
  const all = new Int32Array(count);
  for (let i = 0; i < count; i++) all[i] = i;
  return all;
}

/** From this length on, a radix sort is the faster. */
const LONG = 600;

/** By the bits of the values' float32 roundings, which leaves only near ties to compare. */
function radixOrder(values: ArrayLike<number>): Int32Array {
  const { length } = values;
  const rounded = new Float32Array(values);
  const keys = new Int32Array(rounded.buffer);
  const starts = new Int32Array(4 * 256);
  for (let i = 0; i < length; i++) {
    const key = (keys[i] = rounded[i] === 0 ? 1 << 31 : keys[i] ^ ((keys[i] >> 31) | (1 << 31)));
    for (let byte = 0; byte < 4; byte++) starts[256 * byte + ((key >>> (8 * byte)) & 255)]++;
  }
  let order: Int32Array = indices(length);
  let next: Int32Array = new Int32Array(length);
  for (let byte = 0; byte < 4; byte++) {
    for (let digit = 256 * byte, total = 0; digit < 256 * (byte + 1); digit++) {
      total += starts[digit];
      starts[digit] = total - starts[digit];
    }
    for (let i = 0; i < length; i++) next[starts[256 * byte + ((keys[order[i]] >>> (8 * byte)) & 255)]++] = order[i];
    [order, next] = [next, order];
  }
  for (let first = 0, end = 1; first < length; first = end++) {
    while (end < length && keys[order[end]] === keys[order[first]]) end++;
    if (end - first > 1) order.subarray(first, end).sort((a, b) => values[a] - values[b] || a - b);
  }
  return order;
}

/** The indices that put `values`, none of them NaN, in rising order; ties keep their order. */
export function sortedOrder(values: ArrayLike<number>): Int32Array {
  if (values.length >= LONG) return radixOrder(values);
  // A plain sort and a search for each value are several times faster than a sort with a comparison function.
  const sorted = new Float64Array(values).sort();
  const taken = new Int32Array(values.length);
  const order = new Int32Array(values.length);
  for (let i = 0; i < values.length; i++) {
    const first = countBelow(sorted, values[i]);
    order[first + taken[first]++] = i;
  }
  return order;
}

/** One position of every row. */
export function columnOfRows(rows: Float64Array, width: number, offset: number): Float64Array {
  const column = new Float64Array(rows.length / width);
  for (let row = 0; row < column.length; row++) column[row] = rows[row * width + offset];
  return column;
}

/** How many of the rising `values` lie below `limit`. */
export function countBelow(values: ArrayLike<number>, limit: number): number {
  let low = 0;
  let high = values.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (values[middle] < limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function pick(values: ArrayLike<number>, chosen: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(chosen.length);
  for (let i = 0; i < chosen.length; i++) picked[i] = values[chosen[i]];
  return picked;
}

export function concatenate(parts: readonly ArrayLike<number>[]): Float64Array {
  const whole = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}
