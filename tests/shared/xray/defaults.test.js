// What a fit does where it names no statistic, and what it says where it names a biased one.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { evaluate, fileInfo, fit, InputError } from "../../../dist/coordinator/index.js";
import { doubtsAbout } from "../../../dist/coordinator/report/doubts.js";
import { coverage, truthRanks } from "../../../dist/scripts/calibrate-defaults.js";
import { poissonSampler } from "../../../dist/shared/numerics/poisson.js";
import { Rng } from "../../../dist/shared/numerics/random.js";
import { wstatBias } from "../../../dist/shared/xray/data/statistic-bias.js";
import { wstat } from "../../../dist/shared/xray/statistics/wstat.js";
import { rookery } from "../../helpers/command.js";
import { DATA, folder, near, needing, REFERENCE } from "../../helpers/environment.js";
import { BACKGROUND, COUNTS, evaluateOn, fill, observation, pha } from "../../helpers/observation.js";
import { withBackground } from "../../helpers/observation-cases.js";

const mean = (values) => values.reduce((total, value) => total + value) / values.length;
const SPARSE = withBackground(
  { COUNTS: fill(0).with(1, 1).with(7, 2).with(16, 1) },
  {},
  { COUNTS: COUNTS.map((n) => n >> 3) },
);

test("default fits of a faint source cover the truth, and wstat's do not", async (t) => {
  const source = { sourceCounts: 35, backgroundCounts: 17, areaRatio: 2 };
  const { flux, index } = await truthRanks(source, 40);
  // Three sigma of 40 trials: 0.14 for a coverage of 0.9, and for the mean of uniform ranks.
  for (const ranks of [flux, index]) {
    near(t, coverage(ranks, 0.9), 0.9, 0.14);
    near(t, mean(ranks), 0.5, 0.14);
  }
  t.true(coverage((await truthRanks(source, 10, { statistic: "wstat" })).flux, 0.9) < 0.5);
});

test("the estimate of wstat's bias is the mean slope of wstat in simulations", (t) => {
  const poisson = poissonSampler(new Rng(1, 0));
  const bins = 40_000;
  for (const [mu, background, alpha] of [
    [0.2, 0.1, 1],
    [0.1, 0.5, 0.3],
    [1, 0.3, 3],
  ]) {
    const draw = (expected) => Float64Array.from({ length: bins }, () => poisson(expected));
    const data = { counts: draw(mu + alpha * background), backgroundCounts: draw(background) };
    data.backgroundScale = data.counts.map(() => alpha);
    const { term } = wstat(data);
    const slopes = data.counts.map((_, bin) => (term(bin, mu + 1e-6) - term(bin, mu - 1e-6)) / 4e-6);
    const sigmas = Math.abs(mean(slopes)) * Math.sqrt(bins * (mu + alpha * (1 + alpha) * background));
    t.true(sigmas > 15);
    // The simulated value has an error of about one of these sigmas.
    near(t, wstatBias(data).ofNorm, sigmas, 4);
  }
});

test("a sparse background gets a model, and a well-filled one wstat", async (t) => {
  const sparse = await evaluateOn(t, SPARSE);
  t.is(sparse.statistic_name, "cstat");
  t.regex(sparse.notices, /note: .*too few counts for wstat.*--background-model auto/);
  t.notRegex(sparse.notices, /warning/);
  const filled = await evaluateOn(t, withBackground({ COUNTS: BACKGROUND.map((n) => n + 10) }, { BACKSCAL: 10 }));
  t.is(filled.statistic_name, "wstat");
  t.notRegex(filled.notices, /warning/);
});

test("under the old rules, a sparse background keeps wstat", async (t) => {
  const data = [{ file: observation(t, SPARSE)("s.pi"), rules: 1 }];
  t.is((await evaluate({ data, model: "powerlaw" })).statistic_name, "wstat");
});

for (const options of [{ statistic: "wstat" }, { grouping: "none" }, { backgroundModel: "none" }]) {
  test(`${JSON.stringify(options)} on a sparse background is obeyed, with a warning`, async (t) => {
    const { statistic_name: name, notices } = await evaluateOn(t, SPARSE, options);
    t.is(name, "wstat");
    t.regex(notices, /^warning: .*85 % of the bins have no background counts, which biases wstat/);
  });
}

for (const [statistic, files] of [
  ["wstat", SPARSE],
  ["chi2gehrels", {}],
]) {
  test(`the bias of ${statistic} comes first among the closing warnings, and in the verdict`, async (t) => {
    // A missing ARF gets a warning of its own, which is found earlier.
    const at = observation(t, files);
    const flags = `--model powerlaw --arf none --statistic ${statistic} --seed 1 --workers 0 --live-points 50 --report`;
    const { status, stderr } = await rookery(["fit", "s.pi", ...flags.split(" "), "--out", "run"], { cwd: at() });
    t.is(status, 0, stderr);
    const isBias = new RegExp(`biases ${statistic}|${statistic} is biased`);
    t.regex(stderr.split(/The report is .*\n/)[1].split("\n")[0], isBias);
    const read = (name) => JSON.parse(readFileSync(at("run/info", name)));
    t.regex(read("results.json").warnings[0], isBias);
    t.true(doubtsAbout(read("results.json")).includes("its statistic is biased"));
    const [first] = read("checks.json").verdict;
    t.regex(first.text, isBias);
    t.is(first.level, "bad");
  });
}

test("each remedy that info or a refusal names is one that fit accepts", async (t) => {
  const withErrors = (counts, errors, keywords) =>
    pha({ COUNTS: counts, STAT_ERR: errors }, { POISSERR: false, ...keywords });
  const fractions = COUNTS.map((n) => n / 3);
  const spectra = [
    {},
    SPARSE,
    withBackground({ COUNTS: fill(0) }),
    withBackground({ COUNTS: BACKGROUND.map((n, c) => (c % 2 ? 0 : 3 * n)) }),
    withBackground({ COUNTS: fractions, STAT_ERR: fractions }, { POISSERR: false }),
    { "s.pi": withErrors(fractions, fractions.map(Math.sqrt)) },
    { "s.pi": withErrors(fractions, fill(1), { HDUCLAS2: "NET" }) },
  ];
  let remedies = 0;
  for (const files of spectra) {
    const file = observation(t, files)("s.pi");
    const { problems, facts } = await fileInfo(file);
    const accepts = (options) => t.notThrowsAsync(evaluate(file, { model: "powerlaw", ...options }));
    if (facts.default_statistic)
      await accepts({ statistic: facts.default_statistic, backgroundModel: facts.default_background_model });
    const texts = [...problems];
    for (const statistic of ["cstat", "wstat"].filter(() => facts.default_statistic !== undefined))
      await evaluate(file, { model: "powerlaw", statistic, onNotice: ({ text }) => texts.push(text) }).catch(
        (error) => {
          if (!(error instanceof InputError)) throw error;
          texts.push(error.message);
        },
      );
    for (const [, key, value] of texts.join(" ").matchAll(/"(statistic|grouping|background): ([^"]+)"/g)) {
      await accepts({ [key]: value });
      remedies++;
    }
    if (!facts.default_statistic) t.notRegex(problems.join(" "), /cstat|wstat/);
  }
  t.true(remedies >= 10, `${remedies} remedies were tried`);
});

needing("data")(
  "the default fit of a faint Chandra source has the flux that a modelled background gives",
  async (t) => {
    const options = { model: "tbabs * powerlaw", range: "0.5:8", seed: 1, workers: 0, livePoints: 200 };
    const result = await fit(join(DATA, "joint/obs1.pi"), { ...options, out: folder(t)("run") });
    // The flux's own error is 45 %, and its median is good to a tenth of that.
    near(t, result.fit.derived["flux_0.5_8"].median, 4.3e-15, 0.6e-15);
    t.notRegex(result.warnings.join("\n"), /bias/);
  },
);

needing("data")("a bright source over a sparse background is warned of, but not put in doubt", async (t) => {
  const sampling = { method: "optimize", seed: 1, workers: 0 };
  const [ungrouped, grouped] = await Promise.all(
    ["none", "background(5)"].map((grouping) => fit(join(REFERENCE, "fits/xmm-pn.yaml"), { ...sampling, grouping })),
  );
  t.regex(ungrouped.warnings.join("\n"), /no background counts, which slightly biases wstat/);
  t.false(doubtsAbout(ungrouped).includes("its statistic is biased"));
  const { best, errlo, errup } = grouped.fit.derived["flux_0.3_10"];
  near(t, ungrouped.fit.derived["flux_0.3_10"].best, best, (errup - errlo) / 4);
});

needing("data")(
  "default priors do not cap the fit of a gamma-ray burst, and stay as they are for X-rays",
  async (t) => {
    const [file, rmf, background] = ["src", "rsp", "bkg"].map((ending) => join(DATA, `fermi-gbm/he.${ending}`));
    const options = { rmf, background, range: "300:30000", method: "optimize", seed: 1, workers: 0 };
    for (const [model, set] of [
      ["powerlaw", { norm: "loguniform(1, 1e9)" }],
      ["cutoffpl", { norm: "loguniform(1, 1e9)", HighECut: "loguniform(10, 1e5)" }],
      ["bbody", { norm: "loguniform(1, 1e9)", kT: "loguniform(10, 1e4)" }],
    ]) {
      const byDefault = await fit(file, { ...options, model });
      near(t, byDefault.fit.statistic, (await fit(file, { ...options, model, set })).fit.statistic, 0.01, model);
      t.notRegex(byDefault.warnings.join("\n"), /limit|edge/);
    }
    const { notices } = await evaluateOn(t, {}, { model: "cutoffpl", set: {} });
    t.regex(notices, /HighECut .* loguniform\(1, 500\)[^]*norm .* loguniform\(1e-10, 1000\)/);
  },
);
