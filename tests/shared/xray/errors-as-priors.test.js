// A value with errors reads the same in every command.
import { join } from "node:path";
import test from "ava";
import fc from "fast-check";
import { catalogue, evaluate, fit, stack, upperLimit } from "../../../dist/coordinator/index.js";
import { agnFit } from "../../../dist/coordinator/features/agn/inputs.js";
import { loadFit } from "../../../dist/coordinator/input/load-fit.js";
import { Notices } from "../../../dist/shared/notices.js";
import { formatPrior, parsePrior, quantileFunction, shareBelow } from "../../../dist/shared/sampling/priors.js";
import { parseUncertainValue, quantileOfValue } from "../../../dist/shared/sampling/uncertain-value.js";
import { MPC_PARSER } from "../../../dist/shared/value-with-errors.js";
import { priorsOf } from "../../../dist/shared/xray/parameters.js";
import { near, ROOT } from "../../helpers/environment.js";
import { observation, PARAMETERS } from "../../helpers/observation.js";

const POWER_LAW = { model: "powerlaw", set: PARAMETERS, flux: ["1:4"] };
const QUICK = { seed: 1, workers: 0, report: false, livePoints: 50 };
const ONE_SIGMA = [0.158655, 0.5, 0.841345];
const luminosityAt = (mpc) => 4 * Math.PI * (mpc * 3.08567758e24) ** 2 * 0.004 * Math.log(4) * 1.602176634e-9;

function load(t, options, purpose) {
  const notices = new Notices();
  return { ...loadFit(observation(t)("s.pi"), { ...POWER_LAW, ...options }, notices, purpose), notices };
}

test("a fit's distance has the distribution that a supernova's has, in every form", (t) => {
  const asymmetric = [
    "15.1 +0.5 -0.3",
    "15.1-0.3+0.5",
    "$15.1^{+0.5}_{-0.3}$",
    "15100 +500 -300 kpc",
    "[15.1, 0.3, 0.5]",
  ];
  for (const distance of [...asymmetric, "15.1 ± 0.4", "2 +/- 1.5", "gaussian(15.1 Mpc, 400 kpc)", "15 +1 -0"]) {
    const ofFit = quantileFunction(parsePrior(load(t, { distance }).file.distance));
    const ofSupernova = quantileOfValue(parseUncertainValue(distance, MPC_PARSER));
    for (const share of [0.001, ...ONE_SIGMA, 0.7]) near(t, ofFit(share), ofSupernova(share), 1e-9, distance);
    if (asymmetric.includes(distance))
      ONE_SIGMA.forEach((share, k) => near(t, ofFit(share), [14.8, 15.1, 15.6][k], 1e-5));
  }
  t.is(load(t, { distance: "50 kpc" }).file.distance, 0.05);
  t.is(load(t, { distance: "gaussian(15, 1)" }).file.distance, "gaussian(15, 1)");
  t.regex(load(t, { distance: "[10, 6, 12]" }).notices.warnings[0], /^distance: 6 and 12 could be the errors/);
  t.throws(() => load(t, { distance: "1 +- 2" }), { message: /distance: its lower error of 2 reaches/ });
  t.throws(() => load(t, { distance: "15.1 0.5 0.3" }), { message: /distance: "15.1 0.5 0.3" is not a number/ });
});

test("a fit carries a distance's errors into the luminosity, and eval and limit take its median", async (t) => {
  const yaml = "data: s.pi\nmodel: powerlaw\nflux: [1, 4]\ndistance: { value: 15, lo_err: 1, hi_err: 2 }\n";
  const at = observation(t, { "fit.yaml": yaml });
  const set = { PhoIndex: 2, norm: "uniform(0.003999, 0.004001)" };
  const { errlo, median, errup } = (await fit(at("fit.yaml"), { ...QUICK, livePoints: 2000, set })).fit.derived
    .luminosity_1_4;
  // The percentiles of 2000 draws have errors of at most 0.07 Mpc.
  [errlo, median, errup].forEach((value, k) => near(t, Math.sqrt(value / luminosityAt(1)), [14, 15, 17][k], 0.25));
  near(t, (await evaluate(at("fit.yaml"), { set: PARAMETERS })).fluxes.luminosity_1_4 / luminosityAt(15), 1, 1e-4);
  const notes = [];
  const { limits } = await upperLimit(at("fit.yaml"), { set: PARAMETERS, onNotice: ({ text }) => notes.push(text) });
  near(t, limits.luminosity_1_4 / luminosityAt(15), limits["powerlaw.norm"] / 0.004, 1e-4);
  t.regex(notes.join(), /at the median distance/);
});

test("a parameter's errors are its prior, and XSPEC's value strings keep their meaning", (t) => {
  const priorOf = (PhoIndex, purpose) =>
    priorsOf(load(t, { set: { PhoIndex } }, purpose).description.parameters)["powerlaw.PhoIndex"];
  for (const text of ["1.7 +0.1 -0.2", "1.7 -0.2 +0.1", "1.7+0.1-0.2", "1.7 +0.1/−0.2", "1.7^{+0.1}_{-0.2}"])
    t.is(priorOf(text), "asymmetric(1.7, 0.2, 0.1, -3, 10)", text);
  t.is(priorOf("-1 +- 0.1"), "gaussian(-1, 0.1, -3, 10)");
  t.is(priorOf("1.7 +0.1 -0.2", "best fit"), "uniform(0.1, 2.5)");
  t.is(priorOf("1.7 +0.01 -3 -2 +9 +10"), "uniform(-2, 9)");
  t.is(priorOf("1.7 -0.1"), undefined);
  for (const text of ["1.7 0.1 0.2", "[1, 3]", "11 +- 1"]) t.throws(() => priorOf(text), { message: /PhoIndex/ });
});

test("a redshift's errors are the prior of the AGN model and of a catalogue's row", async (t) => {
  const [agn] = agnFit([join(ROOT, "examples/agn/source.pi")], { redshift: "0.6 +0.2 -0.1" }, new Notices());
  t.is({ ...agn.variables, ...agn.parameters }["torus.Redshift"], "asymmetric(0.6, 0.1, 0.2, 0.0001, 10)");

  const at = observation(t, { "sources.csv": "name,file,z\na,s.pi,0.5 +0.02 -0.01\nb,s.pi,0.5\n" });
  const options = { ...QUICK, minEss: 100, model: "zpowerlw", set: { PhoIndex: 2 }, flux: ["1:4"], out: at("out") };
  const [uncertain, exact] = (await catalogue(at("sources.csv"), undefined, options)).sources;
  near(t, uncertain["zpowerlw.Redshift_errup"], 0.52, 0.01);
  near(t, uncertain.luminosity_1_4_median / exact.luminosity_1_4_median, 1, 0.1);
});

test("a stack's prior may be a value with errors", async (t) => {
  const rows = [1.8, 2, 2.2].map((centre) => Array.from({ length: 30 }, (_, i) => centre + i / 100));
  const under = (prior) => stack(rows, { low: 1, high: 3, bins: 2, seed: 1, livePoints: 50, prior });
  t.deepEqual((await under("1.95 +- 0.15")).gaussian, (await under("gaussian(1.95, 0.15)")).gaussian);
});

test("an asymmetric prior rises within its limits, is inverted by its CDF, and reads back", (t) => {
  const size = fc.double({ min: 0.01, max: 10, noNaN: true });
  const share = fc.double({ min: 0.001, max: 0.99, noNaN: true });
  const property = fc.property(size, size, size, size, share, (loErr, hiErr, below, above, u) => {
    const prior = { kind: "asymmetric", value: 1, loErr, hiErr, lower: 1 - below, upper: 1 + above };
    const quantile = quantileFunction(prior);
    t.deepEqual(parsePrior(formatPrior(prior)), prior);
    t.true(quantile(0) >= prior.lower && quantile(u) < quantile(u + 0.005) && quantile(1) <= prior.upper);
    near(t, shareBelow(prior)(quantile(u)), u, 1e-8);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});
