import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { parse } from "csv-parse/sync";
import fc from "fast-check";
import { agnFit, surveyTable, withEnvironment } from "../../../../dist/coordinator/features/agn/inputs.js";
import { readGalacticColumn, readRedshift } from "../../../../dist/coordinator/features/agn/side-files.js";
import { agn, agnSurvey, evaluate, InputError, setKeywords } from "../../../../dist/coordinator/index.js";
import { Notices } from "../../../../dist/shared/notices.js";
import { parsePrior, quantileFunction, shareBelow } from "../../../../dist/shared/sampling/priors.js";
import { clumpyTable } from "../../../helpers/clumpy-table.js";
import { rookery, rookeryJson } from "../../../helpers/command.js";
import { DATA, folder, near, needing, python, ROOT } from "../../../helpers/environment.js";

const SOURCE = join(ROOT, "examples/agn/source.pi");
const QUICK = { livePoints: 60, minEss: 100, seed: 1, workers: 0 };
const read = (path) => readFileSync(path, "utf8");
const valueOf = ({ paramnames, posterior }, name, field = "median") => posterior[field][paramnames.indexOf(name)];

/** A folder with a copy of the example as s.pi, and these files beside it. */
async function withSource(t, files = {}) {
  const at = folder(t, files);
  const [rmf, arf] = ["rmf", "arf"].map((end) => join(ROOT, `examples/absorbed-source/source.${end}`));
  await setKeywords(SOURCE, { rmf, arf, background: join(ROOT, "examples/agn/source_bkg.pi"), out: at("s.pi") });
  return at;
}

/** The fit that `agn` would run, at the middle of its priors but for `set`. */
function evaluateAgn(spectrum, options, set) {
  const [fit, overrides] = agnFit([spectrum], options, new Notices());
  return evaluate(fit, { flux: "0.3:10", range: overrides.range, set });
}

test("the example gives back its truth, with every output; its fit file gives the same run", async (t) => {
  const at = folder(t);
  const quick = ["--live-points", 100, "--min-ess", 100, "--seed", 1];
  const env = { ...process.env, ROOKERY_NO_REPORT: "" };
  const results = await rookeryJson(t, ["agn", SOURCE, "--range", "0.5:8", ...quick, "--out", at("run")], { env });
  for (const [name, truth] of [
    ["torus.logNH", 23.3],
    ["torus.logL", Math.log10(4e44)],
  ]) {
    t.true(valueOf(results, name, "stdev") < 0.25);
    near(t, valueOf(results, name), truth, 3.5 * valueOf(results, name, "stdev"), name);
  }
  t.true(results.fit.agn.p_obscured > 0.99 && results.fit.agn.p_compton_thick < 0.05);
  t.false(results.warnings.some((text) => /TORsigma|apec/.test(text)));
  t.regex(read(at("run/report.html")), /not UXCLUMPY/);
  t.notRegex(read(at("run/report.html")), /PhoIndex (leans|is not constrained)/);
  t.true(existsSync(at("run/plots/obscuration.svg")));
  t.regex(read(at("run/chains/derived.csv")).split("\n")[0], /"intrinsic_flux","flux_0\.5_8",.*,"flux_2_8",/);
  const names = JSON.parse(read(at("run/params.json")));
  const rows = read(at("run/post_equal_weights.dat"))
    .trim()
    .split("\n")
    .map((line) => line.split(/\s+/).map(Number));
  t.true(rows.every((row) => row.length === names.length + 1 && row.at(-1) <= results.maximum_likelihood.logl));
  near(
    t,
    rows.reduce((total, row) => total + row[names.indexOf("torus.logNH")], 0) / rows.length,
    valueOf(results, "torus.logNH", "mean"),
    0.01,
  );

  const again = await rookeryJson(t, ["fit", at("run/fit.yaml"), ...quick, "--out", at("again"), "--workers", 2]);
  t.deepEqual([again.logz, again.posterior, again.fit.agn], [results.logz, results.posterior, results.fit.agn]);
});

needing("astropy", "scipy")(
  "the luminosity is that of the bare power law in its own frame, and the gas stays under 1e42 erg/s",
  async (t) => {
    for (const redshift of [0.01, 1, 6]) {
      const bare = { logL: 44, logNH: 20, TORsigma: 7, CTKcover: 0, "torus.PhoIndex": 1.7, "apec.fraction": 1 };
      const { derived, fluxes } = await evaluateAgn(SOURCE, { redshift, nh: 1e18 }, bare);
      const [sphere, observed] = await python(
        `from astropy.cosmology import FlatLambdaCDM
from scipy.integrate import quad
import numpy as np
z = float(sys.argv[1])
band = lambda lo, hi: quad(lambda e: e ** -0.7 * np.exp(-e / 400), lo, hi)[0]
sphere = 4 * np.pi * FlatLambdaCDM(70, 0.27).luminosity_distance(z).to_value("cm") ** 2
print(json.dumps([sphere, 1e44 / sphere * band(0.3 * (1 + z), 10 * (1 + z)) / band(2, 10)]))`,
        String(redshift),
      );
      near(t, (derived.intrinsic_flux * sphere) / 1e44, 1, 1e-4);
      // A column of 1e20 takes a little of the softest light.
      near(t, fluxes["torus.flux_0.3_10"] / observed, 0.99, 0.015);
      for (const kT of [0.2, 0.7, 8]) {
        const gas =
          (await evaluateAgn(SOURCE, { redshift, nh: 1e18 }, { ...bare, kT })).fluxes["apec.flux_0.3_10"] * sphere;
        t.true(gas < 1e42 && (redshift > 0.1 || gas > 2e41), `${gas} at ${kT} keV and z = ${redshift}`);
      }
    }
  },
);

test("side files give the same values however they were saved", (t) => {
  const at = folder(t);
  const reading = (reader, text) => {
    writeFileSync(at("side"), text);
    return reader(at("side"));
  };
  for (const text of [
    "2.8e20",
    "2.8E+20\r\n",
    "\ufeff# cm^-2\n  2.8e+020 \n\n",
    "2,8e20",
    "nH\n2.8e20\n",
    Buffer.from("\ufeff2.8e20\r\n", "utf16le"),
  ])
    t.is(reading(readGalacticColumn, text), 2.8e20);
  for (const text of ["0.605", "0,605\r\n", "0.605 # spectroscopic"]) t.is(reading(readRedshift, text), 0.605);
  for (const text of ["0 1\n0.25 1.5\n1 3", "p,z\r\n0,1\r\n0.25,1.5\r\n1,3\r\n", "0\t0\n0\t1\n0.25\t1.5\n1\t3\n1\t4\n"])
    t.deepEqual([0, 0.25, 0.625, 1].map(quantileFunction(parsePrior(reading(readRedshift, text)))), [1, 1.5, 2.25, 3]);
});

test("a prior of quantiles is the inverse of its shares", (t) => {
  const steps = fc.array(fc.tuple(fc.integer({ min: 1, max: 50 }), fc.integer({ min: 1, max: 50 })), { minLength: 1 });
  fc.assert(
    fc.property(steps, fc.double({ min: 0, max: 1, noNaN: true }), (rises, share) => {
      const nodes = rises.reduce((all, [a, b]) => [...all, [all.at(-1)[0] + a, all.at(-1)[1] + b]], [[0, -3]]);
      const prior = parsePrior(`quantiles(${nodes.map(([a, b]) => [a / nodes.at(-1)[0], b])})`);
      near(t, shareBelow(prior)(quantileFunction(prior)(share)), share, 1e-12);
    }),
    { seed: 1 },
  );
});

test("a wrong side file is refused by name, with what is wrong", async (t) => {
  const good = { "s.pi.nh": "2e20", "s.pi.z": "1" };
  for (const [name, text, message] of [
    ["nh", "0.028", /units of 1e22.*2\.8e20/],
    ["nh", "20.4", /a logarithm/],
    ["nh", "", /empty/],
    ["z", "1 0\n1.5 0.3\n3 1", /swapped/],
    ["z", "0.2 0\n0.5 0.3\n0.8 1", /swapped/],
    ["z", "0 1\n0.6 1.5\n0.4 2\n1 3", /first column does not rise: row 3/],
    ["z", "0 1\n0.6 2.5\n0.8 2\n1 3", /second column does not rise: row 3/],
    ["z", "-1", /redshift is -1/],
    ["z", "0 1 2\n1 2 3", /2 rows of 3 numbers/],
  ]) {
    const at = await withSource(t, { ...good, [`s.pi.${name}`]: text });
    const error = await t.throwsAsync(agn(at("s.pi"), QUICK), { instanceOf: InputError, message });
    t.true(error.message.includes(`s.pi.${name}`));
  }
  const { status, stderr } = await rookery(["agn", (await withSource(t))("s.pi")]);
  t.is(status, 2);
  t.regex(stderr, /no position.*--nh/);
});

test("filenames.txt and xagnfitter's variables choose the spectra, the range and the gas", async (t) => {
  const at = await withSource(t, {
    "s.pi.nh": "2e20",
    "t.pi.nh": "2e20",
    "filenames.txt": "s.pi 0.5 8\r\n\r\nt.pi  1 5\r\n",
  });
  copyFileSync(at("s.pi"), at("t.pi"));
  const fitOf = async (name, variables) => {
    const { stderr } = await rookery(["agn", "--out", name, "--max-calls", 50], {
      cwd: at(),
      env: { ...process.env, ...variables },
    });
    return [read(at(name, "fit.yaml")).replace(/\s+/g, " "), stderr];
  };
  const [both, stderr] = await fitOf("both", {});
  t.regex(both, /s\.pi .*- 0\.5 - 8 .*t\.pi .*- 1 - 5 .*apec.*Redshift: uniform.*background2\.lognorm/);
  t.regex(stderr, /redshift is free/);
  const [one] = await fitOf("one", { FILENAME: "t.pi", ELO: "0.7", EHI: "6", WITHAPEC: "0" });
  t.regex(one, /t\.pi .*- 0\.7 - 6 /);
  t.notRegex(one, /apec|s\.pi/);
  t.is(withEnvironment({ apec: false }).apec, false);
});

test("UXCLUMPY's tables take the torus's place, with the same luminosity, and the run says so", async (t) => {
  const at = folder(t);
  mkdirSync(at("my tables"));
  const modelDir = at("my tables");
  await t.throwsAsync(agn(SOURCE, { modelDir }), { instanceOf: InputError, message: /has no uxclumpy-cutoff\.fits/ });
  for (const name of ["uxclumpy-cutoff.fits", "uxclumpy-cutoff-omni.fits"])
    writeFileSync(join(modelDir, name), clumpyTable());
  const bare = { logL: 44, logNH: 20, "torus.PhoIndex": 2, "torus.TORsigma": 7, "torus.CTKcover": 0 };
  const [builtIn, uxclumpy] = await Promise.all(
    [{}, { modelDir }].map((options) => evaluateAgn(SOURCE, options, bare)),
  );
  // Only the built-in torus has a cut-off, which takes 5 % off at the top of this band.
  near(t, uxclumpy.fluxes["torus.flux_0.3_10"] / builtIn.fluxes["torus.flux_0.3_10"], 1.02, 0.02);
  const { fit, paramnames } = await agn(SOURCE, { ...QUICK, modelDir, apec: false });
  t.is(fit.torus, "uxclumpy");
  t.true(["torus.logNH", "torus.TORsigma", "torus.CTKcover"].every((name) => paramnames.includes(name)));
  t.true(fit.agn.p_obscured > 0.99);
});

test("a survey fits each source with its own side files, and a bad one does not stop it", async (t) => {
  const table = `name,file,redshift\nfirst,${SOURCE},\nnearer,${SOURCE},0.5\nbad,s.pi,1\n`;
  const at = await withSource(t, { "sources.csv": table, "s.pi.nh": "0.02" });
  await agnSurvey(at("sources.csv"), { ...QUICK, apec: false, out: at("survey"), report: false });
  const [first, nearer, bad] = parse(read(at("survey/results.csv")), { columns: true });
  near(t, Number(first["torus.logL_median"]), 44.6, 0.4);
  t.true(first["torus.logL_median"] - nearer["torus.logL_median"] > 0.5 && first.obscured_mean > 0.99);
  t.regex(bad.error, /s\.pi\.nh.*1e22/);
});

test("a survey takes a column, --set and --ignore as a single fit does", async (t) => {
  const at = await withSource(t, { "s.pi.nh": "2e20", "t.csv": "file,nH\ns.pi,\ns.pi,0.03\ns.pi,4e20\ns.pi,20.5\n" });
  const survey = (options) => surveyTable(at("t.csv"), options, new Notices());
  const columns = (options) => survey(options).rows.map((row) => row.error ?? row.parameters["galactic.nH"]);
  t.deepEqual(columns({}).slice(0, 3), ["0.02", "0.03", "0.04"]);
  t.regex(columns({})[3], /20\.5, which seems to be a logarithm/);
  t.is(columns({ set: { nH: 0.05 } })[0], undefined);
  t.is(survey({ ignore: "**-0.3 10.-**" }).template.data[0].range, undefined);
});

test("`rookery slurm agn` checks the fit, and writes a script that runs it", async (t) => {
  const at = await withSource(t);
  const slurm = (...flags) => rookery(["slurm", "agn", "s.pi", "--dry-run", "--out", "run", ...flags], { cwd: at() });
  t.regex((await slurm()).stderr, /no position.*--nh/);
  t.is((await slurm("--nh", "2e20", "--no-apec", "--redshift", 1)).status, 0);
  const [, words] = /^arguments=\((.*)\)$/m.exec(read(at("run/job.sbatch")));
  t.is((await rookery([...words.replaceAll("'", "").split(" "), "--max-calls", 50], { cwd: at() })).status, 3);
  t.regex(read(at("run/fit.yaml")), /galactic\.nH: 0\.02\n/);
  t.notRegex(read(at("run/fit.yaml")), /apec/);
});

needing("data")("both real AGN fit with nothing but the range", async (t) => {
  const [quasar, obscured] = await Promise.all(
    ["agn-combined/combined_src.pi", "cdfs-179/179.pi"].map((file) =>
      rookeryJson(t, [
        "agn",
        join(DATA, file),
        "--range",
        "0.5:8",
        "--live-points",
        100,
        "--seed",
        1,
        "--out",
        folder(t)("run"),
      ]),
    ),
  );
  t.true(quasar.converged && obscured.converged);
  // The quasar's 2-8 keV flux at z = 6.31 is hardly absorbed; the other's column is that of the reference fit cdfs-agn.
  near(t, valueOf(quasar, "torus.logL"), 45.05, 0.15);
  const { quantiles } = JSON.parse(read(join(DATA, "../reference/values.json")))["cdfs-agn"];
  near(t, valueOf(obscured, "torus.logNH"), 22 + Math.log10(quantiles["zwabs.nH"][1]), 0.25);
});
