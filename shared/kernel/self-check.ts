// Runs each native primitive beside its WebAssembly form, on the same random arguments, and compares the bits.
import { Purpose, Rng } from "../numerics/random.js";
import type { NativePrimitives } from "./addon.js";
import type { Heap } from "./heap.js";
import { instantiatePrimitives, LANES, type Primitives } from "./primitives.js";

const SPECIAL_VALUES = [0, -0, 1, -1, 1e-38, 1e-42, 3e38, Infinity, -Infinity, NaN];
/** Powers of ten between which a trial's values lie: for ordinary use, for the series near 0, and for the extremes. */
const EXPONENT_RANGES = [
  [-2, 1],
  [-4, -1],
  [0, 2],
  [-25, 25],
];

/**
 * Makes the random arguments of one call, and remembers the arrays among them, so that they can be compared afterwards.
 */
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
    this.bins = this.integer(1, 40);
  }

  integer(min: number, max: number): number {
    return min + this.rng.below(max - min + 1);
  }

  /**
   * A random value. In two rounds of three it is positive. In the third it has either sign, or is one of
   * SPECIAL_VALUES.
   */
  value(): number {
    const { rng, round } = this;
    const [low, high] = EXPONENT_RANGES[round % EXPONENT_RANGES.length];
    const size = 10 ** (low + (high - low) * rng.uniform());
    if (round % 3 < 2) return size;
    const special: number | undefined = SPECIAL_VALUES[rng.below(300)];
    return special ?? (rng.below(2) ? size : -size);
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
  integers = (length: number, min: number, max: number): number =>
    this.store(
      "i32",
      listOf(length, () => this.integer(min, max)),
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

const gridArguments = (trial: Trial): number[] => [trial.vector(), trial.grid(), trial.lanes(), trial.bins];
const pairArguments = (trial: Trial): number[] => [trial.vector(), trial.vector(), trial.vector(), trial.bins];

function foldArguments(trial: Trial): number[] {
  const blocks = 4;
  const runs = 5;
  const run = (): number[] => [trial.integer(0, blocks - 1), trial.integer(0, 9), trial.integer(1, trial.bins)];
  const tiles = [1, trial.integer(0, 1), 1].flatMap((gate) => [
    trial.store("i32", [gate]),
    trial.store("i32", [runs, ...listOf(runs, run).flat()]),
    trial.grid(8 * runs * trial.bins),
  ]);
  return [trial.vector(8 * blocks), trial.vector(9 + trial.bins), trial.store("i32", tiles), tiles.length / 3, blocks];
}

/** Two windows of 12 bins. The first is constant, and so smooth, in all lanes, and the second in some. */
function splitSmoothArguments(trial: Trial): number[] {
  const window = [12, 0, 2, 4, 7, 9, 11];
  const stretches = trial.store("i32", [0, ...window, trial.bins, ...window, 1, 0]);
  const constant = listOf(LANES, () => trial.value());
  const x = listOf(LANES * (25 + trial.bins), (at) =>
    at < 12 * LANES || at % LANES < 5 ? constant[at % LANES] : trial.value(),
  );
  const basis = trial.store("f32", [1e-3, ...listOf(6 * 24, () => (1 + 1e-6 * trial.integer(-999, 999)) / 6)]);
  const outputs = [trial.vector(13 + trial.bins), trial.vector(24), trial.vector(2), trial.integers(2, 2, 2)];
  return [...outputs, trial.store("f32", x), stretches, trial.grid(37 + trial.bins), basis];
}

function profiledDevianceArguments(trial: Trial): number[] {
  const fields = 10;
  // Each bin is an int32 and then floats. The smallest float32 has the bits of the int32 1.
  const data = listOf(fields * trial.bins, (at) =>
    at % fields ? trial.value() : trial.integer(0, trial.bins - 1) * 2 ** -149,
  );
  return [
    trial.sums(),
    trial.vector(),
    trial.vector(),
    trial.store("f32", data),
    trial.integer(0, trial.bins),
    trial.bins,
  ];
}

function normalBinsArguments(trial: Trial): number[] {
  const lo = listOf(trial.bins, () => trial.value());
  const hi = lo.map((edge) => edge + 0.3 * trial.value());
  return [
    trial.vector(),
    trial.store("f64", lo),
    trial.store("f64", hi),
    trial.precise(LANES),
    trial.lanes(),
    trial.lanes(),
    trial.bins,
  ];
}

function mixRowsArguments(trial: Trial): number[] {
  const terms = trial.integer(1, 5);
  const rows = listOf(4, () => trial.grid(128));
  const chosen = listOf(LANES * terms, () => rows[trial.integer(0, 3)]);
  return [trial.vector(128), trial.store("i32", chosen), trial.vector(terms), terms, 128];
}

/** A native primitive that is missing here fails the check. */
const ARGUMENTS: Partial<Record<keyof Primitives, (trial: Trial) => number[]>> = {
  add: pairArguments,
  multiply: pairArguments,
  outer: gridArguments,
  expOuter: gridArguments,
  planck: gridArguments,
  fold: foldArguments,
  splitSmooth: splitSmoothArguments,
  profiledDeviance: profiledDevianceArguments,
  normalBins: normalBinsArguments,
  mixRows: mixRowsArguments,
  affine: (trial) => [trial.vector(), trial.vector(), trial.lanes(), trial.lanes(), trial.bins],
  blur: (trial) => [
    trial.vector(16),
    trial.vector(30),
    trial.integers(16, 10, 19),
    trial.integers(trial.bins, -10, 10),
    trial.grid(),
    trial.bins,
    16,
  ],
  choose: (trial) => [trial.vector(), trial.grid(), trial.lanes(), trial.vector(), trial.vector(), trial.bins],
  exp: (trial) => [trial.vector(), trial.vector(), trial.bins],
  integrate: (trial) => {
    const quadrature = [
      trial.integers(trial.bins, 0, 10),
      trial.integers(trial.bins, 2, 4),
      trial.grid(4 * trial.bins),
    ];
    return [trial.vector(), trial.vector(14), ...quadrature, trial.lanes(), trial.bins];
  },
  interpolate: (trial) => [trial.vector(), trial.grid(), trial.lanes(), trial.vector(12), 12, trial.bins],
  logOnePlus: (trial) => [trial.vector(), trial.bins],
  poissonDeviance: (trial) => [trial.sums(), trial.lanes(), trial.vector(), trial.grid(), trial.bins],
  powerLawBins: (trial) => [trial.vector(), trial.grid(), trial.grid(), trial.lanes(), trial.lanes(), trial.bins],
  scale: (trial) => [trial.vector(), trial.vector(), trial.grid(), trial.lanes(), trial.bins],
  squaredDistance: (trial) => [trial.sums(), trial.vector(), trial.grid(), trial.bins],
  squaredRadii: (trial) => [trial.vector(3 * trial.bins), trial.vector(8), trial.bins, 3],
  weightedSum: (trial) => [trial.sums(), trial.vector(2), trial.vector(), trial.grid(), trial.bins],
};

/** This primitive is not checked: it only measures the processor's speed, and has no WebAssembly form. */
const BENCHMARK_PRIMITIVE = "multiplyAddPeak";

/** The names of the native primitives that do not give WebAssembly's bits. All NaNs count as equal. */
export function differingPrimitives(native: NativePrimitives, rounds = 4): string[] {
  const kernels = [{}, native].map(instantiatePrimitives);
  const differs = (name: keyof Primitives, round: number): boolean => {
    const [expected, actual] = kernels.map(({ primitives, heap }) => {
      const trial = new Trial(heap, round);
      (primitives[name] as (...args: number[]) => void)(...ARGUMENTS[name]!(trial));
      return trial.contents();
    });
    return expected.some((value, at) => !Object.is(value, actual[at]));
  };
  return (Object.keys(native).filter((name) => name !== BENCHMARK_PRIMITIVE) as (keyof Primitives)[]).filter(
    (name) => !ARGUMENTS[name] || listOf(rounds, (round) => differs(name, round)).includes(true),
  );
}
