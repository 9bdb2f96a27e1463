import test from "ava";
import { prettyInterval } from "../../../dist/coordinator/report/drawing/labels.js";
import { formatInterval } from "../../../dist/coordinator/report/intervals.js";
import { latexTable } from "../../../dist/coordinator/report/page/latex.js";

test("an interval is given by its offsets from the value, rounded to the same decimal place", (t) => {
  t.is(prettyInterval(1.8, 1.55, 2.05), "1.80 ± 0.25");
  t.is(prettyInterval(1.05e-12, 0.9e-12, 1.3e-12), "(1.05 +0.25 −0.15)×10⁻¹²");
});

test("a best value outside the range of its draws keeps the signs and sizes of its offsets", (t) => {
  const interval = [9.5e-13, 9.8e-13, 1.2e-12];
  t.is(prettyInterval(...interval), "(9.50 +2.50 +0.30)×10⁻¹³");
  t.is(prettyInterval(5, 2, 4.5), "5.00 −0.50 −3.00");
  t.true(latexTable([{ name: "flux", unit: "", interval }]).includes("(9.50^{+2.50}_{+0.30}) \\times 10^{-13}"));
});

test("an interval that spans powers of ten keeps the digits of each end", (t) => {
  t.deepEqual(formatInterval(4.31e-4, 2.5e-7, 0.33435).map(Number), [4.31e-4, 2.5e-7, 0.334]);
  t.deepEqual(formatInterval(1.9512, 1.9, 2.01), ["1.951", "1.900", "2.010"]);
});
