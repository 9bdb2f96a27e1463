import test from "ava";
import fc from "fast-check";
import { settingsFor } from "../../../dist/coordinator/run/settings.js";
import { fitInProcess } from "../../../dist/shared/campaign/in-process-fit.js";
import { liveCountForModes } from "../../../dist/shared/sampling/nested/ridge-modes.js";
import { RowLayout } from "../../../dist/shared/sampling/problem.js";
import { shearPoint } from "../../../dist/shared/sampling/shear.js";
import { near } from "../../helpers/environment.js";

const WIDTH = 0.002;
const ridge = (x) => 0.5 + 0.3 * Math.sin(9 * x);
const normal = (offset, sigma) => Math.exp(-0.5 * (offset / sigma) ** 2) / (sigma * Math.sqrt(2 * Math.PI));
/** The constant makes the straightened ridge lie across the seam of its periodic axis. */
const shear = { along: 0, axes: [1], ridgeAt: (x) => [ridge(x) + 3] };

/** A thin, winding ridge with two modes on it. The narrow one holds 0.7 of the evidence, and the evidence is 1. */
const problem = {
  paramNames: ["x", "y"],
  derivedNames: [],
  wrapped: [false, false],
  batchMultiple: 1,
  shear,
  transform: (rows) => layout.copyUnitsToParameters(rows),
  logLikelihood(rows) {
    for (let at = 0; at < rows.length; at += layout.width) {
      const [x, y] = rows.subarray(at + layout.theta);
      const alongRidge = 0.7 * normal(x - 0.15, 0.02) + 0.3 * normal(x - 0.7, 0.06);
      rows[at] = Math.log(alongRidge * normal(0, WIDTH)) - 0.5 * ((y - ridge(x)) / WIDTH) ** 2;
    }
  },
};
const layout = new RowLayout(problem);

test("a shear keeps a point inside the cube, and can be undone", (t) => {
  const unit = fc.double({ min: 1e-9, max: 1 - 1e-9, noNaN: true });
  fc.assert(
    fc.property(unit, unit, (x, y) => {
      const point = Float64Array.of(x, y);
      shearPoint(shear, point, 0, -1);
      t.true(point[0] === x && point[1] > 0 && point[1] < 1);
      shearPoint(shear, point, 0, 1);
      near(t, point[1], y, 1e-14);
    }),
    { seed: 1 },
  );
});

for (const [name, options] of Object.entries({
  "learned bounds": {},
  MLFriends: { region: "mlfriends" },
  "slice steps": { speed: 6 },
  "filtered Metropolis steps": { stepSampler: "metropolis", speed: 20, regionFilter: true },
  MCMC: { method: "mcmc", steps: 1500, walkers: 64 },
})) {
  test(`under a shear, ${name} give the exact answer, in the ordinary cube`, async (t) => {
    const { results, points } = await fitInProcess(problem, settingsFor({ ...options, seed: 1 }, problem), 1e7);
    if (!options.method) near(t, results.logz, 0, 3.5 * results.logzerr, "ln Z");
    // The modes' shares are known to 0.025, and the modes lie 0.55 apart.
    near(t, results.posterior.mean[0], 0.7 * 0.15 + 0.3 * 0.7, 3.5 * 0.025 * 0.55, "the mean of x");
    t.true(
      points.weights.every((_, row) => points.rows[row * layout.width + 2] === points.rows[row * layout.width + 4]),
    );
  });
}

test("a shear saves calls on the ridge that it straightens", async (t) => {
  const [plain, straightened] = await Promise.all(
    [{ ...problem, shear: undefined }, problem].map((each) => fitInProcess(each, settingsFor({ seed: 1 }, each), 1e7)),
  );
  t.true(
    straightened.results.ncall < 0.7 * plain.results.ncall,
    `${straightened.results.ncall}, ${plain.results.ncall}`,
  );
});

test("a small mode on the ridge gets more live points, unless it is dying out", (t) => {
  const mode = (from, count) => Array.from({ length: count }, (_, i) => from + (0.1 * i) / count);
  const countFor = (...modes) => liveCountForModes(Float64Array.from(modes.flat()), 40);
  t.is(countFor(mode(0.1, 20), mode(0.8, 80)), 200);
  t.is(countFor(mode(0.1, 2), mode(0.8, 98)), 400);
  t.is(countFor(mode(0.8, 80), mode(0.1, 20)), 50);
  t.is(countFor(mode(0.1, 20), mode(0.25, 80)), 40);
});
