import test from "ava";
import fc from "fast-check";
import { formatScientific } from "../../../dist/coordinator/store/scientific.js";
import { PointIndex } from "../../../dist/shared/kernel/point-index.js";
import { sortedOrder, standardDeviation, sum } from "../../../dist/shared/numerics/arrays.js";
import { covarianceFactor, meanOfRows, unwhiten, whiten } from "../../../dist/shared/numerics/linear-algebra.js";
import { Purpose, Rng } from "../../../dist/shared/numerics/random.js";
import { resampleIndices } from "../../../dist/shared/numerics/weighted.js";
import { near } from "../../helpers/environment.js";

test("the first numbers of neighbouring streams are uniform and unrelated", (t) => {
  const keys = {
    index: (i) => new Rng(1, Purpose.draw, i),
    seed: (i) => new Rng(i, Purpose.draw),
    high: (i) => new Rng(i * 2 ** 32, Purpose.draw),
  };
  for (const [name, stream] of Object.entries(keys)) {
    const cells = new Array(256).fill(0);
    for (let i = 0; i < 51_200; i += 2) cells[16 * stream(i).below(16) + stream(i + 1).below(16)]++;
    near(
      t,
      cells.reduce((chi2, count) => chi2 + (count - 100) ** 2 / 100, 0),
      255,
      4 * Math.sqrt(510),
      name,
    );
  }
});

test("a stream depends on its key alone", (t) => {
  const used = new Rng(5, Purpose.draw, 9);
  used.normal();
  t.is(used.jumpTo(3).normal(), new Rng(5, Purpose.draw, 3).normal());
  t.not(new Rng(5, Purpose.walk, 3).uniform(), new Rng(5, Purpose.draw, 3).uniform());
});

test("normal draws and points in a ball have the right moments", (t) => {
  const rng = new Rng(1, Purpose.draw);
  const count = 40_000;
  const point = new Float64Array(5);
  let second = 0;
  let fourth = 0;
  let volume = 0;
  for (let i = 0; i < count; i++) {
    const x = rng.normal();
    rng.inBall(point, 2);
    second += x ** 2;
    fourth += x ** 4;
    volume += (Math.hypot(...point) / 2) ** 5;
  }
  near(t, second / count, 1, 4 * Math.sqrt(2 / count));
  near(t, fourth / count, 3, 4 * Math.sqrt(96 / count));
  near(t, volume / count, 0.5, 4 * Math.sqrt(1 / 12 / count));
});

test("points in a ball of any dimension are uniform, along and across the axes", (t) => {
  const rng = new Rng(2, Purpose.draw);
  const count = 20_000;
  for (const size of [1, 2, 3, 4, 5, 6, 7, 10, 33, 40]) {
    const point = new Float64Array(size);
    // Each measure has a mean of 1: E x² = 1 / (d + 2), and E x⁴ = 3 E x² y² = 3 / ((d + 2) (d + 4)).
    const measures = [
      () => 2 * Math.hypot(...point) ** size,
      ...[() => point[0], () => point[size - 1], () => point.reduce((a, b) => a + b) / Math.sqrt(size)].flatMap((x) => [
        () => 1 + x(),
        () => x() ** 2 * (size + 2),
        () => (x() ** 4 * (size + 2) * (size + 4)) / 3,
      ]),
    ];
    const values = measures.map(() => new Float64Array(count));
    for (let i = 0; i < count; i++) {
      rng.inBall(point, 1);
      measures.forEach((measure, k) => (values[k][i] = measure()));
    }
    for (const draws of values) near(t, sum(draws) / count, 1, (4 * standardDeviation(draws)) / Math.sqrt(count));
  }
});

test("whitening gives unit variance and can be undone", (t) => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 8 }), (seed, size) => {
      const rng = new Rng(seed, Purpose.draw);
      const rows = new Float64Array(50 * size).map(
        (_, at) => rng.normal() * 10 ** -(at % size) + Math.floor(at / size) / 50,
      );
      const factor = covarianceFactor(rows, size);
      const mean = meanOfRows(rows, size);
      const out = new Float64Array(size);
      let total = 0;
      for (let at = 0; at < rows.length; at += size) total += whiten(factor, mean, rows, at, out);
      if (size < 6) near(t, total / 49, size, 1e-4);
      const back = new Float64Array(size);
      unwhiten(factor, mean, out, back);
      back.forEach((value, k) => near(t, value, rows[49 * size + k], 1e-12));
    }),
    { seed: 1 },
  );
});

test("the point index finds what a plain search finds", (t) => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 70 }), (seed, size, count) => {
      const rng = new Rng(seed, Purpose.draw);
      const [points, query] = [count, 1].map((n) => new Float64Array(n * size).map(() => rng.uniform()));
      const index = new PointIndex(points, size);
      const radius2 = (rng.uniform() * size) / 6;
      const foundCount = index.search(query, 0, radius2);
      const within = (i) => query.reduce((total, x, k) => total + (x - points[i * size + k]) ** 2, 0) <= radius2;
      t.deepEqual(
        [...index.foundRanks.subarray(0, foundCount)].map((rank) => index.order[rank]).sort((a, b) => a - b),
        [...Array(count).keys()].filter(within),
      );
    }),
    { seed: 1 },
  );
});

test("sorting is stable, also with ties and infinities", (t) => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.constantFrom(0, -0, 1, 1 + 1e-12, -Infinity), fc.double({ noNaN: true })), {
        maxLength: 1200,
        size: "max",
      }),
      (values) => {
        t.deepEqual(
          [...sortedOrder(values)],
          [...values.keys()].sort((a, b) => (values[a] > values[b]) - (values[a] < values[b])),
        );
      },
    ),
    { seed: 1 },
  );
});

test("systematic resampling gives each index its share, to within one", (t) => {
  fc.assert(
    fc.property(fc.array(fc.nat(20)), fc.nat(), (randomWeights, seed) => {
      const weights = [...randomWeights, 1, 0];
      const chosen = resampleIndices(weights, 100, new Rng(seed, Purpose.resample));
      const total = weights.reduce((a, b) => a + b);
      weights.forEach((weight, i) =>
        near(t, chosen.filter((index) => index === i).length, (100 * weight) / total, weight && 1),
      );
    }),
    { seed: 1 },
  );
});

test("numbers in chains have the layout of %.18e and read back exactly", (t) => {
  fc.assert(
    fc.property(fc.double({ noNaN: true, noDefaultInfinity: true }), (value) => {
      t.regex(formatScientific(value), /^-?\d\.\d{18}e[-+]\d{2,3}$/);
      t.true(Number(formatScientific(value)) === value);
    }),
    { seed: 1, numRuns: 1000 },
  );
  t.deepEqual([NaN, -Infinity, 2].map(formatScientific), ["nan", "-inf", "2.000000000000000000e+00"]);
});

test("all 19 digits are right, at random and on both sides of every power of ten and of two", (t) => {
  const rng = new Rng(1, Purpose.draw);
  const bits = new Int32Array(40_000);
  const values = [...new Float64Array(bits.map(() => rng.bits()).buffer)];
  for (let power = -1074; power < 1024; power++)
    for (const edge of [Number(`1e${power}`), 2 ** power])
      values.push(edge * (1 - 2 ** -53), edge, edge * (1 + 2 ** -52));
  const wrong = values.filter(Number.isFinite).filter((value) => {
    const [digits, exponent] = value.toExponential(80).split("e");
    // JavaScript rounds a tie up, and C to the even digit.
    const isTieDown = /^-?\d\.\d{17}[02468]50*$/.test(digits);
    const expected = isTieDown ? `${digits.slice(0, -62)}e${exponent}` : value.toExponential(18);
    return formatScientific(value) !== expected.replace(/(?<=e[-+])(?=\d$)/, "0");
  });
  t.deepEqual(wrong, []);
});
