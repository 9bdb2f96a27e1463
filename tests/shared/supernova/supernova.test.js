// The mathematics of a supernova's epochs, against exact answers.
import test from "ava";
import fc from "fast-check";
import { csmDensity, distanceFromRedshift, fitMassLoss, fitPowerLaw } from "../../../dist/coordinator/index.js";
import { Purpose, Rng } from "../../../dist/shared/numerics/random.js";
import { gammaQuantile, normalQuantile } from "../../../dist/shared/numerics/special.js";
import { likelihoodOf } from "../../../dist/shared/supernova/likelihoods.js";
import { fromSamples } from "../../../dist/shared/supernova/measurement.js";
import { chiSquareSurvival } from "../../../dist/shared/supernova/power-law.js";
import { quantileOfValue } from "../../../dist/shared/sampling/uncertain-value.js";
import { near, needing, python } from "../../helpers/environment.js";

const evenQuantiles = (quantile, count = 2000) =>
  Float64Array.from({ length: count }, (_, i) => quantile((i + 0.5) / count));
const logNormal = (value, sigma) =>
  evenQuantiles((probability) => value * Math.exp(sigma * normalQuantile(probability)));
const total = (values) => values.reduce((a, b) => a + b, 0);
const width = (fit, name) => (fit[`lo_${name}_err`] + fit[`hi_${name}_err`]) / 2;

function logLikelihood(likelihood, value, xErr = 0) {
  const totals = Float64Array.of(0);
  likelihood.addTo(totals, Float64Array.of(Math.log(value)), Float64Array.of(xErr));
  return totals[0];
}

/** XSNAP's fits of SN 2014C. */
const NORMS = [
  { time: 393.706775, value: 1.737e-4, loErr: 1.4881e-5, hiErr: 1.615e-5 },
  { time: 1565.644759, value: 1.89601e-4, loErr: 8.115e-6, hiErr: 8.412e-6 },
];

test("densities and their errors are XSNAP's, and follow each setting", async (t) => {
  const actual = await csmDensity(NORMS.toReversed(), { distance: 15.1 });
  const reference = [
    {
      radius: 3.40163e16,
      emission_measure: 1.5691e63,
      rho: 2.542176e-18,
      lo_rho_err: 1.088969e-19,
      hi_rho_err: 1.181796e-19,
    },
    {
      radius: 1.35272e17,
      emission_measure: 1.7128e63,
      rho: 3.349231e-19,
      lo_rho_err: 7.167439e-21,
      hi_rho_err: 7.429471e-21,
    },
  ];
  reference.forEach((row, i) =>
    Object.entries(row).forEach(([name, value]) => near(t, actual[i][name] / value, 1, 2e-4, name)),
  );

  const settings = { vShock: 5000, vWind: 100, muE: 1.25, muIon: 1.5, radiusRatio: 1.1, fillingFactor: 0.5 };
  const [other] = await csmDensity(NORMS, { distance: 30.2, ...settings });
  const factor = 2 * Math.sqrt((8 * 2 * (1.25 * 1.5) * (1.2 ** 3 - 1)) / (1.14 * 1.24 * (1.1 ** 3 - 1)));
  near(t, other.rho / actual[0].rho, factor, 1e-9);
  near(t, other.m_dot / actual[0].m_dot, (factor * 5) / 4, 1e-9);
});

test("error bars are a split normal, which has no jump and keeps its area as it widens", (t) => {
  const fraction = fc.double({ min: 0.01, max: 0.5, noNaN: true });
  fc.assert(
    fc.property(
      fraction,
      fraction,
      fc.double({ min: 0.1, max: 4, noNaN: true }),
      fc.double({ min: 0, max: 0.3, noNaN: true }),
      (lo, hi, model, xErr) => {
        const [below, above] = [lo, hi].map((error) => Math.hypot(error, xErr));
        const exact = -0.5 * ((model - 1) / (model > 1 ? above : below)) ** 2 - Math.log((below + above) / (lo + hi));
        const actual = logLikelihood(
          likelihoodOf({ value: 1e40, loErr: 1e40 * lo, hiErr: 1e40 * hi }),
          1e40 * model,
          xErr,
        );
        return Math.abs(actual - exact) < 1e-7 * (1 + Math.abs(exact));
      },
    ),
    { seed: 1, numRuns: 500 },
  );
  t.pass();
});

test("the posterior of 12 counts gives back their Poisson likelihood, under either prior", (t) => {
  for (const priorIndex of [0, 1]) {
    const likelihood = likelihoodOf(
      fromSamples(
        evenQuantiles((probability) => gammaQuantile(probability, 12 + priorIndex), 4000),
        priorIndex,
      ),
    );
    for (const mean of [6, 8, 10, 15, 18, 20])
      near(
        t,
        logLikelihood(likelihood, mean) - logLikelihood(likelihood, 12),
        12 * Math.log(mean / 12) - mean + 12,
        0.2,
        `${mean}`,
      );
  }
});

test("a shared error has its stated percentiles, rises throughout and keeps above its floor", (t) => {
  const error = fc.double({ min: 0.01, max: 5, noNaN: true });
  fc.assert(
    fc.property(error, error, (loErr, hiErr) => {
      const [free, cut] = [-Infinity, 8].map((floor) => quantileOfValue({ value: 10, loErr, hiErr }, floor));
      const stated = [free(0.158655) - 10 + loErr, free(0.5) - 10, free(0.841345) - 10 - hiErr];
      return (
        stated.every((offset) => Math.abs(offset) < 1e-4) &&
        evenQuantiles(cut, 200).every((value, i, all) => value > (all[i - 1] ?? 8))
      );
    }),
    { seed: 1, numRuns: 200 },
  );
  t.pass();
});

test("log-normal posteriors give the weighted straight line, at any size of the values", async (t) => {
  const rng = new Rng(1, Purpose.simulate);
  const rows = [10, 30, 100, 300, 1000].map((time, i) => {
    const sigma = 0.05 * (1 + i);
    return {
      x: Math.log(time),
      y: Math.log(3e41 * time ** -1.2) + sigma * rng.normal(),
      weight: sigma ** -2,
      sigma,
      time,
    };
  });
  const mean = (valueOf) => total(rows.map((row) => row.weight * valueOf(row))) / total(rows.map((row) => row.weight));
  const x = mean((row) => row.x);
  const y = mean((row) => row.y);
  const spread = total(rows.map((row) => row.weight * (row.x - x) ** 2));
  const slope = total(rows.map((row) => row.weight * (row.x - x) * row.y)) / spread;
  const fit = await fitPowerLaw(
    rows.map(({ time, y, sigma }) => ({ time, samples: logNormal(Math.exp(y), sigma) })),
    { seed: 1 },
  );
  t.true(fit.converged);
  near(t, fit.exp, slope, 0.08 / Math.sqrt(spread));
  near(t, width(fit, "exp") * Math.sqrt(spread), 1, 0.06);
  near(t, fit.chi2, total(rows.map((row) => row.weight * (row.y - y - slope * (row.x - x)) ** 2)), 0.05);
  // Without the covariance of norm and exponent, these errors would be up to four times as large.
  for (const time of [1, 20, 5000]) {
    const { value, loErr, hiErr } = fit.predict(time);
    const sigma = Math.sqrt(1 / total(rows.map((row) => row.weight)) + (Math.log(time) - x) ** 2 / spread);
    near(t, Math.log(value), y + slope * (Math.log(time) - x), 0.08 * sigma);
    near(t, Math.log((value + hiErr) / (value - loErr)) / 2 / sigma, 1, 0.06);
  }
  t.is(fit.predict(1).value, fit.norm);
});

test("errors in time widen the slope, whether one epoch's or the explosion's", async (t) => {
  const points = [10, 1000].map((time) => ({
    time,
    value: time ** -2,
    loErr: 0.01 * time ** -2,
    hiErr: 0.01 * time ** -2,
  }));
  const perEpoch = await fitPowerLaw([{ ...points[0], timeErr: 0.3 }, points[1]], { seed: 1 });
  const shared = await fitPowerLaw(points, { seed: 1, explosionErr: 0.3 });
  for (const fit of [perEpoch, shared])
    near(t, (width(fit, "exp") * Math.log(100)) / Math.hypot(0.01, 0.01, 0.06), 1, 0.08);
  // An explosion that can only have been earlier makes the first epoch older, and the fall steeper.
  const earlier = await fitPowerLaw(points, { seed: 1, explosionErr: [2, 0] });
  t.true(earlier.lo_exp_err > 5 * earlier.hi_exp_err);
});

test("an error of the temperature's law moves all epochs together", async (t) => {
  const points = [-2, -1, 0, 1, 2].map((x) => ({
    time: 100 * Math.exp(x),
    samples: logNormal(1, Math.hypot(0.05, 0.1, 0.04 * x)),
    underLaw: { samples: logNormal(1, 0.05), shifts: [0.1, 0.04 * x] },
  }));
  const fit = await fitPowerLaw(points, { seed: 1 });
  near(t, width(fit, "exp") / Math.hypot(0.05 / Math.sqrt(10), 0.04), 1, 0.06);
  near(t, width(fit, "pivot_value") / Math.hypot(0.05 / Math.sqrt(5), 0.1), 1, 0.06);
});

test("an upper limit bends a fit only if the fit would pass above it", async (t) => {
  const points = [10, 20].map((time) => ({ time, value: 100 / time, loErr: 10 / time, hiErr: 10 / time }));
  const [none, loose, tight] = await Promise.all(
    [[], [1e4], [0.03]].map((limits) =>
      fitPowerLaw([...points, ...limits.map((value) => ({ time: 1000, value, isUpperLimit: true }))], { seed: 1 }),
    ),
  );
  near(t, loose.exp, none.exp, 0.03);
  t.true(tight.exp < -1.35);
  t.true(tight.predict(1000).value < 0.03);
});

test("the wind's rate, the distance's one share in its error, and the evidence for a slope are the exact ones", async (t) => {
  const times = [20, 40, 80, 160, 320, 640];
  const norms = (slope) => times.map((time) => ({ time, samples: logNormal(1e-3 * time ** (3 - 2 * slope), 0.1) }));
  const [firstEpoch] = await csmDensity(norms(2), { distance: 10 });
  const [sure, unsure, shallow] = await Promise.all(
    [
      [2, 10],
      [2, "10 ± 1"],
      [1.9, 10],
    ].map(([slope, distance]) => fitMassLoss(norms(slope), { distance, seed: 1 })),
  );
  near(t, sure.mass_loss.m_dot / firstEpoch.m_dot, 1, 0.002);
  near(t, sure.mass_loss.mdot / sure.mass_loss.m_dot / (1.989e33 / 3.15576e7), 1, 1e-9);
  near(t, width(sure.mass_loss, "m_dot") / firstEpoch.m_dot, 0.05 / Math.sqrt(6), 0.0015);
  near(t, width(unsure.mass_loss, "m_dot") / firstEpoch.m_dot, Math.hypot(0.1, 0.05 / Math.sqrt(6)), 0.004);
  t.is(unsure.density_profile.slope, sure.density_profile.slope);
  // Savage and Dickey: the odds are the slope's prior density over its posterior density, at 2.
  const sigma = 0.05 / (Math.LN2 * Math.sqrt(17.5));
  for (const [{ density_profile: actual, mass_loss: wind }, slope] of [
    [sure, 2],
    [shallow, 1.9],
  ]) {
    const chi2 = ((slope - 2) / sigma) ** 2;
    near(t, actual.slope, slope, 0.1 * sigma);
    near(t, actual.delta_logz, Math.log((sigma * Math.sqrt(2 * Math.PI)) / 10) + chi2 / 2, 3 * actual.delta_logz_err);
    near(t, wind.chi2, chi2, 0.2);
    t.is(wind.fits, slope === 2);
  }
});

test("the Doppler distance is XSNAP's on both sides of its step", async (t) => {
  const doppler = (redshift, H0) => distanceFromRedshift(redshift, { relation: "doppler", H0 });
  near(t, (await doppler(0.05)).value, (299792.458 * 0.05) / 70, 1e-9);
  near(t, (await doppler(0.2, 73)).value, (299792.458 * 0.44) / 2.44 / 73, 1e-9);
  near(t, (await doppler("0.099 ± 0.002")).hiErr, (299792.458 * 0.002) / 70, 1e-9);
});

needing("astropy", "scipy")("luminosity distances are astropy's, and χ² tails are scipy's", async (t) => {
  const pairs = [
    [0.3, 1],
    [9, 1],
    [4, 2],
    [12, 5],
    [283, 1],
    [7, 8],
    [250, 201],
    [0, 3],
  ];
  const { distances, tails } = await python(`
from astropy.cosmology import FlatLambdaCDM
from scipy.stats import chi2
distances = FlatLambdaCDM(70, 0.27).luminosity_distance([0.09, 0.1, 0.12]).value.tolist()
print(json.dumps({"distances": distances, "tails": [chi2.sf(*pair) for pair in ${JSON.stringify(pairs)}]}))`);
  const { value, loErr, hiErr } = await distanceFromRedshift([0.1, 0.01, 0.02]);
  [value - loErr, value, value + hiErr].forEach((distance, i) => near(t, distance / distances[i], 1, 1e-7));
  pairs.forEach((pair, i) => near(t, chiSquareSurvival(...pair) / tails[i], 1, 1e-9));
});

test("points that cannot be fitted are refused", async (t) => {
  const refused = (work, message) => t.throwsAsync(work, { name: "InputError", message });
  await refused(fitPowerLaw(NORMS.slice(1)), /two detections/);
  await refused(fitPowerLaw([NORMS[0], { ...NORMS[1], time: -1 }]), /point 2: .*before the explosion/);
  await refused(fitPowerLaw([NORMS[0], { time: 5, value: 1 }]), /point 2: .*no error/);
  await refused(fitPowerLaw([NORMS[0], { time: 5, value: 1, lo_err: 1 }]), /loErr/);
  await refused(fitMassLoss(NORMS, {}), /"distance" is missing/);
});
