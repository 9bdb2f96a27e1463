// All that a spectrum's files state is used, or gets a warning: a correction file, errors, a Stokes parameter, several
// responses and negative response elements. Each result is checked against a statistic computed here.
import { readFileSync } from "node:fs";
import test from "ava";
import fc from "fast-check";
import { evaluate, fit, InputError, simulate, upperLimit } from "../../../../dist/coordinator/index.js";
import { arfFile } from "../../../../dist/scripts/ogip-files.js";
import { rookeryJson } from "../../../helpers/command.js";
import { near } from "../../../helpers/environment.js";
import {
  BACKGROUND,
  COUNTS,
  cstatOf,
  DIAGONAL,
  EDGES,
  evaluateOn,
  fill,
  MODEL,
  observation,
  PARAMETERS,
  pha,
  rmf,
} from "../../../helpers/observation.js";
import {
  PLAIN_CSTAT,
  scaledDiagonal,
  testRefusals,
  testSameAsPlain,
  testStatistics,
  wstatOf,
} from "../../../helpers/observation-cases.js";

const sum = (values) => values.reduce((total, value) => total + value, 0);
const plus = (a, b) => a.map((value, c) => value + b[c]);
const chi2Of = (net, variances, model = MODEL) => sum(net.map((value, c) => (value - model[c]) ** 2 / variances[c]));

// Twice the exposure and 2.5 times the area, so CORRSCAL = 0.5 leaves a tenth of its counts.
const CORRECTION = BACKGROUND.map((counts) => counts / 10);
const corrected = (keywords = {}, columns = {}) => ({
  "s.pi": pha({ COUNTS, ...columns }, { CORRFILE: "c.pi", CORRSCAL: 0.5, ...keywords }),
  "c.pi": pha({ COUNTS: BACKGROUND }, { EXPOSURE: 200, BACKSCAL: 2.5 }),
  "b.pi": pha({ COUNTS: BACKGROUND }, { BACKSCAL: 10 }),
});

testStatistics({
  "a correction under cstat": [corrected(), {}, cstatOf(COUNTS, plus(MODEL, CORRECTION)), 20, /note: .*0\.5 times/],
  "a correction under wstat": [
    corrected({ BACKFILE: "b.pi" }),
    { statistic: "wstat" },
    wstatOf(() => 0.1, undefined, plus(MODEL, CORRECTION)),
    20,
  ],
  "a correction under pstat": [
    corrected({ BACKFILE: "b.pi" }),
    { statistic: "pstat" },
    cstatOf(COUNTS, plus(plus(MODEL, CORRECTION), CORRECTION)),
    20,
  ],
  "a correction under chi2, which adds no error": [
    corrected({ POISSERR: false }, { STAT_ERR: fill(9) }),
    {},
    chi2Of(COUNTS, fill(81), plus(MODEL, CORRECTION)),
    20,
  ],
  "a negative correction": [
    corrected({ CORRSCAL: -0.05 }),
    {},
    cstatOf(
      COUNTS,
      MODEL.map((mu, c) => mu - CORRECTION[c] / 10),
    ),
    20,
  ],
  "whole counts with larger errors than Poisson's": [
    { "s.pi": pha({ COUNTS, STAT_ERR: fill(9) }, { POISSERR: false }) },
    {},
    chi2Of(COUNTS, fill(81)),
    20,
    /note: .*STAT_ERR that is not the Poisson error.*chi2 uses it/,
  ],
  "errors of the rate, beside counts": [
    {
      "s.pi": pha(
        { COUNTS, RATE: COUNTS.map((n) => n / 100), STAT_ERR: fill(0.09) },
        { POISSERR: false, TUNIT4: "count/s" },
      ),
    },
    {},
    chi2Of(COUNTS, fill(81)),
    20,
  ],
});

testSameAsPlain({
  "a correction that is dropped": [corrected(), { correction: "none" }],
  "a correction with a CORRSCAL of 0": [corrected({ CORRSCAL: 0 }), {}, /note: .*not applied, as CORRSCAL is 0/],
  "a correction with no CORRSCAL": [corrected({ CORRSCAL: undefined }), {}, /warning: .*CORRSCAL is missing/],
  "a correction file that is absent": [{ ...corrected(), "c.pi": null }, {}, /warning: .*c\.pi does not exist/],
  "Gehrels' errors, which say no more than the counts": [
    { "s.pi": pha({ COUNTS, STAT_ERR: COUNTS.map((n) => 1 + Math.sqrt(n + 0.75)) }, { POISSERR: false }) },
  ],
  "larger errors under cstat": [
    { "s.pi": pha({ COUNTS, STAT_ERR: fill(9) }, { POISSERR: false }) },
    { statistic: "cstat" },
    /warning: .*STAT_ERR.*cstat does not use it/,
  ],
  "larger errors where POISSERR is true": [
    { "s.pi": pha({ COUNTS, STAT_ERR: fill(9) }) },
    {},
    /warning: .*STAT_ERR.*not used, as POISSERR is true/,
  ],
});

test("a background of whole counts with errors of its own gets pgstat", async (t) => {
  const files = {
    "s.pi": pha({ COUNTS }, { BACKFILE: "b.pi" }),
    "b.pi": pha({ COUNTS: BACKGROUND, STAT_ERR: fill(1e-4) }, { POISSERR: false }),
  };
  const { statistic_name: name, statistic } = await evaluateOn(t, files);
  t.is(name, "pgstat");
  near(t, statistic, cstatOf(COUNTS, plus(MODEL, BACKGROUND)), 1e-3);
});

test("an upper limit allows for the correction", async (t) => {
  // Three counts over a known background of b: the flat prior's tail beyond s is P(N ≤ 3 | s + b) / P(N ≤ 3 | b).
  const at = observation(t, corrected({}, { COUNTS: fill(0).with(2, 3) }));
  const { limits } = await upperLimit(at("s.pi"), { model: "powerlaw", set: { PhoIndex: 2 }, credibility: 0.9 });
  const atMostThree = (mean) => Math.exp(-mean) * (1 + mean + mean ** 2 / 2 + mean ** 3 / 6);
  near(t, atMostThree(limits.source_counts + sum(CORRECTION)) / atMostThree(sum(CORRECTION)), 0.1, 1e-4);
});

const STOKES_Q = COUNTS.map((counts) => -counts / 10 - 0.25);
const stokes = (keywords) => ({
  "s.pi": pha({ COUNTS: STOKES_Q, STAT_ERR: fill(5) }, { POISSERR: false, ...keywords }),
});

for (const keywords of [{ XFLT0001: "Stokes:2" }, { XFLT0001: "none", XFLT0002: "STOKES: 2" }, { STOKESPR: "xxU" }]) {
  test(`Stokes U is known by ${JSON.stringify(keywords)}`, async (t) => {
    t.regex((await evaluateOn(t, stokes(keywords))).notices, /warning: .*Stokes U, which is not an intensity/);
    const model = "constant * powerlaw";
    const { statistic, notices } = await evaluateOn(t, stokes(keywords), {
      model,
      set: { ...PARAMETERS, factor: -0.2 },
    });
    const expected = MODEL.map((mu) => -0.2 * mu);
    near(t, statistic, chi2Of(STOKES_Q, fill(25), expected), 1e-5);
    t.notRegex(notices, /warning/);
  });
}

test("a tie may make the factor of Stokes Q negative, but not that of an intensity", async (t) => {
  const at = observation(t, { "q.pi": stokes({ XFLT0001: "Stokes:1" })["s.pi"] });
  const specification = (first) => ({
    data: [
      { file: at("s.pi"), model: first },
      { file: at("q.pi"), model: "constant:q * powerlaw" },
    ],
    variables: { angle: "uniform(1, 2)" },
    parameters: { ...PARAMETERS, "q.factor": "= 0.2 * cos(2 * angle)" },
  });
  const expected = MODEL.map((mu) => 0.2 * Math.cos(3) * mu);
  near(
    t,
    (await evaluate(specification("powerlaw"))).statistic,
    PLAIN_CSTAT + chi2Of(STOKES_Q, fill(25), expected),
    1e-3,
  );
  await t.throwsAsync(evaluate(specification("constant:q * powerlaw")), { message: /q\.factor = -0\.19.*impossible/ });
});

// The second order puts photons of twice a channel's energy in it. It has its own grid and half the area.
const DOUBLED_EDGES = EDGES.map((energy) => 2 * energy);
const ORDERS = {
  "2.rmf": rmf({ edges: DOUBLED_EDGES, bounds: DOUBLED_EDGES }),
  "2.arf": arfFile(DOUBLED_EDGES, fill(50)),
};
const BOTH_ORDERS = MODEL.map((mu) => 1.25 * mu);

test("the predictions of several responses add, in a fit file, as flags, in a run and in a simulation", async (t) => {
  const yaml = `data: [{ file: s.pi, rmf: [s.rmf, 2.rmf], arf: [s.arf, 2.arf] }]\nmodel: powerlaw\n`;
  const at = observation(t, { ...ORDERS, "fit.yaml": yaml });
  const expected = cstatOf(COUNTS, BOTH_ORDERS);
  const fromFile = await evaluate(at("fit.yaml"), { set: PARAMETERS });
  near(t, fromFile.statistic, expected, 1e-3);
  near(t, fromFile.model_counts, sum(BOTH_ORDERS), 1e-4);
  const flags = "--rmf s.rmf,2.rmf --arf s.arf,2.arf --model powerlaw --set PhoIndex=2 --set norm=0.004".split(" ");
  near(t, (await rookeryJson(t, ["eval", "s.pi", ...flags], { cwd: at() })).statistic, expected, 1e-3);

  await fit(at("fit.yaml"), { out: at("run"), seed: 1, workers: 0, method: "optimize" });
  near(t, (await evaluate(at("run/fit.yaml"), { set: PARAMETERS })).statistic, expected, 1e-3);
  t.regex(readFileSync(at("run/info/run.json"), "utf8"), /the response 2 file of spectrum 1/);
  const { fit_files: fitFiles } = await simulate(at("fit.yaml"), { set: PARAMETERS, noise: false, out: at("fake") });
  near(t, (await evaluate(fitFiles[0], { set: PARAMETERS })).statistic, 0, 1e-6);
});

test("lists of responses are refused if they differ in length or in channels", async (t) => {
  const short = rmf({ rows: DIAGONAL.map((row) => row.slice(1)), bounds: EDGES.slice(1) });
  const at = observation(t, { ...ORDERS, "short.rmf": short });
  const evaluateWith = (rmfs, arfs) =>
    evaluate(at("s.pi"), { model: "powerlaw", rmf: rmfs.map((name) => at(name)), arf: arfs?.map((name) => at(name)) });
  await t.throwsAsync(evaluateWith(["s.rmf", "2.rmf"]), { instanceOf: InputError, message: /2 RMFs and 1 ARF/ });
  await t.throwsAsync(evaluateWith(["s.rmf", "short.rmf"], ["s.arf", "s.arf"]), {
    message: /short\.rmf has 19 channels/,
  });
});

test("a response with negative elements gives the statistic of its plain product with the model", async (t) => {
  // With these values no channel's counts cancel exactly, where rounding would decide the sign.
  const element = fc.integer({ min: -3, max: 6 }).map((step) => step * 0.061);
  const offDiagonal = fc.array(element, { minLength: 20, maxLength: 20 });
  let impossible = 0;
  const property = fc.asyncProperty(offDiagonal, fc.constantFrom(1, 0.5, 0.25), async (shares, diagonal) => {
    const rows = scaledDiagonal(diagonal).map((row, j) => row.with((j + 1) % 20, shares[j]));
    const model = COUNTS.map((_, c) => sum(rows.map((row, j) => row[c] * MODEL[j])));
    const files = { "s.rmf": rmf({ rows }) };
    // The norm is free, so that the fold is on the kernel.
    const set = { PhoIndex: 2, norm: "uniform(0.003, 0.005)" };
    const { statistic } = await evaluateOn(t, files, { set });
    if (model.some((mu) => mu < 0)) impossible += Number(t.is(statistic, Infinity));
    else near(t, statistic, cstatOf(COUNTS, model), 1e-5 * statistic);
    const withErrors = { ...files, "s.pi": pha({ COUNTS, STAT_ERR: fill(9) }, { POISSERR: false }) };
    near(t, (await evaluateOn(t, withErrors, { set })).statistic, chi2Of(COUNTS, fill(81), model), 1e-4);
  });
  await fc.assert(property, { seed: 1, numRuns: 15 });
  t.true(impossible > 0 && impossible < 15, `${impossible} of the 15 responses gave negative counts`);
});

testRefusals({
  "a negative factor on an intensity": [{}, { model: "constant * powerlaw", set: { factor: -1 } }, /at least 0/],
  "a correction file with other channels": [
    { ...corrected(), "c.pi": pha({ COUNTS: [1, 2] }) },
    {},
    /its correction .*c\.pi has 1-2.*"correction: none"/,
  ],
});
