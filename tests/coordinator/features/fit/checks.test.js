import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { fit, priorCheck, report, simulate } from "../../../../dist/coordinator/index.js";
import { pValuesOf } from "../../../../dist/scripts/calibrate-checks.js";
import { binnedCountsOf } from "../../../../dist/shared/xray/checks/binned-counts.js";
import { cumulativeDistances, forEachOutlyingBlock } from "../../../../dist/shared/xray/checks/discrepancies.js";
import { rookery } from "../../../helpers/command.js";
import { EXAMPLE, folder, near, needing, REFERENCE } from "../../../helpers/environment.js";
import { imageFile, rowsOf } from "../../../helpers/image.js";
import { COUNTS, fill, observation, pha } from "../../../helpers/observation.js";

const BEST = { method: "optimize", seed: 1, workers: 0 };
const poissonData = (counts) => binnedCountsOf({ kind: "cstat", counts: Float64Array.from(counts) });

async function fitAndReport(t, input, options) {
  const out = folder(t)("run");
  await fit(input, { ...BEST, out, ...options });
  return report(out, { simulations: 399 });
}

test("the cumulative distances are those of their definitions, at any scale of the model", (t) => {
  // The data reach 1/2 and 3/4, where the model reaches 1/4 and 1/2.
  const expected = [1 / 4, (1 / 16) * (1 / 4 + 1 / 4), (1 / 16) * (1 / 4 / (3 / 16) + 1 / 4 / (1 / 4))];
  for (const scale of [1, 1e6])
    cumulativeDistances(
      poissonData([4, 2, 2]),
      Float64Array.of(1, 1, 2).map((counts) => scale * counts),
    ).forEach((value, k) => near(t, value, expected[k], 1e-12));
});

test("a bright spectrum that fits has no outlying block, and a faint, broad excess is found", (t) => {
  const scores = (counts, level) => {
    const blocks = [];
    forEachOutlyingBlock(poissonData(counts), new Float64Array(64).fill(level), (block) => blocks.push(block));
    return blocks.sort((a, b) => b.score - a.score);
  };
  t.deepEqual(
    scores(
      Array.from({ length: 64 }, (_, bin) => 1e8 + (bin % 2 ? 1e4 : -1e4)),
      1e8,
    ),
    [],
  );
  t.like(
    scores(
      Array.from({ length: 64 }, (_, bin) => (bin >= 24 && bin < 40 ? 3 : 1)),
      1,
    )[0],
    { from: 24, to: 40 },
  );
});

test("of 200 spectra from the fitted model, about 5 % have p of 0.05 or less, in each test and in all together", async (t) => {
  const at = observation(t, {
    "s.pi": pha({ COUNTS }, { BACKFILE: "b.pi" }),
    "b.pi": pha({ COUNTS: fill(12) }, { BACKSCAL: 8 }),
    "fit.yaml": "data: s.pi\nmodel: powerlaw\nparameters: { PhoIndex: 'uniform(0, 4)', norm: 'loguniform(1e-4, 0.1)' }",
  });
  const pValues = await pValuesOf(at("fit.yaml"), 200);
  for (const k of pValues[0].keys())
    for (const share of [0.05, 0.5])
      near(
        t,
        pValues.filter((ofSpectrum) => ofSpectrum[k] <= share).length,
        200 * share,
        3 * Math.sqrt(200 * share * (1 - share)),
        `test ${k}`,
      );
});

for (const [name, set, [lo, hi]] of [
  ["athena-line", { "gaussian.norm": 0, LineE: 6, Sigma: 0.1 }, [6.2, 6.6]],
  ["xmm-pn", {}, [6, 7.3]],
]) {
  needing("data")(`${name} without an iron line is flagged there`, async (t) => {
    const { verdict, checks } = await fitAndReport(t, join(REFERENCE, `fits/${name}.yaml`), { set });
    const [{ span, sigma }] = checks.spectra[0].stretches;
    t.true(
      checks.p < 0.01 && sigma > 0 && span[0] > lo && span[0] < 6.4 && span[1] > 6.4 && span[1] < hi,
      String(span),
    );
    t.regex(verdict[1].text, /does not fit the data.*above it from 6/);
  });
}

test("a fit that its prior holds away from the data does not pass for a good one", async (t) => {
  const set = { PhoIndex: "uniform(2.5, 3)", "gaussian.norm": 2e-5 };
  t.true((await fitAndReport(t, EXAMPLE, { set })).checks.p < 0.01);
});

test("Gaussian data, and a background with a model, are checked too", async (t) => {
  const at = folder(t);
  const data = (file) => [{ file, range: [0.5, 8], background: { model: "powerlaw:flat", rmf: "none" } }];
  const parameters = {
    nH: 0.8,
    "powerlaw.PhoIndex": 1.8,
    "powerlaw.norm": 1e-3,
    "flat.PhoIndex": 0,
    "flat.norm": 0.01,
  };
  const model = "tbabs * powerlaw";
  await simulate({ data: data(join(EXAMPLE, "../source.pi")), model, parameters }, { seed: 1, out: at("s.pi") });
  const wrong = { ...parameters, "powerlaw.norm": "uniform(0, 0.01)", "flat.PhoIndex": 0.3 };
  const [, { file, stretches }] = (await fitAndReport(t, { data: data(at("s.pi")), model, parameters: wrong })).checks
    .spectra;
  t.true(file === "s_bkg.pi" && stretches[0].sigma > 5);
  const options = {
    model,
    set: { nH: 0.8, PhoIndex: 1.8 },
    statistic: "chi2",
    range: [0.5, 8],
    grouping: "counts(100)",
  };
  t.true((await fitAndReport(t, at("s.pi"), options)).checks.p > 0.01);
});

test("a source that an image's model lacks is located", async (t) => {
  const at = folder(t, {
    "i.fits": imageFile(rowsOf(16, 16, (x, y) => (x === 12 && y === 3 ? 40 : 4 + ((x + y) % 3)))),
  });
  const { checks, files } = await fitAndReport(t, at("i.fits"), { model: "const2d" });
  t.deepEqual(checks.spectra[0].stretches[0].span, [11.5, 12.5, 2.5, 3.5]);
  t.true(files.some((file) => file.endsWith("image.pdf")));
});

test("the prior is drawn over the data, with a warning if it misses them", async (t) => {
  const at = folder(t);
  const wide = await priorCheck(EXAMPLE);
  t.true(wide.spectra[0].share_fainter > 0.05 && wide.spectra[0].share_fainter < 0.95);
  const args = [
    "prior",
    EXAMPLE,
    "--set",
    "powerlaw.norm=loguniform(1e-8, 1e-6)",
    "--set",
    "gaussian.norm=0",
    "--out",
    at("p"),
  ];
  const { status, stderr } = await rookery(args);
  t.true(status === 0 && /hardly reaches the data: 100 % of its draws are fainter/.test(stderr), stderr);
  t.is(readFileSync(at("p/prior.pdf"), "latin1").slice(0, 5), "%PDF-");
  writeFileSync(at("p/prior.pdf"), "mine");
  t.deepEqual([(await rookery(args)).status, readFileSync(at("p/prior.pdf"), "utf8")], [2, "mine"]);
});
