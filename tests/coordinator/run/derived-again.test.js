// A resumed fit takes new bands, distances and formulas. The truth is a fresh run that had them from its start.
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import test from "ava";
import { parse } from "yaml";
import { fit, InputError, readRun, report, resume } from "../../../dist/coordinator/index.js";
import { readSnapshot } from "../../../dist/coordinator/store/read-points.js";
import { QUICK } from "../../helpers/campaign.js";
import { digest, rookery } from "../../helpers/command.js";
import { observation } from "../../helpers/observation.js";

const BASE = {
  data: [{ file: "s.pi", range: [0.5, 10.5] }],
  model: "powerlaw",
  statistic: "cstat",
  parameters: { PhoIndex: "uniform(0.5, 3)", norm: "loguniform(1e-3, 3e-2)" },
  derived: { slope: "1 - PhoIndex" },
};
const BANDS = { flux: ["0.5:2", "2:8"], redshift: "gaussian(0.1, 0.01, 0.05, 0.2)", cosmology: { H0: 50 } };
const FORMULAS = { derived: { at_two_keV: "norm * 2 ** -PhoIndex", slope: "2 - PhoIndex" } };
const METHODS = {
  nested: QUICK,
  mcmc: { method: "mcmc", steps: 60, seed: 1, workers: 0 },
  laplace: { method: "laplace", minEss: 200, seed: 1, workers: 0 },
  optimize: { method: "optimize", seed: 1, workers: 0 },
};

function setUp(t, options = QUICK) {
  const at = observation(t);
  const edit = (changes) => writeFileSync(at("fit.yaml"), JSON.stringify({ ...BASE, ...changes }));
  const run = (out, more) => fit(at("fit.yaml"), { ...options, report: false, out: at(out), ...more });
  edit({});
  return { at, edit, run };
}

async function assertSameFiles(t, at) {
  const [fitFile, freshFitFile] = ["run", "fresh"].map((run) => parse(readFileSync(at(run, "fit.yaml"), "utf8")));
  t.deepEqual(fitFile, freshFitFile);
  for (const name of ["info/results.json", "chain.fits"])
    t.is(readFileSync(at("run", name), "latin1"), readFileSync(at("fresh", name), "latin1"), name);
  t.is(digest(at("run")), digest(at("fresh")));
  t.deepEqual(await readSnapshot(at("run")), await readSnapshot(at("fresh")));
}

for (const [method, options] of Object.entries(METHODS)) {
  for (const [title, changes] of Object.entries({
    bands: BANDS,
    formulas: FORMULAS,
    ...(method === "mcmc" && { "no formulas": { derived: undefined } }),
  })) {
    test(`a finished ${method} run that is resumed with ${title} has the files of a fresh run`, async (t) => {
      const { at, edit, run } = setUp(t, options);
      await run("run");
      const timing = readFileSync(at("run/info/timing.json"), "utf8");
      edit(changes);
      const fresh = await run("fresh");
      t.deepEqual((await run("run", { resume: true })).fit, fresh.fit);
      await assertSameFiles(t, at);
      t.is(readFileSync(at("run/info/timing.json"), "utf8"), timing, "nothing was sampled");
    });
  }
}

test("--flux with --resume gives the new band in the table and the report, and the chains keep their bytes", async (t) => {
  const { at, run } = setUp(t);
  await run("run", { repeats: 2 });
  writeFileSync(at("run/report.html"), "the old band");
  const chain = readFileSync(at("run/chains/weighted_post.txt"));
  const line = ["fit", "fit.yaml", "--out", "run", "--resume", "resume", "--flux", "0.5:2", "--distance", 15];
  const { status, stdout, stderr } = await rookery(line, { cwd: at(), env: { ...process.env, ROOKERY_NO_REPORT: "" } });
  t.is(status, 0, stderr);
  t.regex(stderr, /derived again, for the new flux bands and distance/);
  for (const text of [stdout, readFileSync(at("run/report.html"), "utf8")]) t.regex(text, /luminosity_0\.5_2/);
  t.deepEqual(readFileSync(at("run/chains/weighted_post.txt")), chain);
});

for (const state of ["finished", "stopped", "killed"]) {
  test(`resume follows an edit of the bands in the original fit file of a ${state} run, and its undoing`, async (t) => {
    const { at, edit, run } = setUp(t);
    await run("before");
    await run("run", state === "finished" ? {} : { maxCalls: 300 });
    // A run that is killed has only its record and its journal.
    if (state === "killed") for (const name of ["info/results.json", "results/points.hdf5"]) rmSync(at("run", name));
    edit(BANDS);
    await run("fresh");
    await resume(at("run"), { workers: 0, report: false });
    await assertSameFiles(t, at);
    edit({});
    await resume(at("run"), { workers: 0, report: false });
    t.is(digest(at("run")), digest(at("before")));
  });
}

for (const method of ["nested", "mcmc"]) {
  test(`a stopped ${method} run goes on with new formulas, which hold at its old points too`, async (t) => {
    const { at, edit, run } = setUp(t, METHODS[method]);
    const stopped = await run("run", { maxIterations: method === "mcmc" ? 30 : 100 });
    edit(FORMULAS);
    const result = await resume(at("run"), { workers: 0, report: false });
    t.true(stopped.stopped_early && !result.stopped_early);
    t.deepEqual(result.paramnames.slice(2), ["at_two_keV", "slope"]);
    const { points } = readRun(at("run")).weighted_samples;
    t.true(points.every(([index, norm, flux, slope]) => slope === 2 - index && flux === norm * 2 ** -index));
    const kept = new Set(points.map(([index]) => index));
    t.true(stopped.weighted_samples.points.slice(-20).every(([index]) => kept.has(index)));
  });
}

test("after new formulas, the report still has the data, and the run goes on to a tighter goal", async (t) => {
  const { at, edit, run } = setUp(t);
  const { ess } = await run("run");
  edit(FORMULAS);
  await resume(at("run"), { report: false });
  t.deepEqual((await report(at("run"))).warnings, []);
  t.true((await resume(at("run"), { report: false, workers: 0, minEss: Math.ceil(2 * ess) })).ess >= 2 * ess);
});

test("a formula that the model is tied to, or a prior that changes with the bands, is refused", async (t) => {
  const { at, edit, run } = setUp(t);
  const tied = (formula) => ({
    variables: { alpha: "uniform(0, 2)" },
    parameters: { ...BASE.parameters, PhoIndex: "= index" },
    derived: { index: formula },
  });
  edit(tied("alpha + 1"));
  await run("run");
  const before = digest(at("run"));
  for (const changes of [
    tied("alpha + 0.5"),
    { ...tied("alpha + 1"), ...BANDS, variables: { alpha: "uniform(0, 3)" } },
  ]) {
    edit(changes);
    await t.throwsAsync(resume(at("run")), { instanceOf: InputError, message: /(index|alpha) was .* and is now/ });
    await t.throwsAsync(run("run", { resume: true }), { instanceOf: InputError, message: /cannot be resumed/ });
  }
  t.is(digest(at("run")), before);
});

test("an edit that a flag of the first command overrides gets a warning", async (t) => {
  const { at, edit, run } = setUp(t);
  await run("run", { flux: ["2:10"] });
  edit({ flux: "0.5:2" });
  const notices = [];
  await resume(at("run"), { report: false, onNotice: ({ text }) => notices.push(text) });
  t.regex(notices.join("\n"), /began with --flux, which still overrides it/);
});

test("--storage on a finished run writes the points, and changes no result", async (t) => {
  const { at, run } = setUp(t);
  await run("run");
  await run("fresh", { storage: "csv" });
  await resume(at("run"), { report: false, storage: "csv" });
  t.true(existsSync(at("run/results/points.csv")));
  t.deepEqual(readFileSync(at("run/results/points.csv")), readFileSync(at("fresh/results/points.csv")));
  await assertSameFiles(t, at);
});

test("a best fit that was stopped in its float64 descents resumes", async (t) => {
  const { at, run } = setUp(t, METHODS.optimize);
  const { ncall } = await run("fresh");
  await t.throwsAsync(run("run", { maxCalls: ncall - 100 }), { message: /stopped before it had a result/ });
  await resume(at("run"), { workers: 0, report: false });
  t.is(digest(at("run")), digest(at("fresh")));
});
