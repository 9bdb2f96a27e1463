// Runs each native primitive beside its WebAssembly form, on the same random arguments, and compares the bits.
import { Purpose, Rng } from "../numerics/random.js";
import type { NativePrimitives } from "./addon.js";
import type { Heap } from "./heap.js";
import { instantiatePrimitives, LANES, type Primitives } from "./primitives.js";

const ODD_VALUES = [0, -0, 1, -1, 1e-38, 1e-42, 3e38, Infinity, -Infinity, NaN];
/** Powers of ten between which a trial's values lie: those of ordinary use, the shortcuts near 0, and the extremes. */
const RANGES = [
  [-2, 1],
  [-4, -1],
  [0, 2],
  [-25, 25],
];

/** Makes the arguments of one call, and keeps a list of the memory that they name. */
class Trial {
  readonly bins: number;
  private readonly stored: { type: "f32" | "f64" | "i32"; address: number; length: number }[] = [];
  private readonly rng: Rng;

  constructor(
    private readonly heap: Heap,
    private readonly round: number,
  ) {
    heap.reset();
    this.rng = new Rng(round, Purpose.probe);
    this.bins = this.whole(1, 40);
  }

  whole(least: number, most: number): number {
    return least + this.rng.below(most - least + 1);
  }

  /** In two rounds of three all values are above 0. In the third, some are negative or odd. */
  value(): number {
    const { rng, round } = this;
    const [low, high] = RANGES[round % RANGES.length];
    const size = 10 ** (low + (high - low) * rng.uniform());
    return round % 3 < 2 ? size : (ODD_VALUES[rng.below(300)] ?? (rng.below(2) ? size : -size));
  }

  store(type: "f32" | "f64" | "i32", values: readonly number[]): number {
    const address = this.heap.copy(values, type);
    this.stored.push({ type, address, length: values.length });
    return address;
  }

  grid = (length = this.bins): number =>
    this.store(
      "f32",
      listOf(length, () => this.value()),
    );
  precise = (length = this.bins): number =>
    this.store(
      "f64",
      listOf(length, () => this.value()),
    );
  wholes = (length: number, least: number, most: number): number =>
    this.store(
      "i32",
      listOf(length, () => this.whole(least, most)),
    );
  vector = (bins = this.bins): number => this.grid(LANES * bins);
  lanes = (): number => this.vector(1);
  sums = (): number => this.precise(LANES);

  contents(): number[] {
    return this.stored.flatMap(({ type, address, length }) => {
      const first = address / this.heap[type].BYTES_PER_ELEMENT;
      return Array.from(this.heap[type].subarray(first, first + length));
    });
  }
}

function listOf<Item>(length: number, make: (index: number) => Item): Item[] {
  return Array.from({ length }, (_, index) => make(index));
}

const ofGrid = (t: Trial): number[] => [t.vector(), t.grid(), t.lanes(), t.bins];
const ofPair = (t: Trial): number[] => [t.vector(), t.vector(), t.vector(), t.bins];

function ofFold(t: Trial): number[] {
  const [blocks, runs] = [4, 5];
  const run = (): number[] => [t.whole(0, blocks - 1), t.whole(0, 9), t.whole(1, t.bins)];
  const tiles = [1, t.whole(0, 1), 1].flatMap((gate) => [
    t.store("i32", [gate]),
    t.store("i32", [runs, ...listOf(runs, run).flat()]),
    t.grid(8 * runs * t.bins),
  ]);
  return [t.vector(8 * blocks), t.vector(9 + t.bins), t.store("i32", tiles), tiles.length / 3, blocks];
}

/** Two windows of 12 bins. The first is level, and so smooth, in all lanes, and the second in some. */
function ofSplitSmooth(t: Trial): number[] {
  const window = [12, 0, 2, 4, 7, 9, 11];
  const stretches = t.store("i32", [0, ...window, t.bins, ...window, 1, 0]);
  const level = listOf(LANES, () => t.value());
  const x = listOf(LANES * (25 + t.bins), (at) => (at < 12 * LANES || at % LANES < 5 ? level[at % LANES] : t.value()));
  const basis = t.store("f32", [1e-3, ...listOf(6 * 24, () => (1 + 1e-6 * t.whole(-999, 999)) / 6)]);
  const outputs = [t.vector(13 + t.bins), t.vector(24), t.vector(2), t.wholes(2, 2, 2)];
  return [...outputs, t.store("f32", x), stretches, t.grid(37 + t.bins), basis];
}

function ofProfiledDeviance(t: Trial): number[] {
  const fields = 10;
  // Each bin is an int32 and then floats. The smallest float32 has the bits of the int32 1.
  const data = listOf(fields * t.bins, (at) => (at % fields ? t.value() : t.whole(0, t.bins - 1) * 2 ** -149));
  return [t.sums(), t.vector(), t.vector(), t.store("f32", data), t.whole(0, t.bins), t.bins];
}

function ofNormalBins(t: Trial): number[] {
  const lo = listOf(t.bins, () => t.value());
  const hi = lo.map((edge) => edge + 0.3 * t.value());
  return [t.vector(), t.store("f64", lo), t.store("f64", hi), t.precise(LANES), t.lanes(), t.lanes(), t.bins];
}

function ofMixRows(t: Trial): number[] {
  const [terms, rows] = [t.whole(1, 5), listOf(4, () => t.grid(128))];
  const chosen = listOf(LANES * terms, () => rows[t.whole(0, 3)]);
  return [t.vector(128), t.store("i32", chosen), t.vector(terms), terms, 128];
}

/** A native primitive that is missing here fails the check. */
const ARGUMENTS: Partial<Record<keyof Primitives, (t: Trial) => number[]>> = {
  add: ofPair,
  multiply: ofPair,
  outer: ofGrid,
  expOuter: ofGrid,
  planck: ofGrid,
  fold: ofFold,
  splitSmooth: ofSplitSmooth,
  profiledDeviance: ofProfiledDeviance,
  normalBins: ofNormalBins,
  mixRows: ofMixRows,
  affine: (t) => [t.vector(), t.vector(), t.lanes(), t.lanes(), t.bins],
  blur: (t) => [t.vector(16), t.vector(30), t.wholes(16, 10, 19), t.wholes(t.bins, -10, 10), t.grid(), t.bins, 16],
  choose: (t) => [t.vector(), t.grid(), t.lanes(), t.vector(), t.vector(), t.bins],
  exp: (t) => [t.vector(), t.vector(), t.bins],
  integrate: (t) => {
    const quadrature = [t.wholes(t.bins, 0, 10), t.wholes(t.bins, 2, 4), t.grid(4 * t.bins)];
    return [t.vector(), t.vector(14), ...quadrature, t.lanes(), t.bins];
  },
  interpolate: (t) => [t.vector(), t.grid(), t.lanes(), t.vector(12), 12, t.bins],
  logOnePlus: (t) => [t.vector(), t.bins],
  poissonDeviance: (t) => [t.sums(), t.lanes(), t.vector(), t.grid(), t.bins],
  powerLawBins: (t) => [t.vector(), t.grid(), t.grid(), t.lanes(), t.lanes(), t.bins],
  scale: (t) => [t.vector(), t.vector(), t.grid(), t.lanes(), t.bins],
  squaredDistance: (t) => [t.sums(), t.vector(), t.grid(), t.bins],
  squaredRadii: (t) => [t.vector(3 * t.bins), t.vector(8), t.bins, 3],
  weightedSum: (t) => [t.sums(), t.vector(2), t.vector(), t.grid(), t.bins],
};

/** It measures the processor, and has no part in any result. */
const EXEMPT = "multiplyAddPeak";

/** The names of those that do not give WebAssembly's bits. One NaN counts as any other. */
export function differingPrimitives(native: NativePrimitives, rounds = 4): string[] {
  const kernels = [{}, native].map(instantiatePrimitives);
  const differs = (name: keyof Primitives, round: number): boolean => {
    const [expected, found] = kernels.map(({ primitives, heap }) => {
      const trial = new Trial(heap, round);
      (primitives[name] as (...args: number[]) => void)(...ARGUMENTS[name]!(trial));
      return trial.contents();
    });
    return expected.some((value, at) => !Object.is(value, found[at]));
  };
  return (Object.keys(native).filter((name) => name !== EXEMPT) as (keyof Primitives)[]).filter(
    (name) => !ARGUMENTS[name] || listOf(rounds, (round) => differs(name, round)).includes(true),
  );
}
