import { writeFileSync } from "node:fs";
import test from "ava";
import fc from "fast-check";
import { calibrate, calibrateSelection, fit, rerun } from "../../../../dist/coordinator/index.js";
import { binomialRate, neymanSmoothTest, thresholdFor } from "../../../../dist/shared/campaign/frequencies.js";
import { Purpose, Rng } from "../../../../dist/shared/numerics/random.js";
import { campaignFolder, meanModule, QUICK, QUICK_FLAGS, rowsOf } from "../../../helpers/campaign.js";
import { rookery, rookeryJson } from "../../../helpers/command.js";
import { folder, near, needing, PYTHON } from "../../../helpers/environment.js";
import { BACKGROUND, EDGES, pha } from "../../../helpers/observation.js";

const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const relative = (t, actual, expected, share, label) => near(t, actual, expected, share * Math.abs(expected), label);

test("1,000 fits of an absorbed power law with cstat have uniform ranks", async (t) => {
  const at = campaignFolder(t);
  const result = await rookeryJson(t, [
    "calibrate",
    at("absorbed.yaml"),
    "--runs",
    1000,
    ...QUICK_FLAGS,
    "--workers",
    0,
    "--out",
    at("c"),
  ]);
  t.like(result, { kind: "calibration", truth: "prior", fits: 1000, done: 1000, failed: 0 });
  t.deepEqual(Object.keys(result.ranks), [
    "tbabs.nH",
    "powerlaw.PhoIndex",
    "powerlaw.norm",
    "flux_0.5_10.5",
    "unabsorbed_flux_0.5_10.5",
    "ln L",
  ]);
  for (const [name, { p }] of Object.entries(result.ranks)) t.true(p > 1e-4, `${name}: p = ${p}`);
  for (const [key, level] of Object.entries({ 68: 0.6827, 95: 0.95 }))
    near(t, result.coverage["powerlaw.PhoIndex"][key], level, 4 * Math.sqrt((level * (1 - level)) / 1000), key);
  const { mean: offset, error } = result.bias["powerlaw.PhoIndex"];
  near(t, offset, 0, 4 * error);
  const inside = rowsOf(at("c")).map((row) => {
    const [truth, lo, hi] = ["truth", "errlo", "errup"].map((field) => row[`powerlaw.PhoIndex_${field}`]);
    return truth > lo && truth < hi;
  });
  near(t, mean(inside), result.coverage["powerlaw.PhoIndex"][68], 0.01, "the table's intervals");
});

test("a likelihood with the wrong noise is caught, and its fault is named", async (t) => {
  const at = folder(t, { "narrow.mjs": meanModule({ sigma: 0.5 }) });
  const result = await rookeryJson(t, [
    "calibrate",
    at("narrow.mjs"),
    "--runs",
    80,
    ...QUICK_FLAGS,
    "--workers",
    0,
    "--out",
    at("c"),
  ]);
  t.false(result.uniform);
  t.like(result.verdict[0], { level: "bad" });
  t.regex(result.verdict[0].text, /the intervals of mu are too narrow/);
  // Intervals of half the width hold a normal deviate with the chance erf(0.5 / √2).
  near(t, result.coverage.mu[68], 0.383, 4 * Math.sqrt(0.24 / 80));
});

test("a likelihood with an offset is caught through the library", async (t) => {
  const problem = {
    paramNames: ["mu"],
    transform: ([u]) => [40 * u - 20],
    simulate: ([mu], random) => random.normal(mu, 1),
    logLikelihood: ([mu], x = 0) => -0.5 * (x + 1 - mu) ** 2,
  };
  const result = await calibrate(problem, { ...QUICK, runs: 70, out: folder(t)("c") });
  t.regex(result.verdict[0].text, /mu comes out too high/);
  near(t, result.bias.mu.mean, 1, 0.5);
});

needing("numpy")("a Python problem is calibrated on its own simulations", async (t) => {
  const at = folder(t, {
    "p.py": `import numpy as np
param_names = ["mu"]
vectorized = True
def transform(cube): return 200 * cube - 100
def simulate(theta, rng): return rng.normal(theta[0], 2, size=4)
def loglike(points, data=np.zeros(4)): return -0.125 * ((points - data) ** 2).sum(axis=1)
`,
  });
  const line = ["calibrate", at("p.py"), "--python", PYTHON, "--runs", 12, ...QUICK_FLAGS];
  const result = await rookeryJson(t, [...line, "--workers", 0, "--out", at("a")]);
  near(t, result.precision.mu.median, 1, 0.15, "σ / √n");
  for (const row of rowsOf(at("a"))) near(t, row.mu_median, row.mu_truth, 5.5);
  await rookeryJson(t, [...line, "--workers", 1, "--out", at("b")]);
  t.deepEqual(rowsOf(at("b")), rowsOf(at("a")));
  t.is((await rookeryJson(t, ["rerun", at("a"), 5])).logz, rowsOf(at("a"))[4].logz);
});

test("a module that cannot be calibrated is refused, and one that cannot be repeated is named", async (t) => {
  const at = folder(t);
  const base = { paramNames: ["mu"], logLikelihood: ([mu], x = 0) => -((x - mu) ** 2) };
  const attempt = (problem, options) =>
    calibrate({ ...base, ...problem }, { ...QUICK, runs: 2, out: at("c"), ...options });
  await t.throwsAsync(attempt({}), { message: /no simulate function/ });
  const simulate = ([mu], random) => random.normal(mu, 1);
  await t.throwsAsync(attempt({ simulate, logLikelihood: ([mu]) => -mu }), {
    message: /same whatever simulate returns/,
  });
  await t.throwsAsync(attempt({ simulate: () => {} }), { message: /returned nothing/ });
  await t.throwsAsync(attempt({ simulate }, { scale: 2 }), { message: /--scale.* is for spectra/ });
  t.regex((await attempt({ simulate: () => Math.random() })).warnings[0], /cannot be repeated/);
});

test("the simple model's Δ statistic follows χ², and the rates are those of the table", async (t) => {
  const at = campaignFolder(t, {
    "s.pi": pha({ COUNTS: EDGES.slice(1).map((hi, c) => Math.round(2e4 * (1 / EDGES[c] - 1 / hi))) }),
  });
  const model = (index) => ({
    data: [{ file: at("s.pi") }],
    model: "powerlaw",
    parameters: { PhoIndex: index, norm: "loguniform(0.1, 10)" },
  });
  const options = { ...QUICK, runs: 39, falsePositiveRate: 0.1, out: at("c") };
  const result = await calibrateSelection(model(2), model("uniform(1, 3)"), options);
  const rows = rowsOf(at("c")).filter((row) => row.true_model === "simple");
  const gains = rows.map((row) => row["simple.statistic"] - row["complex.statistic"]);
  // With so many counts the gain is the square of a standard score, whose error follows from the spread of ln E.
  const shares = EDGES.slice(1).map((hi, c) => 1 / EDGES[c] - 1 / hi);
  const slopes = EDGES.slice(1).map((hi, c) => (Math.log(EDGES[c]) / EDGES[c] - Math.log(hi) / hi) / shares[c]);
  const moment = (power) => shares.reduce((total, share, c) => total + 2e4 * share * slopes[c] ** power, 0);
  const information = moment(2) - moment(1) ** 2 / moment(0);
  rows.forEach((row, i) => {
    const expected = information * (row["complex.powerlaw.PhoIndex_best"] - 2) ** 2;
    near(t, Math.sqrt(Math.abs(gains[i])), Math.sqrt(expected), 0.15);
  });
  const { threshold, false_positive, curve, real } = result.delta_statistic;
  t.is(false_positive.rate, mean(gains.map((gain) => gain > threshold)));
  t.is(false_positive.rate, 3 / 39);
  t.is(curve.find((point) => point.threshold === 1).false_positive.rate, mean(gains.map((gain) => gain > 1)));
  t.true(real.value < 0.01 && real.p > 0.7, "the data have no noise, and the simple model's index");
});

test("two models are told apart where the source is bright, and not where it is faint", async (t) => {
  const at = campaignFolder(t);
  const line = ["calibrate", at("powerlaw.yaml"), at("absorbed.yaml"), "--truth", "nH=1", "--grid", "scale=1,0.01"];
  const flags = ["--runs", 10, "--false-positive-rate", 0.1, "--set", "norm=loguniform(1e-6, 1)", "--exposure", 2000];
  const { cells, verdict } = await rookeryJson(t, [
    ...line,
    ...flags,
    ...QUICK_FLAGS,
    "--workers",
    0,
    "--out",
    at("c"),
  ]);
  t.deepEqual(
    cells.map(({ grid }) => grid),
    [{ scale: 1 }, { scale: 0.01 }],
  );
  const missedAt1000 = cells.map(({ delta_logz }) => delta_logz.curve.at(-1).false_negative.rate);
  t.true(missedAt1000[0] === 0 && missedAt1000[1] >= 0.8, String(missedAt1000));
  t.is(cells[0].delta_logz.real, null);
  t.regex(verdict[0].text, /^At scale = 1, choose the complex model above Δ ln Z/);

  const row = rowsOf(at("c"))[12];
  t.like(row, { true_model: "complex", "complex.tbabs.nH_truth": 1, "simple.powerlaw.norm_truth": "" });
  const [simple, complex] = await rerun(at("c"), 13, { workers: 0 });
  t.deepEqual([simple.logz, complex.logz], [row["simple.logz"], row["complex.logz"]]);
  t.true(row["complex.statistic"] <= complex.fit.statistic);
});

test("the truth is the best fit or the posterior, at any brightness", async (t) => {
  const at = campaignFolder(t);
  const best = (await fit(at("powerlaw.yaml"), { method: "optimize", seed: 1 })).maximum_likelihood.point;
  await calibrate(at("powerlaw.yaml"), { ...QUICK, runs: 2, truth: "best", scale: 5, out: at("best") });
  for (const row of rowsOf(at("best"))) {
    near(t, row["powerlaw.PhoIndex_truth"], best[0], 0.01);
    relative(t, row["powerlaw.norm_truth"], 5 * best[1], 0.01);
  }
  const { posterior } = await fit(at("powerlaw.yaml"), { seed: 1, workers: 0 });
  const result = await calibrate(at("powerlaw.yaml"), { ...QUICK, runs: 30, truth: "posterior", out: at("drawn") });
  const scores = rowsOf(at("drawn")).map(
    (row) => (row["powerlaw.PhoIndex_truth"] - posterior.mean[0]) / posterior.stdev[0],
  );
  near(t, mean(scores), 0, 0.9);
  near(t, Math.sqrt(mean(scores.map((score) => score ** 2))), 1, 0.6);
  t.is(result.uniform, null);
});

test("a design on a response alone has the counts, errors and fluxes that theory gives", async (t) => {
  const at = campaignFolder(t);
  const model = ["--arf", at("s.arf"), "--model", "powerlaw", "--range", "0.5:10.5", "--set", "PhoIndex=2"];
  const grid = [
    "--grid",
    "exposure=1ks,100ks",
    "--grid",
    "flux=1e-12:1e-10:2:log",
    "--interest",
    "flux_0.5_10.5=1e-11:",
  ];
  const { cells } = await rookeryJson(t, [
    "design",
    at("s.rmf"),
    ...model,
    ...grid,
    "--runs",
    5,
    ...QUICK_FLAGS,
    "--workers",
    0,
    "--out",
    at("d"),
  ]);
  t.is(cells.length, 4);
  for (const { grid: point, median_counts, precision, interest } of cells) {
    const norm = point.flux / (1.602176634e-9 * Math.log(21));
    const counts = 100 * point.exposure * norm * (2 - 1 / 10.5);
    near(t, median_counts, counts, 3 * Math.sqrt(counts));
    relative(t, precision["powerlaw.norm"].median, 1 / Math.sqrt(counts) / Math.LN10, 0.35);
    t.is(interest.mean_share, Number(point.flux > 1e-11));
  }
  for (const row of rowsOf(at("d"))) relative(t, row["flux_0.5_10.5_truth"], row.flux, 1e-5);
});

test("a grid of redshifts at one luminosity dims the source by its distance", async (t) => {
  const at = campaignFolder(t);
  const specification = {
    data: [{ file: at("s.pi"), range: [0.5, 10.5] }],
    model: "zpowerlw",
    redshift: "zpowerlw.Redshift",
    parameters: { PhoIndex: 2, Redshift: 0.3, norm: "loguniform(1e-6, 1)" },
  };
  const grid = ["redshift=0.1,1", "luminosity=1e46"];
  await calibrate(specification, { ...QUICK, runs: 1, grid, out: at("d") });
  // astropy's FlatLambdaCDM(70, 0.27). At an index of 2 there is no K correction.
  const distancesMpc = [461.336, 6729.6];
  const [, far] = rowsOf(at("d")).map((row, i) => {
    relative(t, row["flux_0.5_10.5_truth"], 1e46 / (4 * Math.PI * (3.0856776e24 * distancesMpc[i]) ** 2), 1e-3);
    near(t, row["luminosity_0.5_10.5_median"], 1e46, 6 * row["luminosity_0.5_10.5_stdev"] + 2e45);
    return row;
  });
  t.is((await rerun(at("d"), 2, { workers: 0 }))[0].logz, far.logz);
});

test("a grid of redshifts shifts a model under zashift only once", async (t) => {
  const at = campaignFolder(t);
  const specification = {
    data: [{ file: at("s.pi"), range: [0.5, 10.5] }],
    model: "zashift * zpowerlw",
    parameters: { PhoIndex: 2, "zashift.Redshift": 0.3, "zpowerlw.Redshift": 0, norm: "loguniform(1e-6, 1)" },
  };
  await calibrate(specification, { ...QUICK, runs: 1, grid: ["redshift=0,1", "norm=0.01"], out: at("d") });
  // At an index of 2, one shift divides the flux by (1 + z)².
  const [unshifted, shifted] = rowsOf(at("d")).map((row) => row["flux_0.5_10.5_truth"]);
  relative(t, unshifted / shifted, 4, 1e-3);
});

test("a simulation with a background and its own grouping is run again to the same numbers", async (t) => {
  const at = campaignFolder(t, { "b.pi": pha({ COUNTS: BACKGROUND }, { BACKSCAL: 5 }) });
  const overrides = { background: at("b.pi"), statistic: "wstat", grouping: "background(5)", exposure: 300 };
  await calibrate(at("powerlaw.yaml"), { ...QUICK, ...overrides, runs: 4, out: at("c") });
  const row = rowsOf(at("c"))[3];
  const [again] = await rerun(at("c"), 4, { workers: 0 });
  t.deepEqual(
    [again.seed, again.logz, again.ncall, again.fit.statistic, again.fit.bins, again.posterior.median[0]],
    [row.seed, row.logz, row.ncall, row.statistic, row.bins, row["powerlaw.PhoIndex_median"]],
  );
  near(t, again.fit.derived["flux_0.5_10.5"].median, row["flux_0.5_10.5_median"], row["flux_0.5_10.5_stdev"]);
});

test("bad input is refused before any fit, with the setting named", async (t) => {
  const at = campaignFolder(t);
  writeFileSync(at("short.yaml"), "data: [{file: s.pi, range: [0.5, 5]}]\nmodel: tbabs * powerlaw\n");
  const cases = [
    [{ grid: ["colour=1,2"] }, /--grid "colour=1,2".*unknown.*exposure, scale/],
    [{ grid: ["exposure=1,x"] }, /"x" is not a number/],
    [{ grid: ["flux=0:1:3:log"] }, /flux cannot be 0/],
    [{ grid: ["scale=1,2"], scale: 2 }, /--scale and --grid both/],
    [{ grid: ["redshift=1,2"] }, /nothing depends on the redshift/],
    [{ grid: ["luminosity=1e44"] }, /needs --redshift or --distance/],
    [{ interest: ["PhoIndex=3:1"] }, /--interest "PhoIndex=3:1"/],
    [{ truth: "bets" }, /--truth "bets".*best/],
    [{ truthValues: { kT: 1 } }, /--truth.*kT/],
    [{ runs: 0 }, /--runs/],
    [{ part: "3/2" }, /--part is "3\/2"/],
    [{ falsePositiveRate: 0.1 }, /needs two fit files/],
  ];
  for (const [options, message] of cases)
    await t.throwsAsync(calibrate(at("powerlaw.yaml"), { ...QUICK, out: at("c"), ...options }), {
      name: "InputError",
      message,
    });
  const { status, stderr } = await rookery(["calibrate", at("powerlaw.yaml"), at("short.yaml"), "--out", at("c")]);
  t.is(status, 2);
  t.regex(stderr, /not of the same data.*range/);
});

test("the test of uniformity raises false alarms at its stated rate", (t) => {
  const rng = new Rng(1, Purpose.probe);
  const ps = Array.from({ length: 4000 }, () => neymanSmoothTest(Array.from({ length: 100 }, () => rng.uniform())).p);
  for (const level of [0.01, 0.1, 0.5]) near(t, mean(ps.map((p) => p < level)), level, 4 * Math.sqrt(level / 4000));
});

test("a threshold keeps to its rate, and a rate lies within its interval", (t) => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 500 }), fc.double({ min: 0.001, max: 0.9, noNaN: true }), (count, rate) => {
      const threshold = thresholdFor(
        new Float64Array(count).map((_, i) => i + 1),
        rate,
      );
      // A new draw falls in each of the count + 1 gaps alike.
      const chanceAbove = (order) => (count + 1 - order) / (count + 1);
      t.true(
        threshold === undefined
          ? chanceAbove(count) > rate
          : chanceAbove(threshold) <= rate + 1e-8 && chanceAbove(threshold - 1) > rate,
      );
      const estimate = binomialRate(Math.floor(rate * count), count);
      t.true(
        estimate.errlo >= -1e-12 &&
          estimate.errlo <= estimate.rate + 1e-12 &&
          estimate.errup > estimate.rate &&
          estimate.errup <= 1,
      );
    }),
    { seed: 1 },
  );
});
