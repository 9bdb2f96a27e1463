import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import { readRun, report, resume, resumeCampaign, status } from "../../dist/coordinator/index.js";
import { runCommand } from "../../dist/scripts/release/checkout.js";
import { currentPlatform, resultDigests } from "../../dist/scripts/release/stored-runs.js";
import { ROOT } from "../helpers/environment.js";
import { RELEASES } from "./releases.js";
import { rewritePaths, unpack } from "./stored-folders.js";

const isCampaign = (run) => existsSync(join(run, "info/campaign.json"));

/** Resolves to the result, the notices, and the likelihood calls that were really made and not replayed. */
async function resumeCounting(run) {
  let newCalls;
  const notices = [];
  const result = await (isCampaign(run) ? resumeCampaign : resume)(run, {
    workers: 0,
    onNotice: ({ text }) => notices.push(text),
    onProgress: ({ callsPerSecond, seconds }) => (newCalls = Math.round(callsPerSecond * seconds)),
  });
  return { result, notices, newCalls };
}

for (const { version, path, read } of RELEASES) {
  const { platform, cases } = read("stored/runs.yaml");
  const archiveOf = (name, state) => path(`stored/${name}-${state}.tar.br`);
  // A journal is replayed by running the sampler again, so on another platform even its path may differ.
  const onSamePlatform =
    platform === currentPlatform()
      ? test.serial
      : (title, body) =>
          test.skip(`${title} (recorded with ${platform}, and bytes may differ on ${currentPlatform()})`, body);

  for (const [name, { line, states, calls, savedCalls, digests }] of Object.entries(cases)) {
    for (const state of states) {
      const title = `the ${state} "${name}" run of ${version}`;

      test.serial(`${title} opens`, async (t) => {
        const run = join(unpack(t, archiveOf(name, state)), "run");
        const opened = await status(run);
        t.is(opened.state, state === "finished" ? "finished" : "stopped");
        const results = opened.campaign ?? opened.results;
        if (state === "finished" || platform === currentPlatform()) t.is(results?.ncall ?? 0, savedCalls[state]);
        if (isCampaign(run) || !existsSync(join(run, "info/results.json"))) return;

        const { paramnames, posterior, samples, weighted_samples: weighted } = readRun(run);
        t.true(samples.length > 0 && samples.every((sample) => sample.length === paramnames.length));
        const mean = weighted.points.reduce((total, [first], i) => total + first * weighted.weights[i], 0);
        t.true(Math.abs(mean / posterior.mean[0] - 1) < 1e-6, `the chain's mean is ${mean}, not ${posterior.mean[0]}`);
      });
      if (state === "finished") continue;

      onSamePlatform(`${title} resumes from its journal to the bytes of an unbroken run`, async (t) => {
        const cwd = unpack(t, archiveOf(name, state));
        rewritePaths(cwd);
        const { result, notices, newCalls } = await resumeCounting(join(cwd, "run"));
        t.is(result.ncall, calls);
        t.true(newCalls > 0 && newCalls < calls, `${newCalls} of ${calls} calls were made anew. ${notices.join(" ")}`);
        t.deepEqual(resultDigests(cwd), digests);
      });
    }

    // These take the archive as it is, and so also cover inputs that have moved.
    if (!["fit", "calibration"].includes(name)) continue;
    onSamePlatform(`the killed "${name}" run of ${version} resumes by its first command line`, async (t) => {
      const cwd = unpack(t, archiveOf(name, "killed"));
      await runCommand(ROOT, `${line} --out run ${name === "fit" ? "--resume resume" : "--resume"}`, cwd);
      t.deepEqual(resultDigests(cwd), digests);
    });

    test.serial(`the finished "${name}" run of ${version} gets its report`, async (t) => {
      const cwd = unpack(t, archiveOf(name, "finished"));
      rewritePaths(cwd);
      const { file, files } = await report(join(cwd, "run"));
      const figure = name === "fit" ? "spectrum" : "ranks";
      t.regex(readFileSync(file, "utf8"), /PhoIndex/);
      t.true(files.includes(join(cwd, "run/plots", `${figure}.pdf`)));
    });
  }

  test.serial(`the finished fit of ${version} goes on to a tighter goal, and keeps its points`, async (t) => {
    const cwd = unpack(t, archiveOf("fit", "finished"));
    rewritePaths(cwd);
    const stored = readRun(join(cwd, "run"));
    const tightened = await resume(join(cwd, "run"), { workers: 0, minEss: Math.ceil(2 * stored.ess) });
    t.true(tightened.ess >= 2 * stored.ess);
    const kept = new Set(tightened.weighted_samples.upoints.map(String));
    t.true(stored.weighted_samples.upoints.every((point) => kept.has(String(point))));
  });
}
