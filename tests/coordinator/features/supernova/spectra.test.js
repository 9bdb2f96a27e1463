// A supernova from its spectra.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { parse } from "csv-parse/sync";
import { measureEpochs, supernova, upperLimit } from "../../../../dist/coordinator/index.js";
import { rookery, rookeryJson } from "../../../helpers/command.js";
import { DATA, folder, near, needing, ROOT } from "../../../helpers/environment.js";

const example = (name) => join(ROOT, "examples/supernova", name);
const day = (days) => example(`day${String(days).padStart(4, "0")}.pi`);
const COMMON = { explosion: 60000, distance: 8, range: [0.3, 10] };
const QUICK = { seed: 1, livePoints: 100, workers: 0 };
const rowsOf = (path) => parse(readFileSync(path), { columns: true, cast: true });

function assertWithinSigmas(t, fit, name, truth, sigmas) {
  near(t, fit[name], truth, sigmas * fit[`${truth < fit[name] ? "lo" : "hi"}_${name}_err`], name);
}

needing("data")("SN 2014C gives XSNAP's densities, luminosities and times", async (t) => {
  const spectrum = (id) => join(DATA, `sn-${id}/spec${id}_grp.pi`);
  const at = folder(t, {
    "late.yaml": JSON.stringify({
      data: [spectrum(21077)],
      model: "tbabs*ztbabs*bremss",
      parameters: { "bremss.kT": 10.263405 },
    }),
    "sn.yaml": `explosion: 56658.91\ndistance: 15.1\nignore: "**-0.5 8.0-**"\nepochs:\n  - late.yaml\n  - { file: ${spectrum(17569)}, kT: 14.493442 }\n`,
  });
  const {
    epochs,
    mass_loss: wind,
    verdict,
  } = await rookeryJson(t, ["supernova", at("sn.yaml"), "--seed", 1, "--out", at("out")]);
  const reference = [
    {
      time_since_explosion: 393.706775,
      rho: 2.542176e-18,
      lumin: 2.6371e40,
      flux: 5.9419e-13,
      hi_rho_err: 1.181796e-19,
    },
    {
      time_since_explosion: 1565.644759,
      rho: 3.349231e-19,
      lumin: 2.8332e40,
      flux: 7.9563e-13,
      hi_rho_err: 7.429471e-21,
    },
  ];
  const tolerances = { time_since_explosion: 1e-8, rho: 0.01, lumin: 0.02, flux: 0.02, hi_rho_err: 0.15 };
  reference.forEach((row, i) =>
    Object.entries(row).forEach(([name, value]) => near(t, epochs[i][name] / value, 1, tolerances[name], name)),
  );
  t.false(wind.fits);
  t.regex(verdict[0].text, /^A steady wind does not fit these two epochs/);
  const [params] = rowsOf(at("out/params.csv"));
  t.like(params, { data: "spec17569_grp.pi", instrument: "CHANDRA", lo_TBabs_nH_err: 0, bremss_kT: 14.493442 });
  near(t, params.TBabs_nH, 0.0698, 0.01);
  near(t, params.zTBabs_nH, 2.60262, 0.1);
  // 246 counts, and 83 in a background region of 1 / 9e-4 times the size.
  const [counts] = rowsOf(at("out/counts.csv"));
  near(t, counts.net_rate * 9914.4, 246 - 83 * 9e-4, 0.01);
  near(t, counts.net_err * 9914.4, Math.sqrt(246), 0.01);
  near(t, counts.model_rate / counts.net_rate, 1, 0.02);
});

test("the bundled example gives back its truth, and so do the tables that it writes", async (t) => {
  const at = folder(t);
  const result = await rookeryJson(t, [
    "supernova",
    example("supernova.yaml"),
    "--seed",
    1,
    "--live-points",
    200,
    "--out",
    at("out"),
  ]);
  t.deepEqual(
    result.epochs.map((epoch) => epoch.upper_limit),
    [false, false, false, false, false, false, false, true],
  );
  const set = { distance: [8, 0.3, 0.4], explosion: [60000, 0.5, 0.3] };
  const fromTables = await supernova(at("out"), { seed: 1, set });
  for (const { mass_loss, density_profile, lumin_fit, temperature_fit } of [result, fromTables]) {
    assertWithinSigmas(t, mass_loss, "m_dot", 1e-4, 1);
    assertWithinSigmas(t, density_profile, "slope", 2, 1);
    assertWithinSigmas(t, temperature_fit, "exp", -0.25, 1);
    // The norm falls as 1 / t, and the flux for each unit of it as the gas cools.
    assertWithinSigmas(t, lumin_fit, "exp", -1.08, 1);
    t.like(mass_loss, { ndata: 8, fits: true });
    t.true(density_profile.delta_logz < -2);
  }
  result.epochs.forEach((epoch, i) => {
    for (const name of ["rho", "lumin", "time_since_explosion_err"])
      near(t, fromTables.epochs[i][name] / epoch[name], 1, 1e-6, name);
  });
  t.deepEqual(fromTables.warnings, []);
  t.true(existsSync(at("out", result.epochs[0].run, "info/results.json")));
});

test("neither the order of the epochs nor the number of workers changes a byte", async (t) => {
  const at = folder(t);
  const outputs = [];
  for (const [days, workers] of [
    [[95, 1100, 25], 0],
    [[25, 95, 1100], 2],
  ]) {
    writeFileSync(at("sn.yaml"), JSON.stringify({ ...COMMON, temperature: 6, epochs: days.map(day) }));
    const flags = ["--seed", 5, "--live-points", 50, "--workers", workers, "--out", at("out"), "--overwrite", "--json"];
    const { status, stdout, stderr } = await rookery(["supernova", at("sn.yaml"), ...flags]);
    t.is(status, 0, stderr);
    outputs.push(stdout + readFileSync(at("out/params.csv")));
  }
  t.is(outputs[1], outputs[0]);
});

test("a non-detection has the limit of `rookery limit`, and a deep one counts against a steady wind", async (t) => {
  const parameters = { "ztbabs.nH": 0.02, "bremss.kT": 4 };
  const faint = { file: day(1100), parameters };
  const [{ norm }] = await measureEpochs({ ...COMMON, credibility: 0.9, epochs: [faint] }, QUICK);
  const fit = { data: [{ file: day(1100), range: COMMON.range }], model: "tbabs*ztbabs*bremss", abundances: "aspl" };
  const { limits } = await upperLimit({ ...fit, parameters: { ...parameters, "tbabs.nH": "galactic" } });
  t.true(norm.isUpperLimit);
  near(t, norm.value / limits["bremss.norm"], 1, 1e-6);

  // At day 20 the wind would have given some 15 counts.
  const {
    mass_loss: wind,
    density_profile: profile,
    verdict,
  } = await supernova({ ...COMMON, epochs: [day(95), { ...faint, days: 20 }] }, QUICK);
  t.like(wind, { ndata: 2, fits: false });
  t.is(profile, null);
  t.regex(verdict.map((statement) => statement.text).join("\n"), /need two epochs that are detections/);
});

test("under a fitted law, each epoch has the law's temperature, and keeps its free temperature beside it", async (t) => {
  const at = folder(t);
  const result = await supernova(
    { ...COMMON, temperature: { exp: -0.25 }, epochs: [25, 50, 340].map(day) },
    { ...QUICK, out: at("out") },
  );
  assertWithinSigmas(
    t,
    {
      kT: result.temperature_fit.predict(30).value,
      lo_kT_err: result.temperature_fit.predict(30).loErr,
      hi_kT_err: result.temperature_fit.predict(30).hiErr,
    },
    "kT",
    8,
    2,
  );
  for (const row of rowsOf(at("out/params.csv"))) {
    const { value, hiErr } = result.temperature_fit.predict(row.time_since_explosion);
    near(t, row.bremss_kT, value, 0.15 * hiErr);
    near(t, row.hi_bremss_kT_err / hiErr, 1, 0.2);
    t.true(row.hi_free_bremss_kT_err / row.free_bremss_kT > row.hi_bremss_kT_err / row.bremss_kT);
  }
});

test("a bad epoch is refused before any is fitted, with its name and the cause", async (t) => {
  const at = folder(t);
  const cases = [
    [{ explosion: 60030 }, /epoch 2 \(.*day0025\.pi\): it is 5 days before the explosion/],
    [{ explosion: null }, /no "explosion"/],
    [{ parameters: { "bremss.kTT": 3 } }, /unknown parameter "bremss\.kTT"/],
    [{ epochs: [day(95), "lost.pi"] }, /epoch 2 \(lost\.pi\)/],
    [{ epochs: [day(95), day(95)] }, /listed twice/],
    [{ epochs: [join(ROOT, "examples/absorbed-source/source.pi")] }, /epoch 1 .*Give the epoch a "date"/],
    [{ epochs: [] }, /no epochs/],
    [{ epochs: [day(95), day(1100)], temperature: "powerlaw" }, /two detections/],
    [{ steps: 100, burn_in: 200 }, /burn-in/],
  ];
  for (const [change, message] of cases)
    await t.throwsAsync(supernova({ ...COMMON, epochs: [95, 25].map(day), ...change }, { ...QUICK, out: at("out") }), {
      name: "InputError",
      message,
    });
  t.false(existsSync(at("out")));
});
