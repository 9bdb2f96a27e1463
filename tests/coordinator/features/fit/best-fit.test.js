import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { evaluate, fit, readRun, sample } from "../../../../dist/coordinator/index.js";
import { loadFit } from "../../../../dist/coordinator/input/load-fit.js";
import { Notices } from "../../../../dist/shared/notices.js";
import { luminosityDistanceMpc } from "../../../../dist/shared/xray/cosmology.js";
import { SpectralProblem } from "../../../../dist/shared/xray/spectral-problem.js";
import { digest, rookery, rookeryJson } from "../../../helpers/command.js";
import { DATA, EXAMPLE, folder, near, needing, python, REFERENCE } from "../../../helpers/environment.js";
import { observation } from "../../../helpers/observation.js";

const BEST = { method: "optimize", seed: 1, workers: 0 };
const nearRelative = (t, actual, expected, tolerance, label) =>
  near(t, actual, expected, tolerance * Math.abs(expected), label);

// What XSPEC printed. Fluxes are of 0.3-10 keV: absorbed with its 68 % range, unabsorbed, and the two in photons.
const XSPEC = {
  exosat: { statistic: 43.82, point: [0.551351, 2.23578, 1.30239e-2] },
  "sn-17569": {
    statistic: 215.85,
    point: [2.60192, 1.73676e-4],
    intervals: [2.30414, 2.92709, 1.58819e-4, 1.8985e-4],
    fluxes: [5.9419e-13, 5.5e-13, 6.356e-13, 9.6665e-13, 8.638e-5, 3.2857e-4, 2.6371e40],
    days: 393.706775,
  },
  "sn-21077": {
    statistic: 374.16,
    point: [0.484883, 1.89622e-4],
    intervals: [0.420216, 0.551138, 1.81486e-4, 1.98013e-4],
    fluxes: [7.9563e-13, 7.686e-13, 8.252e-13, 1.0385e-12, 1.6218e-4, 3.7657e-4, 2.8332e40],
    days: 1565.644759,
  },
};

for (const [name, truth] of Object.entries(XSPEC)) {
  needing("data")(`${name}: the best fit, its intervals and its fluxes are XSPEC's`, async (t) => {
    const result = await fit(join(REFERENCE, `xspec/${name}.yaml`), { ...BEST, flux: ["0.3:10"], distance: 15.1 });
    near(t, result.fit.statistic, truth.statistic, 0.2);
    truth.point.forEach((value, k) => nearRelative(t, result.maximum_likelihood.point[k], value, 0.015));
    if (!truth.intervals) return;
    result.best_fit.intervals.flat().forEach((value, k) => nearRelative(t, value, truth.intervals[k], 0.02));
    const { derived } = result.fit;
    const { best, errlo, errup } = derived["flux_0.3_10"];
    const others = ["unabsorbed_flux", "photon_flux", "unabsorbed_photon_flux", "luminosity"].map(
      (kind) => derived[`${kind}_0.3_10`].best,
    );
    [best, errlo, errup, ...others].forEach((value, k) => nearRelative(t, value, truth.fluxes[k], 0.02));
    near(t, derived.obs_time.best - 56658.91, truth.days, 1e-3);
  });
}

for (const name of ["xmm-pn", "athena-line", "cdfs-agn", "joint"]) {
  needing("data")(`${name}: with no first guess, the best fit is as low as Sherpa's`, async (t) => {
    const file = join(REFERENCE, `fits/${name}.yaml`);
    const { best_fit: theirs } = JSON.parse(readFileSync(join(REFERENCE, "values.json"), "utf8"))[name];
    const atTheirs = await evaluate(file, { set: theirs.parameters });
    t.true((await fit(file, BEST)).fit.statistic < atTheirs.statistic + 0.01);
  });
}

for (const [name, data, model, statistic] of [
  [
    "HXMT",
    [
      {
        file: "hxmt/P011160506306_HE_TOTAL.fits",
        rmf: "hxmt/P011160506306_HE_RSP.fits",
        background: "hxmt/P011160506306_HE_BKG.fits",
        range: [28, 250],
      },
    ],
    "powerlaw",
    "pgstat",
  ],
  [
    "Fermi",
    [
      ["me", [8, 900]],
      ["he", [300, 38_000]],
    ].map(([detector, range]) => ({
      file: `fermi-gbm/${detector}.src`,
      rmf: `fermi-gbm/${detector}.rsp`,
      background: `fermi-gbm/${detector}.bkg`,
      range,
    })),
    "grbm",
    "pgstat",
  ],
]) {
  needing("data")(`the ${name} spectra fit, and at the best fit the kernel is within 0.01 of float64`, async (t) => {
    const located = data.map((entry) =>
      Object.fromEntries(
        Object.entries(entry).map(([key, value]) => [key, typeof value === "string" ? join(DATA, value) : value]),
      ),
    );
    const input = { data: located, model, statistic };
    const result = await fit(input, BEST);
    const set = Object.fromEntries(
      result.paramnames.map((parameter, k) => [parameter, result.maximum_likelihood.point[k]]),
    );
    const problem = new SpectralProblem(loadFit(input, {}, new Notices()).description);
    const { point_untransformed: unit, point } = result.maximum_likelihood;
    const row = Float64Array.from([0, ...unit, ...point]);
    problem.logLikelihood(row);
    t.is(problem.float64Evaluations, 0);
    near(t, -2 * row[0], result.fit.statistic, 0.01);
    t.true(
      result.fit.statistic < 3 * result.fit.dof,
      JSON.stringify({ set, statistic: result.fit.statistic, dof: result.fit.dof }),
    );
  });
}

test("for a correlated Gaussian, the intervals, the covariance and the grid are the exact ones", async (t) => {
  // The covariance is [[4, 1.2], [1.2, 1]].
  const problem = {
    paramNames: ["a", "b"],
    transform: (cube) => cube.map((u) => 40 * u - 20),
    logLikelihood: ([a, b]) => -((a - 1) ** 2 - 2.4 * (a - 1) * b + 4 * b * b) / 5.12,
  };
  const { best_fit: best } = await sample(problem, { ...BEST, deltaStatistic: 4, steppar: ["a=-3:5:4"] });
  [-3, 5, -2, 2].forEach((end, k) => near(t, best.intervals.flat()[k], end, 0.005));
  [4, 1.2, 1.2, 1].forEach((element, k) => near(t, best.covariance.flat()[k], element, 0.005));
  [4, 1, 0, 1, 4].forEach((rise, k) => near(t, best.steppar.delta_statistic[k], rise, 1e-4));
  near(t, best.aic, 4, 1e-5);
  await t.throwsAsync(sample(problem, { ...BEST, steppar: ["a=0:30:3"] }), {
    message: /a = 30 lies outside its prior/,
  });
  await t.throwsAsync(sample(problem, { ...BEST, steppar: ["c=0:1:3"] }), {
    message: /"c" is not one of the free parameters/,
  });
});

test("a best fit with a grid of two parameters is the same on workers, and after a stop and a resume", async (t) => {
  const at = folder(t);
  const args = [
    "fit",
    EXAMPLE,
    "--method",
    "optimize",
    "--seed",
    1,
    "--steppar",
    "PhoIndex=1.7:1.85:3",
    "--steppar",
    "nH=0.7:0.85:2:log",
  ];
  const { best_fit: best, ncall } = await rookeryJson(t, [...args, "--workers", 0, "--out", at("alone")]);
  t.is((await rookery([...args, "--workers", 2, "--out", at("run"), "--max-calls", ncall - 2100])).status, 3);
  await rookeryJson(t, ["resume", at("run"), "--workers", 1]);
  t.is(digest(at("run")), digest(at("alone")));
  const lines = readFileSync(at("run/chains/steppar.csv"), "utf8").trim().split("\n");
  t.deepEqual([lines[0], lines.length], ['"powerlaw.PhoIndex","tbabs.nH","delta_statistic"', 13]);
  t.deepEqual(lines[6].split(",").map(Number), [1.75, 0.85, best.steppar.delta_statistic[5]]);
});

test("fluxes, luminosities, widths and rates are computed for every sample, also beyond the response", async (t) => {
  const at = observation(t);
  const set = {
    PhoIndex: 2,
    "powerlaw.norm": "loguniform(1e-3, 1e-2)",
    LineE: 6,
    Sigma: 0.01,
    "gaussian.norm": 1e-4,
    nH: 0.1,
  };
  const options = {
    model: "wabs * (powerlaw + gaussian)",
    set,
    flux: [[2, 100]],
    redshift: 1,
    distance: "uniform(90, 110)",
  };
  const { fit: summary } = await fit(at("s.pi"), { ...options, seed: 1, livePoints: 50, out: at("run") });
  const [heading, ...lines] = readFileSync(at("run/chains/derived.csv"), "utf8").trim().split("\n");
  const rows = lines.map((args) =>
    Object.fromEntries(args.split(",").map((cell, k) => [JSON.parse(heading.split(",")[k]), Number(cell)])),
  );
  t.deepEqual(
    rows.map((row) => [row["powerlaw.norm"]]),
    readRun(at("run")).samples,
  );
  const distances = rows.map((row) => {
    const norm = row["powerlaw.norm"];
    const flux = 1.602176634e-9 * norm * Math.log(50);
    nearRelative(t, row["powerlaw.unabsorbed_flux_2_100"], flux, 1e-4);
    nearRelative(t, row.unabsorbed_photon_flux_2_100, 0.49 * norm + 1e-4, 1e-4);
    nearRelative(t, row.flux_2_100, row["powerlaw.flux_2_100"] + row["gaussian.flux_2_100"], 1e-5);
    nearRelative(t, row["gaussian.equivalent_width"], (1e-4 * 36) / norm, 0.01);
    t.true(row.flux_2_100 < row.unabsorbed_flux_2_100);
    return Math.sqrt(row["powerlaw.luminosity_2_100"] / flux / 4 / Math.PI) / 3.085677581e24;
  });
  near(t, Math.min(...distances), 90, 0.5);
  near(t, Math.max(...distances), 110, 0.5);
  nearRelative(t, summary.derived.total_rate.best, 1.25, 1e-9);
  nearRelative(t, summary.derived.model_rate.median, 1.25, 0.05);
  await t.throwsAsync(fit(at("s.pi"), { ...options, distance: -1 }), { message: /distance: -1 must be above 0/ });
});

needing("astropy")("the luminosity distance is astropy's", async (t) => {
  const redshifts = [0.001, 0.158, 3, 10];
  const code = `from astropy.cosmology import FlatLambdaCDM\nprint(FlatLambdaCDM(70, 0.27).luminosity_distance([${redshifts}]).value.tolist())`;
  (await python(code)).forEach((truth, i) => nearRelative(t, luminosityDistanceMpc(redshifts[i]), truth, 1e-7));
});

needing("data")(
  "the Galactic column is looked up from a spectrum or a position, within 20 % of HEASoft's",
  async (t) => {
    const at = folder(t);
    const spectrum = join(DATA, "sn-17569/spec17569_grp.pi");
    copyFileSync(spectrum, at("s.pi"));
    const { nh, ra, dec } = await rookeryJson(t, ["nh", at("s.pi"), "--write"]);
    nearRelative(t, nh, 6.98e20, 0.2);
    t.is(Number(readFileSync(at("s.pi.nh"), "utf8")), nh);
    t.is((await rookery(["nh", at("s.pi"), "--write"])).status, 2);
    t.is((await rookeryJson(t, ["nh", ra, dec])).nh, nh);
    // The Chandra Deep Field South was chosen for its low column, 7e19.
    nearRelative(t, (await rookeryJson(t, ["nh", "03:32:28", "-27:48:30"])).nh, 7e19, 0.2);
    const { parameters } = await evaluate(spectrum, { model: "tbabs * powerlaw", set: { nH: "galactic" } });
    nearRelative(t, parameters["tbabs.nH"] * 1e22, nh, 1e-9);
    await t.throwsAsync(evaluate(observation(t)("s.pi"), { model: "tbabs * powerlaw", set: { nH: "galactic" } }), {
      message: /has no RA_OBJ/,
    });
  },
);
