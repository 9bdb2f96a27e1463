// Epochs with other models than bremsstrahlung, and what the verdict says of results that rest on poor fits.
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { csmDensity, fit, measureEpochs, supernova } from "../../../../dist/coordinator/index.js";
import { DATA, folder, near, needing, ROOT } from "../../../helpers/environment.js";

const day = (days) => join(ROOT, `examples/supernova/day${String(days).padStart(4, "0")}.pi`);
const COMMON = { explosion: 60000, distance: 8, range: [0.3, 10] };
const QUICK = { seed: 1, livePoints: 50, workers: 0 };
const SHORT_CHAINS = { ...QUICK, steps: 1500 };
const statementOn = ({ verdict }, pattern) => verdict.find(({ text }) => pattern.test(text));

test("power laws give fluxes, limits and a light curve, and only the epoch with bremsstrahlung a density", async (t) => {
  const at = folder(t);
  const model = "tbabs*ztbabs*pow";
  const epochs = [day(25), { file: day(95), model: "tbabs*ztbabs*bremss", temperature: 6 }, day(1100)];
  const result = await supernova({ ...COMMON, model, epochs }, { ...SHORT_CHAINS, out: at("out") });
  const [early, middle, late] = result.epochs;
  const alone = await fit(
    {
      data: [{ file: day(25), range: COMMON.range }],
      model,
      abundances: "aspl",
      parameters: { "tbabs.nH": "galactic" },
    },
    QUICK,
  );
  const flux = alone.fit.derived["unabsorbed_flux_0.3_10"].median;
  near(t, early.unabsorbed_flux, flux, 0.4 * early.hi_unabsorbed_flux_err);
  near(t, early.lumin / (4 * Math.PI * (8 * 3.0856776e24) ** 2 * early.unabsorbed_flux), 1, 1e-6);
  near(t, middle.m_dot, 1e-4, 3 * middle.hi_m_dot_err);
  t.like(early, { rho: NaN, bremss_norm: NaN, lo_rho_err: null, upper_limit: false });
  t.like(late, { rho: NaN, upper_limit: true, lo_lumin_err: null });
  t.notRegex(result.warnings.join(), /its limits assume/);
  t.like(result, { mass_loss: null, density_profile: null, lumin_fit: { ndata: 3 } });
  t.truthy(statementOn(result, /no density for day0025\.pi, day1100\.pi: the model tbabs\*ztbabs\*pow has no brems/));
  t.is(JSON.parse(readFileSync(at("out/supernova.json"), "utf8")).epochs[0].rho, null);
  t.is(readFileSync(at("out/density.csv"), "utf8").trim().split("\n").length, 2);

  const again = await measureEpochs(at("out"), { set: { distance: 8 } });
  again.forEach(({ lumin }, i) => near(t, lumin.value / result.epochs[i].lumin, 1, 1e-9));
  const norms = again.map(({ norm }) => norm);
  await t.throwsAsync(csmDensity(norms, { distance: 8 }), { message: /point 1: .* without bremsstrahlung/ });
  const [{ rho }] = await csmDensity([norms[1]], { distance: 8 });
  near(t, rho / middle.rho, 1, 1e-6);
});

test("a table of luminosities alone gives a light curve and its report", async (t) => {
  const rows = [10, 100, 1000].map((days) => `${days},${1e42 / days},${2e40 / days}`);
  const at = folder(t, { "lumin.csv": ["time_since_explosion,lumin,lumin_err", ...rows].join("\n") });
  const result = await supernova(at("lumin.csv"), { seed: 1, set: { distance: 8 }, out: at("out"), report: true });
  near(t, result.lumin_fit.exp, -1, 0.001);
  t.is(statementOn(result, /^The luminosity/).level, "good");
  t.truthy(statementOn(result, /no density or mass-loss rate: the tables have no column "bremss_norm"/));
  t.deepEqual(result.warnings, []);
  t.deepEqual(
    ["plots/luminosity.svg", "plots/density.svg", "density.csv"].map((name) => existsSync(at("out", name))),
    [true, false, false],
  );
});

test("two bremsstrahlungs, or a fixed norm, give a luminosity and no density", async (t) => {
  const common = { ...COMMON, "ztbabs.nH": 0.19, "bremss.kT": 6, epochs: [day(95)] };
  const cases = [
    [{ model: "tbabs*ztbabs*(bremss + bremss:cool)", "cool.kT": 1 }, /more than one bremsstrahlung/],
    [{ model: "tbabs*ztbabs*cflux*bremss" }, /bremss\.norm is fixed/],
  ];
  for (const [change, reason] of cases) {
    const result = await supernova({ ...common, ...change }, QUICK);
    near(t, result.epochs[0].lumin, 7.6e38, 1e38);
    t.is(result.epochs[0].rho, NaN);
    t.truthy(statementOn(result, reason));
  }
});

test("a wind is good only if the epochs behind it are, and plain facts are not in the verdict", async (t) => {
  const first = { file: day(95), temperature: 6, "ztbabs.nH": 0.19 };
  const second = { file: day(180), temperature: 5.1, "ztbabs.nH": 0.1 };
  const analyse = (change) => supernova({ ...COMMON, epochs: [first, { ...second, ...change }] }, SHORT_CHAINS);
  const good = await analyse({});
  t.is(statementOn(good, /^A steady wind/).level, "good");
  t.is(statementOn(good, /was not fitted|no degree of freedom/), undefined);
  t.regex(good.facts.join("\n"), /The temperature was not fitted, but fixed/);

  const cases = [
    [{ "ztbabs.nH": 0.35 }, /whose model does not fit/, /does not fit the data/],
    [{ temperature: "uniform(5.5, 20)" }, /leans on an end of its prior/, /bremss\.kT leans/],
    [{ statistic: "chi2" }, /whose statistic is biased/, /chi2.* biase/],
  ];
  for (const [change, reason, detail] of cases) {
    const result = await analyse(change);
    for (const subject of [/^A steady wind/, /^The luminosity/]) {
      t.not(statementOn(result, subject).level, "good");
      t.regex(statementOn(result, subject).text, reason);
    }
    t.regex(statementOn(result, /^day0180\.pi/).text, detail);
  }
});

needing("data")(
  "SN 2014C's free temperatures lean on their prior, and their power law is not called good",
  async (t) => {
    const epochs = [17569, 21077].map((id) => join(DATA, `sn-${id}/spec${id}_grp.pi`));
    const result = await supernova(
      { explosion: 56658.91, distance: 15.1, ignore: "**-0.5 8.0-**", epochs },
      SHORT_CHAINS,
    );
    t.false(result.verdict.some(({ level }) => level === "good"));
    t.regex(statementOn(result, /^The temperature/).text, /whose model does not fit.* leans on an end of its prior/);
  },
);
