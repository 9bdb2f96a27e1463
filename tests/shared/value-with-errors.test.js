import test from "ava";
import fc from "fast-check";
import { parseUncertainValue, quantileOfValue } from "../../dist/shared/sampling/uncertain-value.js";
import { MPC_PARSER } from "../../dist/shared/value-with-errors.js";

const read = (input) => parseUncertainValue(input, MPC_PARSER);
const numbersOf = ({ value, loErr, hiErr }) => [value, loErr, hiErr].map((number) => Number(number.toPrecision(9)));

test("every form that has one meaning is read without a warning", (t) => {
  const forms = [
    "15.1 +0.5 -0.3",
    "15.1 -0.3 +0.5",
    "15.1 +0.5 −0.3",
    "15.1+0.5/-0.3 Mpc",
    "$15.1^{+0.5}_{-0.3}$",
    "15100 +500 -300 kpc",
    "[15.1, 0.3, 0.5]",
    "{ value: 15.1, lo_err: 0.3, hi_err: 0.5 }",
    [15.1, 0.3, 0.5],
    [15.1, 0.5, -0.3],
    [15.1, [0.3, 0.5]],
    { value: 15.1, lower: 0.3, upper: 0.5 },
    { value: 15.1, loErr: -0.3, hiErr: 0.5 },
    { value: 15.1, interval: [14.8, 15.6] },
    { value: 15100, interval: [14800, 15600], unit: "kpc" },
  ];
  for (const form of forms) {
    t.deepEqual(numbersOf(read(form)), [15.1, 0.3, 0.5], JSON.stringify(form));
    t.is(read(form).warning, undefined);
  }
  for (const form of ["15.1 ± 0.4", "15.1 +/- 0.4", "15.1+-0.4", "15.1 (± 0.4)", "gaussian(15.1, 0.4)", [15.1, 0.4]])
    t.deepEqual(numbersOf(read(form)), [15.1, 0.4, 0.4], JSON.stringify(form));
});

test("a form with two meanings says which was taken", (t) => {
  const cases = [
    [[10, 4, 12], [10, 4, 12], /read as errors, which gives "10 -4 \+12".*interval: \[4, 12\]/],
    [[10, 6, 12], [10, 4, 2], /read as the ends, which gives "10 -4 \+2"\. Write "10 -6 \+12" for errors/],
    [{ value: 10, lower: 6, upper: 12 }, [10, 4, 2], /read as the ends/],
    [{ value: 10, lo_err: 2, hi_err: -1 }, [10, 1, 2], /upper error is negative/],
    [[10, -1, -2], [10, 1, 2], /both errors/],
    ["0.05 Gpc ± 0.002", [50, 0.002, 0.002], /its error has none/],
  ];
  for (const [form, numbers, warning] of cases) {
    t.deepEqual(numbersOf(read(form)), numbers);
    t.regex(read(form).warning, warning);
  }
  t.throws(() => read({ value: 10, interval: [1, 2] }), { message: /not the ends of an interval around 10/ });
});

test("signed errors and named ends keep their meaning at any size", (t) => {
  const size = fc.integer({ min: 1, max: 9999 }).map((number) => number / 100);
  fc.assert(
    fc.property(size, size, size, (lo, loErr, hiErr) => {
      const value = lo + loErr;
      for (const form of [
        `${value} +${hiErr} -${loErr}`,
        [value, -loErr, hiErr],
        { value, interval: [lo, value + hiErr] },
      ]) {
        t.deepEqual(numbersOf(read(form)), numbersOf({ value, loErr, hiErr }));
        t.is(read(form).warning, undefined);
      }
    }),
    { seed: 1 },
  );
});

test("a value stands for a distribution with its median and percentiles, and a prior for itself", (t) => {
  const quantiles = (form, probabilities, floor) =>
    probabilities.map(quantileOfValue(read(form), floor)).map((number) => Number(number.toFixed(3)));
  t.deepEqual(quantiles("15.1 +0.5 -0.3", [0.158655, 0.5, 0.841345]), [14.8, 15.1, 15.6]);
  t.deepEqual(quantiles("uniform(14, 16)", [0, 0.25, 1]), [14, 14.5, 16]);
  t.deepEqual(quantiles("uniform(14, 16)", [0, 0.5], 15), [15, 15.5]);
  t.deepEqual(
    quantiles("gaussian(2, 1.5)", [0.01, 0.5, 0.99]),
    quantiles("gaussian(2, 1.5, 0, inf)", [0.01, 0.5, 0.99]),
  );
  t.throws(() => read("uniform(-1, 3)"), { message: /reaches below 0/ });
});
