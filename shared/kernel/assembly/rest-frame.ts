// Look-ups in tables of the rest frame, where each point has a redshift of its own. A `stretch` is 1 + z. They work in
// float64, and round only what they write to a vector.
import { BIN } from "./math";

/** The leading bits of a positive float64 rise with its value. Dropping this many leaves 2048 keys to an octave. */
const KEY_SHIFT: i64 = 41;

@inline function keyOf(value: f64): i32 {
  return <i32>(reinterpret<i64>(value) >> KEY_SHIFT);
}

/** The bytes of the index of `count` rising, positive float64 nodes. */
export function nodeIndexBytes(nodes: usize, count: usize): usize {
  return 8 + 4 * <usize>(keyOf(load<f64>(nodes + 8 * (count - 1))) - keyOf(load<f64>(nodes)) + 1);
}

/** Writes int32 values: the first node's key, the last node's, and for each key the number of nodes with a lower one. */
export function indexNodes(index: usize, nodes: usize, count: usize): void {
  const first = keyOf(load<f64>(nodes)), last = keyOf(load<f64>(nodes + 8 * (count - 1)));
  store<i32>(index, first);
  store<i32>(index, last, 4);
  for (let key = first, node: usize = 0; key <= last; key++) {
    while (keyOf(load<f64>(nodes + 8 * node)) < key) node++;
    store<usize>(index + 4 * <usize>(key - first), node, 8);
  }
}

/** The number of nodes below `value`. Infinity must follow the last node. */
@inline function countBelow(index: usize, first: i32, last: i32, nodes: usize, value: f64): usize {
  let node = load<usize>(index + 4 * <usize>(min(max(keyOf(value), first), last) - first), 8);
  // The first step is taken without a branch, which would often be mispredicted.
  node += <usize>(load<f64>(nodes + 8 * node) < value);
  while (load<f64>(nodes + 8 * node) < value) node++;
  return node;
}

/**
 * out = a piecewise linear function at energy × stretch. `segments` has three float64 values for each number of nodes
 * that can lie below an energy: where the segment starts, the value there, and the slope.
 */
export function linearSegments(out: usize, energies: usize, stretches: usize, index: usize, nodes: usize, segments: usize, bins: usize): void {
  const first = load<i32>(index), last = load<i32>(index, 4);
  for (let lane: usize = 0; lane < 8; lane++) {
    const stretch = load<f64>(stretches + 8 * lane);
    for (let bin: usize = 0, to = out + 4 * lane; bin < bins; bin++, to += BIN) {
      const energy = load<f64>(energies + 8 * bin) * stretch;
      const segment = segments + 24 * countBelow(index, first, last, nodes, energy);
      store<f32>(to, <f32>(load<f64>(segment, 8) + load<f64>(segment, 16) * (energy - load<f64>(segment))));
    }
  }
}

/**
 * out = Σ weight × row at each energy × stretch, as float64, for two or four rows that are linear between the nodes. A row has
 * a float64 intercept and slope for each number of nodes that can lie below an energy. `rows` is the first's address.
 */
export function mixSegments(out: usize, energies: usize, stretch: f64, index: usize, nodes: usize, rows: usize, rowBytes: usize, weights: usize, terms: usize, count: usize): void {
  const first = load<i32>(index), last = load<i32>(index, 4);
  const a = v128.load64_splat(weights), b = v128.load64_splat(weights, 8);
  const c = v128.load64_splat(weights, 16), d = v128.load64_splat(weights, 24);
  for (const end = energies + 8 * count; energies < end; energies += 8, out += 8) {
    const energy = load<f64>(energies) * stretch;
    const at = rows + 16 * countBelow(index, first, last, nodes, energy);
    let line = f64x2.add(f64x2.mul(a, v128.load(at)), f64x2.mul(b, v128.load(at + rowBytes)));
    if (terms == 4)
      line = f64x2.add(line, f64x2.add(f64x2.mul(c, v128.load(at + 2 * rowBytes)), f64x2.mul(d, v128.load(at + 3 * rowBytes))));
    store<f64>(out, f64x2.extract_lane(line, 0) + f64x2.extract_lane(line, 1) * energy);
  }
}

/** One lane of out = the float64 value at each bin's lower edge (int32), less the value at the next edge. */
export function edgeDifferences(out: usize, lane: usize, atEdges: usize, lowerEdges: usize, bins: usize): void {
  for (let bin: usize = 0, to = out + 4 * lane; bin < bins; bin++, to += BIN) {
    const edge = atEdges + 8 * load<usize>(lowerEdges + 4 * bin);
    store<f32>(to, <f32>(load<f64>(edge) - load<f64>(edge, 8)));
  }
}

/**
 * out = each lane's values at the rising float64 `nodes`, interpolated linearly to position + shift, and constant beyond
 * the ends. Fastest when the positions rise.
 */
export function interpolateShifted(out: usize, positions: usize, shifts: usize, values: usize, nodes: usize, count: usize, bins: usize): void {
  for (let lane: usize = 0; lane < 8; lane++) {
    const shift = load<f64>(shifts + 8 * lane);
    let node: usize = 0, to = out + 4 * lane;
    for (let bin: usize = 0; bin < bins; ) {
      // Find the interval that ends at `node`.
      let position = load<f64>(positions + 8 * bin);
      while (node > 0 && position < load<f64>(nodes + 8 * (node - 1)) - shift) node--;
      while (node < count && position >= load<f64>(nodes + 8 * node) - shift) node++;
      const lo = node > 0 ? load<f64>(nodes + 8 * (node - 1)) - shift : -Infinity;
      const hi = node < count ? load<f64>(nodes + 8 * node) - shift : Infinity;
      const left = <f64>load<f32>(values + BIN * (node > 0 ? node - 1 : 0) + 4 * lane);
      const slope = (<f64>load<f32>(values + BIN * min(node, count - 1) + 4 * lane) - left) / (hi - lo);
      const origin = node > 0 ? lo : hi;
      do {
        store<f32>(to, <f32>(left + slope * (position - origin)));
        to += BIN;
        position = load<f64>(positions + 8 * ++bin);
      } while (bin < bins && position < hi && position >= lo);
    }
  }
}

/**
 * Adds factor × each of `boxes` values of x to the bins, spread evenly between that box's two `edges` / stretch. `bins`
 * has 24 bytes for each bin, in the order of their lower ends: the two ends as float64, and the bin's number as int32.
 * Infinity follows. `reaches` are nodes: for each bin, the highest end of it and those before it.
 */
export function addBoxes(out: usize, x: usize, factors: usize, stretches: usize, edges: usize, boxes: usize, index: usize, reaches: usize, bins: usize): void {
  const first = load<i32>(index), last = load<i32>(index, 4);
  for (let lane: usize = 0; lane < 8; lane++) {
    const stretch = load<f64>(stretches + 8 * lane), factor = load<f64>(factors + 8 * lane);
    if (!(stretch > 0)) continue;
    for (let box: usize = 0; box < boxes; box++) {
      const lo = load<f64>(edges + 8 * box) / stretch, hi = load<f64>(edges + 8 * box, 8) / stretch;
      const density = (factor * <f64>load<f32>(x + BIN * box + 4 * lane)) / (hi - lo);
      for (let bin = bins + 24 * countBelow(index, first, last, reaches, lo); load<f64>(bin) < hi; bin += 24) {
        const from = load<f64>(bin), to = load<f64>(bin, 8);
        if (to < lo) continue;
        const at = out + BIN * load<usize>(bin, 16) + 4 * lane;
        const sum = <f32>(<f64>load<f32>(at) + density * ((to < hi ? to : hi) - (from > lo ? from : lo)));
        store<f32>(at, abs(sum) < 2e-38 ? 0 : sum);
      }
    }
  }
}

/** sums += weight × row, for `count` float32 values of the row and float64 sums. An odd count takes one more. */
export function addRow(sums: usize, row: usize, weight: f64, count: usize): void {
  const weights = f64x2.splat(weight);
  for (const end = row + 4 * count; row < end; row += 8, sums += 16)
    v128.store(sums, f64x2.add(v128.load(sums), f64x2.mul(weights, f64x2.promote_low_f32x4(v128.load64_zero(row)))));
}

/**
 * One lane of out = the float64 `cells` rebinned to the bins from lo × stretch to hi × stretch: the sum of each cell
 * times its share inside the bin, which `isMean` divides by the sum of the shares. The cells' upper edges are the
 * indexed nodes, and their first lower edge comes just before those. `outside` has four float64 values: the energy
 * below which a bin's start gives the next value, and the energy from which it gives the last.
 */
export function rebinCells(out: usize, lane: usize, lo: usize, hi: usize, stretch: f64, index: usize, nodes: usize, cells: usize, count: usize, outside: usize, isMean: bool, bins: usize): void {
  const first = load<i32>(index), last = load<i32>(index, 4), edges = nodes - 8;
  const start = load<f64>(outside), end = load<f64>(outside, 16);
  for (let bin: usize = 0, at = out + 4 * lane; bin < bins; bin++, at += BIN) {
    const from = load<f64>(lo + 8 * bin) * stretch, to = load<f64>(hi + 8 * bin) * stretch;
    let total: f64 = 0, shares: f64 = 0;
    for (let cell = countBelow(index, first, last, nodes, from); cell < count && load<f64>(edges + 8 * cell) < to; cell++) {
      const ends = v128.load(edges + 8 * cell);
      const inside = f64x2.pmin(f64x2.pmax(ends, f64x2.splat(from)), f64x2.splat(to));
      const share = (f64x2.extract_lane(inside, 1) - f64x2.extract_lane(inside, 0)) / (f64x2.extract_lane(ends, 1) - f64x2.extract_lane(ends, 0));
      total += share * load<f64>(cells + 8 * cell);
      shares += share;
    }
    if (from < start) total = load<f64>(outside, 8);
    else if (shares == 0 || from >= end) total = load<f64>(outside, 24);
    else if (isMean) total /= shares;
    store<f32>(at, <f32>total);
  }
}
