import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import test from "ava";
import { fit, readRun, resume, sample, status } from "../../../dist/coordinator/index.js";
import { gaussian } from "../../../dist/scripts/known-problems.js";
import { digest, rookery, rookeryJson } from "../../helpers/command.js";
import { EXAMPLE, folder, near, needing, python, ROOT } from "../../helpers/environment.js";
import { observation, pha } from "../../helpers/observation.js";
import { slowProblem } from "../../helpers/slow-problem.js";

const edit = (path, from, to) => writeFileSync(path, readFileSync(path, "utf8").replace(from, to));

test("a finished nested run goes on to tighter goals from its own points, also through a stop", async (t) => {
  const at = folder(t);
  const { paramNames, logLikelihood } = gaussian(3);
  const problem = { paramNames, logLikelihood: (point) => (point[0] < 0.3 ? -Infinity : logLikelihood(point)) };
  const first = await sample(problem, { seed: 1, livePoints: 100, out: at("run") });
  cpSync(at("run"), at("stopped"), { recursive: true });
  const goals = { problem, dlogz: 0.12, minEss: 3000 };
  const second = await resume(at("run"), goals);
  t.true(second.converged && second.logzerr <= 0.12 && second.ess >= 3000 && second.ncall > first.ncall);
  near(t, second.logz, 0, 4 * second.logzerr);
  const kept = new Set(second.weighted_samples.upoints.map(String));
  t.is(kept.size, second.niter);
  t.true(first.weighted_samples.upoints.every((unit) => kept.has(String(unit))));

  t.true((await resume(at("stopped"), { ...goals, maxCalls: first.ncall + 2000 })).stopped_early);
  await resume(at("stopped"), { problem });
  t.is(digest(at("stopped"), true), digest(at("run"), true));
});

test("a finished chain goes on to more steps as if it had never ended, and then to a goal", async (t) => {
  const out = folder(t)("run");
  const problem = gaussian(2);
  await sample(problem, { seed: 1, method: "mcmc", steps: 200, out });
  const longer = await resume(out, { problem, steps: 500 });
  t.deepEqual(longer, await sample(problem, { seed: 1, method: "mcmc", steps: 500 }));
  const converged = await resume(out, { problem, minEss: 8000 });
  t.true(converged.converged && converged.ess >= 8000);
});

test("an unfinished run and a Laplace run take new goals too; a series and other settings are refused", async (t) => {
  const at = folder(t);
  const problem = gaussian(2);
  await sample(problem, { seed: 1, out: at("stopped"), maxCalls: 3000 });
  t.true((await resume(at("stopped"), { problem, minEss: 2500 })).ess >= 2500);
  await sample(problem, { seed: 1, out: at("laplace"), method: "laplace" });
  t.true((await resume(at("laplace"), { problem, minEss: 9000 })).ess >= 9000);
  await sample(problem, { seed: 1, out: at("series"), livePoints: 50, repeats: 2 });
  await t.throwsAsync(resume(at("series"), { problem, minEss: 900 }), { message: /series of runs/ });
  const again = (options) => sample(problem, { out: at("stopped"), resume: true, ...options });
  await t.throwsAsync(again({ seed: 2 }), { name: "InputError", message: /--seed 2: it began with 1/ });
  await t.throwsAsync(again({ method: "mcmc" }), { message: /--method mcmc/ });
  t.is((await again({ speed: "auto", method: "nested" })).seed, 1);
});

test("changed data, model or priors are refused by name, and nothing is lost", async (t) => {
  const at = observation(t);
  const text = "data: [{ file: s.pi, range: [0.1, 99] }]\nmodel: powerlaw\nparameters:\n  PhoIndex: uniform(0, 3)\n";
  writeFileSync(at("fit.yaml"), text);
  await fit(at("fit.yaml"), { seed: 1, out: at("whole") });
  await fit(at("fit.yaml"), { seed: 1, maxCalls: 1000, out: at("run") });
  for (const [from, to, message] of [
    ["(0, 3)", "(0, 4)", /powerlaw.PhoIndex was uniform\(0,3\), and is now uniform\(0,4\)/],
    ["powerlaw", "constant * powerlaw", /the model of spectrum 1 was powerlaw, and is now constant\*powerlaw/],
    ["0.1,", "2.5,", /the range of spectrum 1 was 0.1:99, and is now 2.5:99/],
  ]) {
    writeFileSync(at("fit.yaml"), text.replace(from, to));
    await t.throwsAsync(resume(at("run")), { name: "InputError", message });
    await t.throwsAsync(fit(at("fit.yaml"), { out: at("run"), resume: "resume" }), { name: "InputError", message });
  }
  writeFileSync(at("fit.yaml"), `# a comment changes nothing\n${text}`);
  const spectrum = readFileSync(at("s.pi"));
  writeFileSync(at("s.pi"), pha(undefined, { EXPOSURE: 101 }));
  await t.throwsAsync(resume(at("run")), { message: /the data file of spectrum 1 \(.*s\.pi\) has changed/ });
  await t.throwsAsync(resume(at("whole")), { message: /has changed/ });
  rmSync(at("s.pi"));
  writeFileSync(at("s.pi.gz"), gzipSync(spectrum));
  await resume(at("run"));
  t.is(digest(at("run")), digest(at("whole")));
});

test("a module whose file is the same but whose data or prior have changed is refused", async (t) => {
  const source = `import { readFileSync } from "node:fs";
const [centre, width] = JSON.parse(readFileSync(new URL("data.json", import.meta.url)));
export default { paramNames: ["x"], transform: ([u]) => [width * u], logLikelihood: ([x]) => -200 * (x - centre) ** 2 };`;
  const at = folder(t, { "p.mjs": source, "data.json": "[0.5, 1]" });
  t.is((await rookery(["sample", at("p.mjs"), "--max-calls", 1000, "--out", at("run")])).status, 3);
  for (const [data, message] of [
    ["[0.501, 1]", /the likelihood differs: at x = /],
    ["[0.5, 2]", /the prior differs.* gives x = /],
  ]) {
    writeFileSync(at("data.json"), data);
    const { status, stderr } = await rookery(["resume", at("run")]);
    t.is(status, 2);
    t.regex(stderr, message);
  }
  edit(at("p.mjs"), '["x"]', '["z"]');
  t.regex((await rookery(["resume", at("run")])).stderr, /p\.mjs\) has changed; the parameters were x, and are now z/);
});

test("a noisy likelihood is not taken for a changed one", async (t) => {
  const out = folder(t)("run");
  let calls = 0;
  const problem = { paramNames: ["x"], logLikelihood: ([x]) => -200 * (x - 0.5) ** 2 + 0.01 * Math.sin(++calls) };
  await sample(problem, { seed: 1, out, maxCalls: 1000, lepsilon: 0.1 });
  t.true((await resume(out, { problem })).converged);
});

test("a stopped fit resumes from another folder, with the warnings that it began with, also after its data have moved", async (t) => {
  const at = folder(t);
  cpSync(join(EXAMPLE, ".."), at("data"), { recursive: true });
  const line = ["--seed", 1, "--live-points", 100, "--set", "gaussian.Sigma=gaussian(0.05, 0.02)"];
  await rookeryJson(t, ["fit", "data/fit.yaml", ...line, "--out", "whole"], { cwd: at() });
  await rookery(["fit", "data/fit.yaml", ...line, "--out", "run", "--max-calls", 3000], { cwd: at() });
  t.is((await rookery(["resume", at("run"), "--max-calls", 4000])).status, 3);
  renameSync(at("data"), at("moved"));
  t.is(
    (await rookery(["fit", at("moved/fit.yaml"), ...line, "--out", at("run"), "--resume", "--max-calls", 5000])).status,
    3,
  );
  await rookeryJson(t, ["resume", at("run")]);
  t.is(digest(at("run")), digest(at("whole")));
});

test("the modes subfolder, overwrite and resume", async (t) => {
  const at = folder(t);
  const run = (resume, seed) => sample(gaussian(1), { out: at("runs"), resume, seed, livePoints: 50 });
  const folders = (await Promise.all([1, 2, 3].map((seed) => run("subfolder", seed)))).map((result) => result.folder);
  t.deepEqual(
    folders.sort(),
    [1, 2, 3].map((count) => at(`runs/run${count}`)),
  );
  t.deepEqual(readdirSync(at("runs")), ["run1", "run2", "run3"]);
  t.is((await run("resume", 4)).seed, 4);
  t.is((await run("resume")).seed, 4);
  t.is((await run("overwrite", 5)).seed, 5);
  t.deepEqual([readRun(at("runs")).seed, existsSync(at("runs/run3/info/results.json"))], [5, true]);
});

test("resume-similar reuses points while their order holds, and draws the rest", async (t) => {
  const at = folder(t);
  const { paramNames, logLikelihood } = gaussian(3);
  const before = await sample(
    { paramNames, logLikelihood: (point) => 0.8 * logLikelihood(point) },
    { seed: 1, speed: 8, out: at("same") },
  );
  for (const copy of ["other", "stopped"]) cpSync(at("same"), at(copy), { recursive: true });
  const similar = (problem, name, more) => sample(problem, { out: at(name), resume: "resume-similar", ...more });

  const same = await similar(gaussian(3), "same");
  near(t, same.logz, 0, 4 * same.logzerr);
  t.true(same.reused_points > 0.98 * before.niter && same.ncall < 0.3 * before.ncall);
  t.is(new Set(same.weighted_samples.upoints.map(String)).size, same.niter);
  await similar(gaussian(3), "stopped", { maxCalls: 2000 });
  await similar(gaussian(3), "stopped");
  t.is(digest(at("stopped")), digest(at("same")));

  const other = await similar(gaussian(3, 0.02, 0.8), "other");
  near(t, other.logz, 0, 4 * other.logzerr);
  near(t, other.posterior.mean[0], 0.8, 0.003);
  t.true(other.reused_points < 0.2 * before.niter);
  await t.throwsAsync(similar(gaussian(2), "other"), { message: /its parameters are x1, x2, x3, and not x1, x2/ });
});

needing("ultranest")("points are also stored as TSV or CSV, which UltraNest's store reads", async (t) => {
  const at = folder(t, { "p.mjs": slowProblem() });
  for (const kind of ["tsv", "csv"]) {
    await rookery(["sample", at("p.mjs"), "--storage", kind, "--out", at(kind), "--max-calls", 1000]);
    const { niter } = await rookeryJson(t, ["resume", at(kind)]);
    const code = `import h5py, numpy as np
text = np.loadtxt(sys.argv[1] + "/results/points." + sys.argv[2], delimiter={"tsv": "\\t", "csv": ","}[sys.argv[2]])
print(json.dumps([len(text), bool((text == h5py.File(sys.argv[1] + "/results/points.hdf5")["points"][:]).all())]))`;
    t.deepEqual(await python(code, at(kind), kind), [niter, true]);
  }
});

test("a run of a newer format is refused", async (t) => {
  const out = folder(t)("run");
  await sample(gaussian(1), { seed: 1, maxCalls: 1000, out });
  edit(join(out, "info/run.json"), '"formatVersion": 1', '"formatVersion": 99');
  await t.throwsAsync(resume(out, { problem: gaussian(1) }), { message: /format version 99/ });
});

// These runs were written by the first version of the format. Never regenerate them.
const FIXTURES = join(ROOT, "tests/fixtures/format-1");
for (const name of ["finished", "stopped", "killed", "chain", "warm"]) {
  test(`the ${name} run of format version 1 opens and goes on`, async (t) => {
    const at = folder(t);
    cpSync(join(FIXTURES, name), at("run"), { recursive: true });
    const { results } = await status(at("run"));
    // The killed run has only a journal, and that has an earlier PATH_VERSION. It begins again from its settings.
    t.true(name === "killed" ? results === null : results.ncall > 0);
    const stored = name === "killed" ? undefined : readRun(at("run"));
    const problem = join(FIXTURES, "problem.mjs");
    t.false((await resume(at("run"), { problem })).stopped_early);
    const resumed = await resume(at("run"), { problem, minEss: 1000 });
    t.true(resumed.converged && resumed.ess >= 1000 && resumed.ncall > (results?.ncall ?? 0));
    near(t, resumed.posterior.mean[0], 0.5, 0.01);
    if (name !== "chain") near(t, resumed.logz, Math.log(Math.PI / 200), 4 * resumed.logzerr);
    if (["finished", "stopped"].includes(name)) {
      const kept = new Set(resumed.weighted_samples.upoints.map(String));
      t.true(stored.weighted_samples.upoints.every((unit) => kept.has(String(unit))));
    }
  });
}

test("the spectral fit of format version 1 goes on", async (t) => {
  const at = folder(t);
  cpSync(join(FIXTURES, "fit"), at("run"), { recursive: true });
  const resumed = await fit(join(FIXTURES, "data/fit.yaml"), { out: at("run"), resume: "resume" });
  t.true(resumed.converged && resumed.seed === 1);
  near(t, resumed.posterior.median[0], 1.5, 0.3);
});
