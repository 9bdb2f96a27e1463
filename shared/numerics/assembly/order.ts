// Sorting, and quantiles. With JavaScript's `sort` and a comparison function instead, a fit takes longer.
import { Doubles, doubles, Ints, ints } from "./arrays";

/** The indices that put `values`, none of them NaN, in rising order; ties keep their order. A radix sort. */
export function sortOrder(order: Ints, values: Doubles): void {
  const length = order.length, keys = new StaticArray<u64>(length), starts = ints(8 * 256);
  if (length == 0) return;
  for (let i = 0; i < length; i++) {
    // As unsigned numbers, these bits are in the order of the values. Adding 0 turns -0 into 0, so the two tie.
    const bits = reinterpret<i64>(values[i] + 0);
    let key = <u64>(bits ^ ((bits >> 63) | i64.MIN_VALUE));
    keys[i] = key;
    order[i] = i;
    for (let at = 0; at < 8 * 256; at += 256, key >>= 8) starts[at + <u8>key]++;
  }
  let from = order, to = ints(length);
  for (let byte = 0; byte < 8; byte++) {
    const at = 256 * byte, shift = <u64>(8 * byte);
    // A byte that is the same in all keys needs no pass.
    if (starts[at + <u8>(keys[0] >> shift)] == length) continue;
    for (let digit = at, total = 0; digit < at + 256; digit++) {
      const count = starts[digit];
      starts[digit] = total;
      total += count;
    }
    for (let i = 0; i < length; i++) {
      const index = from[i], digit = at + <u8>(keys[index] >> shift), place = starts[digit];
      to[place] = index;
      starts[digit] = place + 1;
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  if (from != order) for (let i = 0; i < length; i++) order[i] = from[i];
}

/** Overwrites the probabilities in `quantiles` with the quantiles. ../weighted.ts has the definition. */
export function weightedQuantiles(quantiles: Doubles, values: Doubles, weights: Doubles): void {
  let maxWeight: f64 = 0, count = 0;
  for (let i = 0; i < values.length; i++) if (weights[i] > maxWeight) maxWeight = weights[i];
  // Most points of a long run have next to no weight, and sorting them would be most of the work.
  for (let i = 0; i < values.length; i++) {
    if (!(weights[i] > 1e-12 * maxWeight)) continue;
    values[count] = values[i];
    weights[count++] = weights[i];
  }
  if (count == 0) {
    quantiles.fill(NaN);
    return;
  }
  const order = ints(count), position = doubles(count);
  sortOrder(order, values);
  let total: f64 = 0;
  for (let rank = 0; rank < count; rank++) {
    position[rank] = total + weights[order[rank]] / 2;
    total += weights[order[rank]];
  }
  for (let k = 0; k < quantiles.length; k++) {
    const targetWeight = quantiles[k] * total;
    let above = 0;
    for (let high = count; above < high; ) {
      const middle = (above + high) >>> 1;
      if (position[middle] < targetWeight) above = middle + 1;
      else high = middle;
    }
    let value = values[order[max(0, above - 1)]];
    if (above > 0 && above < count)
      value += (targetWeight - position[above - 1]) / (position[above] - position[above - 1]) * (values[order[above]] - value);
    quantiles[k] = value;
  }
}
