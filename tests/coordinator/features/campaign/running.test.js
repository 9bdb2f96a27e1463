import { cpSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import test from "ava";
import {
  calibrate,
  catalogue,
  mergeCampaign,
  report,
  rerun,
  resumeCampaign,
  stack,
  status,
} from "../../../../dist/coordinator/index.js";
import { kernelName } from "../../../../dist/shared/kernel/choice.js";
import { campaignFolder, meanModule, QUICK, QUICK_FLAGS, rowsOf, tableText } from "../../../helpers/campaign.js";
import { rookery, rookeryJson, until } from "../../../helpers/command.js";
import { folder, near, needing, python, ROOT } from "../../../helpers/environment.js";
import { COUNTS, pha } from "../../../helpers/observation.js";
import { progressOf, readJson, waiting } from "../../../helpers/slow-problem.js";

const CATALOGUE_FLAGS = [
  "--model",
  "zpowerlw",
  "--range",
  "0.5:10.5",
  "--set",
  "norm=loguniform(1e-4, 1)",
  ...QUICK_FLAGS,
];

test("the table is the same on 0 and 2 workers, and from parts", async (t) => {
  const at = campaignFolder(t);
  const line = [
    "calibrate",
    at("powerlaw.yaml"),
    at("absorbed.yaml"),
    "--runs",
    2,
    "--grid",
    "exposure=100,400",
    ...QUICK_FLAGS,
  ];
  const alone = await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  await rookeryJson(t, [...line, "--workers", 2, "--out", at("two")]);
  t.is(tableText(at("two")), tableText(at("alone")));
  t.deepEqual(...["two", "alone"].map((name) => readFileSync(at(name, "results/campaign.hdf5"))));

  const part = (k) => rookeryJson(t, [...line, "--workers", 0, "--part", `${k}/3`, "--out", at("split")]);
  t.like(await part(3), { fits: 2, done: 2 });
  await part(1);
  t.like(await status(at("split")), {
    state: "stopped",
    parts: { started: 2, running: 0 },
    campaign: { fits: 8, done: 5 },
  });
  await t.throwsAsync(report(at("split")), { message: /parts that are not merged yet/ });
  await t.throwsAsync(mergeCampaign(at("split")), { message: /of the 3 parts, these are missing: 2/ });
  t.deepEqual({ ...(await part(2)), folder: "" }, { ...alone, folder: "" });
  t.is(tableText(at("split")), tableText(at("alone")));
  const parts = [2, 3, 1].map((k) => at("split/parts", String(k)));
  await rookeryJson(t, ["merge", ...parts, "--out", at("merged")]);
  t.is(tableText(at("merged")), tableText(at("alone")));

  await rookeryJson(t, [...line, "--workers", 0, "--part", "2/3", "--seed", 2, "--out", at("other")]);
  await t.throwsAsync(mergeCampaign(parts.with(0, at("other/parts/2")), { out: at("mixed") }), {
    message: /--seed.* was 2, and is now 1/,
  });
});

test("a campaign goes on after a kill and a time limit to the same table, but not with other settings", async (t) => {
  const at = folder(t, { "p.mjs": meanModule() });
  const line = ["calibrate", at("p.mjs"), "--runs", 30, ...QUICK_FLAGS];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const again = [...line, "--out", at("c")];
  // The worker hangs part of the way through, so the campaign cannot finish before the kill.
  const first = rookery([...again, "--workers", 1], waiting(0, { HANG_AFTER: "12" }));
  await until(() => progressOf(at("c")).iteration >= 1, "a fit is done");
  await until(async () => (await status(at("c"))).campaign.done >= 1, "a fit is in the journal");
  const live = await status(at("c"));
  t.is(live.state, "running");
  first.child.kill("SIGKILL");
  await first;
  const { state, campaign } = await rookeryJson(t, ["status", at("c")]);
  t.true(state === "stopped" && campaign.done >= 1 && campaign.done < 30);

  for (const [args, message] of [
    [again, /unfinished campaign.*rookery resume/],
    [[...again, "--resume", "--runs", 31], /--runs.* was 30, and is now 31/],
    [["resume", at("c"), "--min-ess", 500], /cannot be resumed with --min-ess/],
  ]) {
    const refused = await rookery(args);
    t.is(refused.status, 2);
    t.regex(refused.stderr, message);
  }
  writeFileSync(at("p.mjs"), meanModule({ sigma: 2 }));
  t.regex((await rookery(["resume", at("c")])).stderr, /p\.mjs.* has changed/);
  writeFileSync(at("p.mjs"), meanModule());

  // One simulation alone outlasts the time limit.
  const limited = await rookery(["resume", at("c"), "--workers", 0, "--max-time", 0.1, "--json"], waiting(300));
  t.is(limited.status, 3, limited.stderr);
  t.true(JSON.parse(limited.stdout).done > campaign.done);
  await rookeryJson(t, ["resume", at("c"), "--workers", 0]);
  t.is(tableText(at("c")), tableText(at("alone")));
  t.deepEqual(readdirSync(at("c/results")), ["campaign.hdf5"]);
  t.regex((await rookery(again)).stderr, /holds a finished campaign/);
});

test("a fit that throws, or kills its workers, is recorded with its seed", async (t) => {
  const at = folder(t, {
    "p.mjs": meanModule({
      extra:
        'if (mu > 6) throw new Error("too high"); if (Math.abs(mu + 7.4) < 0.1 && process.env.DEADLY) process.exit(9);',
    }),
  });
  const line = ["calibrate", at("p.mjs"), "--runs", 12, ...QUICK_FLAGS];
  const alone = await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const rows = rowsOf(at("alone"));
  const thrown = rows.filter((row) => row.error);
  const deadly = rows.filter((row) => !row.error && Math.abs(row.mu_truth + 7.4) < 0.1);
  t.true(thrown.length > 0 && deadly.length > 0 && rows.length === 12);
  t.deepEqual(
    alone.failures.map((failure) => ({ ...failure, error: failure.error.replaceAll("\n", " ") })),
    thrown.map(({ fit, seed, error }) => ({ fit, seed, error })),
  );
  t.regex(thrown[0].error, /too high/);
  t.regex(alone.verdict.at(-1).text, /leave out \d+ failed fit/);
  t.regex((await rookery(["rerun", at("alone"), thrown[0].fit])).stderr, /too high/);
  t.like(await rookeryJson(t, [...line, "--workers", 2, "--out", at("c")], waiting(0, { DEADLY: "1" })), {
    done: 12,
    failed: thrown.length + deadly.length,
  });

  const starved = await rookery([...line, "--workers", 0, "--calls-per-fit", 50, "--out", at("starved")]);
  t.is(starved.status, 1);
  t.regex(starved.stderr, /All 12 fits failed/);
});

test("a catalogue fits each row with its own values, goes past bad files, and tries them again", async (t) => {
  const at = campaignFolder(t, {
    "bright.pi": pha({ COUNTS: COUNTS.map((count) => 10 * count) }),
    "bad.pi": "junk",
    "t.csv": `name,file,z,PhoIndex,field\n3,s.pi,0.5,,north\n"b, bright",bright.pi,1,2,south\nbad,bad.pi,1,,\ngone,gone.pi,,,\n`,
  });
  const result = await rookeryJson(t, [
    "catalogue",
    at("t.csv"),
    ...CATALOGUE_FLAGS,
    "--keep",
    "field",
    "--workers",
    1,
    "--out",
    at("c"),
  ]);
  t.like(result, { kind: "catalogue", fits: 4, done: 4, failed: 2 });
  t.regex(
    result.failures.map(({ name, error }) => `${name} ${error}`).join("\n"),
    /^bad .*not a FITS file.*\ngone .*no such file/,
  );
  t.regex(result.warnings[0], /no redshift in row 4/);
  const [faint, bright] = rowsOf(at("c"));
  t.like(faint, { field: "north", counts: 125, "zpowerlw.Redshift_median": 0.5 });
  t.like(bright, { name: "b, bright", counts: 1250, "zpowerlw.PhoIndex_median": 2, "zpowerlw.PhoIndex_stdev": 0 });
  near(t, bright["zpowerlw.norm_median"], (4 * 1250) / (1e4 * (2 - 1 / 10.5)), 0.005);
  t.is(result.sources[0].logz, faint.logz);
  const [again] = await rerun(at("c"), "b, bright", { workers: 0 });
  t.is(again.logz, bright.logz);
  near(t, again.fit.derived["luminosity_0.5_10.5"].median / bright["luminosity_0.5_10.5_median"], 1, 0.02);
  await t.throwsAsync(rerun(at("c"), "3"), { message: /could be fit 3 or 1. Say which, as in fit=1/ });

  const changed = await rookery([
    "catalogue",
    at("t.csv"),
    ...CATALOGUE_FLAGS,
    "--keep",
    "field",
    "--model",
    "zpowerlw * constant",
    "--resume",
    "--out",
    at("c"),
  ]);
  t.is(changed.status, 2);
  t.regex(changed.stderr, /the model was zpowerlw, and is now zpowerlw \* constant/);
  writeFileSync(at("bad.pi"), pha());
  t.like(await rookeryJson(t, ["resume", at("c"), "--workers", 0]), { done: 4, failed: 1 });
  t.deepEqual(rowsOf(at("c")).slice(0, 2), [faint, bright]);
});

test("a catalogue whose files have changed is not resumed, run again or merged", async (t) => {
  const at = campaignFolder(t, { "b.pi": pha(), "t.csv": "name,file\nfirst,s.pi\nsecond,b.pi\nlate,late.pi\n" });
  const run = (options) => catalogue(at("t.csv"), at("powerlaw.yaml"), { ...QUICK, ...options });
  const refused = { name: "InputError", message: /b\.pi has changed since "second" was fitted\. Undo/ };
  await run({ out: at("c") });
  await run({ out: at("split"), part: "2/2" });
  const before = tableText(at("c"));

  writeFileSync(at("b.pi"), pha({ COUNTS: COUNTS.map((count) => count + 1) }));
  writeFileSync(at("late.pi"), pha());
  await t.throwsAsync(resumeCampaign(at("c")), refused);
  await t.throwsAsync(run({ out: at("c"), resume: true }), refused);
  await t.throwsAsync(rerun(at("c"), "second"), refused);
  t.is(tableText(at("c")), before);
  t.like(await run({ out: at("split"), part: "1/2" }), { fits: 2 });
  await t.throwsAsync(mergeCampaign(at("split")), refused);

  writeFileSync(at("b.pi"), pha());
  t.like(await resumeCampaign(at("c"), { workers: 0 }), { done: 3, failed: 0 });
  rmSync(at("b.pi"));
  await mergeCampaign(at("split"));
  t.is(tableText(at("split")), tableText(at("c")));
});

test("a calibration does not go on at another distance", async (t) => {
  const at = campaignFolder(t);
  const run = (options) => calibrate(at("powerlaw.yaml"), { ...QUICK, runs: 2, out: at("c"), ...options });
  await run({ distance: 10, part: "1/2" });
  await t.throwsAsync(run({ distance: 20, part: "1/2", resume: true }), { message: /distance was 10, and is now 20/ });
  await run({ distance: 20, part: "2/2" });
  await t.throwsAsync(mergeCampaign(at("c")), { message: /distance was 10, and is now 20/ });
});

test("a campaign resumes whatever the order of its options, and whether or not undefined ones are listed", async (t) => {
  const at = campaignFolder(t, { "t.csv": "file\ns.pi\n" });
  const common = { ...QUICK, range: "0.5:8", flux: ["2:10"], set: { PhoIndex: 2 }, interest: ["norm=0.01:"] };
  const campaigns = {
    calibration: [(options) => calibrate(at("powerlaw.yaml"), options), { ...common, runs: 1, exposure: 300 }],
    catalogue: [(options) => catalogue(at("t.csv"), at("powerlaw.yaml"), options), common],
  };
  for (const [name, [run, options]] of Object.entries(campaigns)) {
    const reordered = { dlogz: undefined, arf: undefined, ...Object.fromEntries(Object.entries(options).reverse()) };
    await run({ ...options, out: at(name) });
    t.like(await run({ ...reordered, out: at(name), resume: true }), { done: 1, failed: 0 });
    await run({ ...reordered, out: at(`${name}-reordered`) });
    const [record, reorderedRecord] = [name, `${name}-reordered`].map((out) =>
      readFileSync(at(out, "info/campaign.json"), "utf8"),
    );
    t.is(reorderedRecord, record);
  }
});

test("a campaign names its kernels, and a merged one those of all its parts", async (t) => {
  const at = campaignFolder(t);
  const line = ["calibrate", at("powerlaw.yaml"), "--runs", 2, ...QUICK_FLAGS, "--workers", 0, "--out", at("c")];
  const part = (k, kernel) =>
    rookery([...line, "--part", `${k}/2`], { env: { ...process.env, ROOKERY_KERNEL: kernel } });
  t.is((await part(1, "abacus")).status, 2);
  t.false(existsSync(at("c")));
  t.regex((await part(1, "wasm")).stderr, /Kernel: wasm\n/);
  await part(2, kernelName());
  t.deepEqual(readJson(at("c/info/timing.json")), { kernels: [...new Set(["wasm", kernelName()])] });
  t.notRegex(readFileSync(at("c/info/results.json"), "utf8"), /wasm/);
});

test("a table is read however it was saved, and a bad one is refused with its row or column", async (t) => {
  const at = campaignFolder(t);
  const run = (text) => {
    writeFileSync(at("t.csv"), text);
    return catalogue(at("t.csv"), at("powerlaw.yaml"), { method: "optimize", seed: 1, out: at("c"), overwrite: true });
  };
  const { sources } = await run("name,file,PhoIndex\né 1,s.pi,1.5\n");
  for (const text of [
    "\ufeffName;File;PHOINDEX\r\né 1;s.pi;1,5\r\n;;\r\n",
    Buffer.from("\ufeffname\tfile\tPhoIndex\né 1\ts.pi\t1.5", "utf16le"),
    '# name file PhoIndex\n  "é 1"   s.pi  1.5\n',
    ",name,file,PhoIndex\n0,é 1,s.pi,1.5\n",
    "My sources\n\nname,file,PhoIndex\né 1,s.pi,1.5\n",
    "| name | file | PhoIndex |\n|------|------|---------:|\n| é 1 | s.pi | 1.5 |\n",
  ])
    t.deepEqual((await run(text)).sources, sources, String(text));
  for (const [text, message] of [
    ["name,file\na,s.pi\nb,s.pi,3\n", /row 2 \(line 3\) has 3 cells, but there are 2 columns/],
    ["file,PhoIndx\ns.pi,2\n", /unknown column "PhoIndx".*powerlaw.PhoIndex.*--keep/],
    ["name,PhoIndex\na,2\n", /no column "file"/],
    ["file,PhoIndex\ns.pi,two\n", /none of the sources can be fitted. Row 1.*"two"/],
    ["file\n", /no rows/],
  ])
    await t.throwsAsync(run(text), { name: "InputError", message });
  writeFileSync(at("t.csv"), "file,z\ns.pi\n");
  t.is((await rookery(["catalogue", at("t.csv"), ...CATALOGUE_FLAGS], { cwd: at() })).status, 2);
  t.false(existsSync(at("t-catalogue")));
});

needing("h5py")("h5py reads a campaign's file", async (t) => {
  const at = campaignFolder(t);
  await calibrate(at("powerlaw.yaml"), { ...QUICK, runs: 3, samples: 200, truth: "best", out: at("c") });
  const stored = await python(
    `import h5py, numpy as np
f = h5py.File(sys.argv[1])
table = dict(zip(f["columns"].asstr(), f["table"][:].T.tolist()))
print(json.dumps({"logz": table["logz"], "names": list(f["sample_columns"].asstr()), "shape": f["samples"].shape,
  "medians": np.median(f["samples"][:, :, 0], axis=1).tolist(), "errors": list(f["error"].asstr()), "real": f["real/table"].shape[0],
  "version": int(f["rookery"].attrs["format_version"]), "runs": json.loads(f["rookery/campaign"][()])["options"]["runs"]}))`,
    at("c/results/campaign.hdf5"),
  );
  const rows = rowsOf(at("c"));
  t.like(stored, {
    logz: rows.map(({ logz }) => logz),
    shape: [3, 200, 4],
    errors: ["", "", ""],
    real: 1,
    version: 1,
    runs: 3,
  });
  t.is(stored.names[0], "powerlaw.PhoIndex");
  rows.forEach((row, i) =>
    near(t, stored.medians[i], row["powerlaw.PhoIndex_median"], 0.5 * row["powerlaw.PhoIndex_stdev"]),
  );
});

test("a stored campaign of format 1 is shown, drawn and stacked", async (t) => {
  const at = folder(t);
  cpSync(join(ROOT, "tests/fixtures/campaign-1"), at(), { recursive: true });
  const stored = readJson(at("finished/info/results.json"));
  const { state, campaign } = await status(at("finished"));
  t.is(state, "finished");
  t.like(campaign, { done: 6, seed: 1, coverage: stored.coverage, precision: stored.precision });
  t.like(await status(at("killed")), { state: "stopped", campaign: { fits: 6, stopped_early: true } });
  t.true((await status(at("killed"))).campaign.done > 0);
  const { files } = await report(at("finished"));
  t.true(files.includes(at("finished/plots/ranks.pdf")));
  t.is((await stack(at("finished"), { low: -10, high: 10, bins: 2, seed: 1, livePoints: 40 })).objects, 6);
});
