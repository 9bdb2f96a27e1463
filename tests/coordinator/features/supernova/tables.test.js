// A supernova from tables, and the forms of its file.
import { readFileSync } from "node:fs";
import test from "ava";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { readSupernovaFile } from "../../../../dist/coordinator/features/supernova/input/supernova-file.js";
import { measureEpochs, supernova } from "../../../../dist/coordinator/index.js";
import { Notices } from "../../../../dist/shared/notices.js";
import { rookery, rookeryJson } from "../../../helpers/command.js";
import { folder, near } from "../../../helpers/environment.js";

const MODEL = "tbabs*ztbabs*bremss";
const errors = (name) => `${name},lo_${name}_err,hi_${name}_err`;
/** XSNAP's for SN 2014C. */
const PARAMS = [
  `data,model,${errors("bremss_kT")},${errors("bremss_norm")},time_since_explosion,time_since_explosion_err,instrument`,
  `a.pi,${MODEL},14.493442,0,0,1.737e-4,1.4881e-5,1.615e-5,393.706775,0.06,CHANDRA`,
  `b.pi,${MODEL},10.263405,0,0,1.89601e-4,8.115e-6,8.412e-6,1565.644759,0.12,CHANDRA`,
];
const LUMIN = [
  `data,model,${errors("lumin")}`,
  `b.pi,${MODEL},2.8332e40,9.6e38,1.05e39`,
  `a.pi,${MODEL},2.6371e40,1.96e39,1.84e39`,
];
const FILE = "explosion: 56658.91\ndistance: 15.1\ntables: [params.csv, lumin.csv]\n";

const filesOf = (t, params = PARAMS, lumin = LUMIN, file = FILE) =>
  folder(t, { "params.csv": params.join("\n"), "lumin.csv": lumin.join("\n"), "sn.yaml": file });
const read = (content) => readSupernovaFile({ distance: 10, ...content }, {}, new Notices());

test("XSNAP's table of SN 2014C gives its mass-loss rate, and the report says that a steady wind does not fit", async (t) => {
  const at = filesOf(t);
  const env = { ...process.env, ROOKERY_NO_REPORT: "" };
  const result = await rookeryJson(t, ["supernova", at("sn.yaml"), "--seed", 1, "--out", at("out"), "--predict", 13], {
    env,
  });
  const { mass_loss: wind, lumin_fit: lumin, epochs } = result;
  near(t, wind.m_dot / 1.835e-3, 1, 0.005);
  near(t, wind.chi2, 280, 5);
  t.like(wind, { dof: 1, fits: false });
  [1.17e-3, 2.44e-3].forEach((rate, i) => near(t, epochs[i].m_dot / rate, 1, 0.005));
  t.deepEqual(
    epochs.map((epoch) => epoch.lumin),
    [2.6371e40, 2.8332e40],
  );
  near(t, lumin.exp, 0.0519, 0.01);
  near(t, lumin.hi_exp_err, Math.hypot(1.96 / 26.37, 1.05 / 28.33) / Math.log(1565.6 / 393.7), 0.006);
  t.is(lumin.p_value, null);
  near(t, result.predictions[0].kT, 34, 1e-3);
  t.deepEqual(result.warnings, []);

  const report = readFileSync(at("out/report.html"), "utf8");
  t.regex(report, /A steady wind does not fit these two epochs/);
  for (const name of ["luminosity", "temperature", "density", "luminosity_corner", "wind_corner", "density_corner"])
    t.true(report.includes(`<figure id="${name}"><svg`), name);
  const [row] = parse(readFileSync(at("out/mass_loss.csv")), { columns: true });
  t.is(Number(row.lo_mdot_err), wind.lo_mdot_err);
  t.regex(row.lo_mdot_err, /e\+21$/);

  const again = await rookery(["supernova", at("sn.yaml"), "--out", at("out")]);
  t.is(again.status, 2);
  t.regex(again.stderr, /--overwrite/);
});

test("the order of rows, repeated rows and fits of other models change nothing", async (t) => {
  const other = "a.pi,tbabs*powerlaw,,,,,,,393.706775,0.06,CHANDRA";
  const [plain, untidy] = await Promise.all(
    [PARAMS, [PARAMS[0], PARAMS[2], other, PARAMS[1], PARAMS[2]]].map((rows) =>
      supernova(filesOf(t, rows)("sn.yaml"), { seed: 2, steps: 300, walkers: 20, burnIn: 50 }),
    ),
  );
  t.deepEqual(untidy, plain);
  t.deepEqual(plain.lumin_fit.mcmc, { walkers: 20, steps: 300, burn_in: 50 });
});

test("one epoch gives its density, and names the fits that need two", async (t) => {
  const at = filesOf(t, PARAMS.slice(0, 2));
  const { status, stdout } = await rookery(["supernova", at("params.csv"), "--distance", 15.1, "--out", at("out")]);
  t.is(status, 0);
  t.regex(stdout, /Its density is 2\.54e-18/);
  t.regex(stdout, /need two epochs: the temperature's power law, the steady wind's/);
});

test("the distance's error is taken out of XSNAP's luminosities, and a limit may be written with <", async (t) => {
  const lumin = [
    LUMIN[0],
    `a.pi,${MODEL},1e40,${1e40 * Math.hypot(0.05, 0.19)},${1e40 * Math.hypot(0.05, 0.21)}`,
    `b.pi,${MODEL},<3e39,,`,
  ];
  const params = PARAMS.with(2, `b.pi,${MODEL},,,,<2e-5,,,1565.6,0,SWIFT XRT`);
  const [first, second] = await measureEpochs(filesOf(t, params, lumin, FILE.replace("15.1", "10 ± 1"))("sn.yaml"));
  for (const error of [first.lumin.loErr, first.lumin.hiErr]) near(t, error / 1e40, 0.05, 1e-9);
  t.like(second, {
    instrument: "SWIFT XRT",
    norm: { value: 2e-5, isUpperLimit: true },
    lumin: { value: 3e39, isUpperLimit: true },
  });
});

test("a bad table is refused, with its epoch and the cause", async (t) => {
  const without = (column) =>
    PARAMS.map((line) => line.split(",").toSpliced(PARAMS[0].split(",").indexOf(column), 1).join());
  const changed = (from, to) => PARAMS.with(2, PARAMS[2].replace(from, to));
  const cases = [
    [without("bremss_norm"), /epoch a\.pi .*"bremss_norm" is missing/],
    [without("hi_bremss_norm_err"), /epoch a\.pi .*"hi_bremss_norm_err" is missing/],
    [without("time_since_explosion"), /epoch a\.pi .*"time_since_explosion" is missing/],
    [without("lo_bremss_kT_err"), /epoch a\.pi .*"lo_bremss_kT_err" is missing/],
    [changed("1565.644759", "-3"), /epoch b\.pi .*3 days before the explosion/],
    [changed("bremss", "powerlaw"), /epoch b\.pi .*no bremsstrahlung/],
    [changed("8.115e-6", "0"), /epoch b\.pi .*an error of its "bremss_norm" is 0/],
    [changed("1.89601e-4", "faint"), /epoch b\.pi .*"faint", which is not a number/],
    [PARAMS.slice(0, 2), /epoch b\.pi .*no row in .*params\.csv/],
  ];
  for (const [rows, message] of cases)
    await t.throwsAsync(supernova(filesOf(t, rows)("sn.yaml")), { name: "InputError", message });
});

test("a value with errors is read in each of its forms", (t) => {
  const amount = (max) => fc.integer({ min: 1, max }).map((hundredths) => hundredths / 100);
  fc.assert(
    fc.property(amount(9000), amount(400), amount(400), (above, lo, hi) => {
      const value = 5 + above;
      const forms = [
        `${value} +${hi} -${lo}`,
        `${value}-${lo}+${hi}`,
        `${value} (+${hi}/-${lo}) Mpc`,
        `${value}^{+${hi}}_{-${lo}}`,
        [value, lo, hi],
        [value, hi, -lo],
        [value, [lo, hi]],
        { value, lo_err: lo, hi_err: hi },
        { value, minus: lo, plus: hi },
        { value, err: [lo, hi] },
      ].map((distance) => ({ distance }));
      forms.push(
        { distance: value, lo_distance_err: lo, hi_distance_err: hi },
        { distance: value, distance_err: [lo, hi] },
      );
      for (const form of forms)
        t.deepEqual(read(form).distanceMpc, { value, loErr: lo, hiErr: hi }, JSON.stringify(form));
      for (const distance of [
        `${value} ± ${lo}`,
        `${value} Mpc +/- ${lo}`,
        [value, lo],
        `gaussian(${value}, ${lo})`,
        { value, error: lo },
      ])
        t.deepEqual(read({ distance }).distanceMpc, { value, loErr: lo, hiErr: lo }, JSON.stringify(distance));
    }),
    { seed: 1, numRuns: 20 },
  );
  t.like(read({ distance: { value: 15, lo: 14, hi: 17 } }).distanceMpc, { value: 15, loErr: 1, hiErr: 2 });
  t.like(read({ distance: { value: 10, lo_err: 6, hi_err: 12 } }).distanceMpc, { loErr: 6, hiErr: 12 });
  t.is(read({ distance: "50 kpc" }).distanceMpc.value, 0.05);
});

test("an explosion is an MJD, a Julian date or a date", (t) => {
  const forms = [
    56658.75,
    "MJD 56658.75",
    2456659.25,
    "2014-01-01T18:00:00Z",
    "2014-01-01 20:00 +02:00",
    "2014-01-01.75",
    "2014 Jan 1.75",
    "1 January 2014, 18:00 UTC",
  ];
  for (const form of forms) {
    near(t, read({ explosion: form }).explosionMjd, 56658.75, 1e-8, form);
    t.like(
      read({ explosion: `${form} -2 +0.5 d` }),
      { explosionMjd: 56658.75, timeShift: { loErr: 0.5, hiErr: 2 } },
      String(form),
    );
  }
  t.like(read({ explosion: ["2014-01-03", "2014-01-01", "2014-01-04"] }).timeShift, { loErr: 1, hiErr: 2 });
  t.is(read({ explosion: new Date("2014-01-01") }).explosionMjd, 56658);
});

test("a temperature's law is read in each of its forms", (t) => {
  const forms = [
    { kT: 34, time: 13, exp: -0.25 },
    { powerlaw: { T0: 34, t0: 13, index: -0.25 } },
    "34 keV * (t / 13 d)^-0.25",
  ];
  for (const temperature of forms)
    t.deepEqual(read({ temperature }).temperature, { kind: "given law", kT: 34, time: 13, exp: -0.25 });
  t.deepEqual(read({ temperature: { exp: -0.25 } }).temperature, { kind: "fitted law", exp: -0.25 });
  t.deepEqual(read({ kT: "10 keV" }).temperature, { kind: "setting", setting: 10 });
});

test("a key may be an alias, in any case, or under a heading, and the others get their defaults", (t) => {
  const file = read({ CSM: { "Shock speed": "5e8 cm/s", f: 0.5 }, mcmc: { nburn: "50" }, confidence: 0.9, band: null });
  t.deepEqual(file.medium, { vShock: 5000, vWind: 20, muE: 1.14, muIon: 1.24, radiusRatio: 1.2, fillingFactor: 0.5 });
  t.like(file, { chain: { burnIn: 50 }, credibility: 0.9, bandKeV: [0.3, 10], detectionSigmas: 3 });
});

test("a value that --set replaces, or that has no use, is not checked", (t) => {
  const content = { distance: "far", distance_err: 1, cosmology: "Planck18" };
  t.deepEqual(readSupernovaFile(content, { dist: "20" }, new Notices()).distanceMpc, { value: 20, loErr: 0, hiErr: 0 });
});

test("a bad MCMC setting in the file is refused with the file's name", async (t) => {
  const at = filesOf(t, PARAMS, LUMIN, `${FILE}walkers: 2.5\n`);
  await t.throwsAsync(supernova(at("sn.yaml")), { name: "InputError", message: /sn\.yaml: --walkers is 2\.5/ });
});

test("a bad file is refused, with the key and its value", (t) => {
  const cases = [
    [{ distance: null }, /no distance or redshift/],
    [{ distance: null, redshift: 0 }, /redshift: 0 gives no distance/],
    [{ distance: -3 }, /distance: -3/],
    [{ distance: 4.6e25 }, /not a distance in Mpc/],
    [{ distance: "15,1" }, /distance: "15,1" is not a number/],
    [{ distance: [15, 20] }, /lower error of 20/],
    [{ distance: 15, lo_distance_err: 1 }, /give its errors once/],
    [{ distnce: 15 }, /unknown key "distnce"\. Did you mean "distance"/],
    [{ explosion: "01/02/2014" }, /neither an MJD nor a date/],
    [{ explosion: 2014.1 }, /neither an MJD nor a date/],
    [{ explosion: "2014-02-30" }, /no such date/],
    [{ radius_ratio: 0.8 }, /radius_ratio: 0.8 must be above 1/],
    [{ csm: { v_shock: 1e9 } }, /v_shock: 1000000000 km\/s must be .* below the speed of light/],
    [{ filling_factor: 2 }, /at most 1/],
    [{ v_wind: 20000 }, /v_wind: a wind of 20000 km\/s must be slower than the shock/],
    [{ csm: { v_wind: 5 }, "Wind speed": 6 }, /"v_wind" is given twice, the second time as "Wind speed"/],
    [{ flux: [8, 2] }, /^flux: \[8,2\] is not one band/],
    [{ distance: null, redshift: 0.01, cosmology: "Planck18" }, /distance_relation: "Planck18" is not known/],
    [{ temperature: { time: 3 } }, /temperature: \{"time":3\} is not known/],
    [{ temperature: "hot" }, /temperature: "hot" is not known/],
    [{ explosion: 60000, predict: "2020-01-01" }, /not after the explosion/],
  ];
  for (const [content, message] of cases) t.throws(() => read(content), { name: "InputError", message });
});
