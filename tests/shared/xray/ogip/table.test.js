// Reading table models.
import test from "ava";
import { extra, POINTS, readTable, spectrum } from "../../../helpers/three-axis-table.js";

test("a table is the same with its rows in any order, in float64, and in cells of variable length", (t) => {
  const expected = Float32Array.from(POINTS.flatMap((point) => [...spectrum(point), ...extra(point)]));
  for (const args of [[], [POINTS.toReversed()], [POINTS, "D"], [POINTS, "E", 0]])
    t.deepEqual(readTable(...args).spectra, expected);
});
