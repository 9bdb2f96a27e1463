import { asFloat64, routine } from "./routines.js";

export function sum(values: ArrayLike<number>): number {
  let total = 0;
  for (let i = 0; i < values.length; i++) total += values[i];
  return total;
}

export function dot(a: Float64Array, b: Float64Array): number {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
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

/** The sample standard deviation, with n - 1 in the denominator. */
export function standardDeviation(values: ArrayLike<number>): number {
  const mean = sum(values) / values.length;
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += (values[i] - mean) * (values[i] - mean);
  return Math.sqrt(squares / (values.length - 1));
}

/** 0, 1, …, count - 1 */
export function indices(count: number): Int32Array {
  const sequence = new Int32Array(count);
  for (let i = 0; i < count; i++) sequence[i] = i;
  return sequence;
}

const sortOrder = routine<[order: Int32Array, values: Float64Array]>("sortOrder", 1);

/** The indices that put `values`, none of them NaN, in rising order; ties keep their order. */
export function sortedOrder(values: ArrayLike<number>): Int32Array {
  const order = new Int32Array(values.length);
  sortOrder(order, asFloat64(values));
  return order;
}

/** Column `offset` of a table whose rows of `width` values lie one after another. */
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

/** The values at the indices `chosen`. */
export function pick(values: ArrayLike<number>, chosen: ArrayLike<number>): Float64Array {
  const picked = new Float64Array(chosen.length);
  for (let i = 0; i < chosen.length; i++) picked[i] = values[chosen[i]];
  return picked;
}

export function concatenate(parts: readonly ArrayLike<number>[]): Float64Array {
  const joined = new Float64Array(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    joined.set(part, at);
    at += part.length;
  }
  return joined;
}
