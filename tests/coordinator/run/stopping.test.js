import { execFileSync } from "node:child_process";
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  rmSync,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import test from "ava";
import { resume, sample, status } from "../../../dist/coordinator/index.js";
import { JournalReader } from "../../../dist/coordinator/store/journal.js";
import { openJournal } from "../../../dist/coordinator/store/saved-run.js";
import { gaussian } from "../../../dist/scripts/known-problems.js";
import { COMMAND, digest, launch, rookery, rookeryJson, until } from "../../helpers/command.js";
import { folder, needing, python, ROOT } from "../../helpers/environment.js";
import { progressOf, readJson, slowProblem, waiting } from "../../helpers/slow-problem.js";

/** An unbroken run in "whole", and the words that make the same one in "run". */
async function prepared(t, flags = [], extra = "") {
  const at = folder(t, { "p.mjs": slowProblem(extra) });
  const line = ["sample", at("p.mjs"), "--seed", 1, ...flags];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("whole")]);
  const isSame = () => t.is(digest(at("run"), true), digest(at("whole"), true));
  return { at, line: [...line, "--out", at("run")], isSame };
}

for (const [signal, flags] of [
  ["SIGKILL", []],
  ["SIGTERM", []],
  ["SIGINT", ["--method", "mcmc", "--steps", 100]],
]) {
  test(`after ${signal}, a run that is resumed on more workers uses them and equals an unbroken one`, async (t) => {
    const { at, line, isSame } = await prepared(t, flags);
    const running = rookery([...line, "--workers", 1], waiting(10));
    await until(() => progressOf(at("run")).calls > 100, "there is progress");
    t.regex((await rookery(["resume", at("run")])).stderr, /is in use by process/);
    t.regex((await rookery([...line, "--overwrite"])).stderr, /is in use by process/);
    running.child.kill(signal);
    const { status, stderr } = await running;
    t.is(status, signal === "SIGKILL" ? null : 3);
    if (status) t.true(stderr.endsWith(`To go on: rookery resume ${at("run")}\n`));
    t.regex((await rookery(line)).stderr, /unfinished run.*rookery resume/);
    // As if the machine had died in the middle of a write.
    truncateSync(at("run/results/journal"), statSync(at("run/results/journal")).size - 5);
    appendFileSync(at("run/results/journal"), Buffer.alloc(300));
    await rookeryJson(t, ["resume", at("run"), "--workers", 3], waiting(1));
    t.is(readJson(at("run/info/timing.json")).workers, 3);
    isSame();
  });
}

test("a signal is obeyed in the middle of a long chain", async (t) => {
  const at = folder(t, {
    "p.mjs": slowProblem('if (calls > 2000) { fs.writeFileSync(here("walking"), ""); block(20); }'),
  });
  const running = rookery(["sample", at("p.mjs"), "--speed", 100_000, "--workers", 0, "--out", at("run")]);
  await until(() => existsSync(at("walking")), "a chain is under way");
  running.child.kill("SIGTERM");
  t.is((await running).status, 3);
});

test("legs of --max-time each keep their progress, and add up to an unbroken run", async (t) => {
  const { at, line, isSame } = await prepared(t, ["--live-points", 100]);
  const calls = [];
  for (let ended; ended?.status !== 0;) {
    ended = await rookery([...line, "--resume", "resume", "--max-time", "0.6s", "--workers", 0, "--json"], waiting(1));
    t.true([0, 3].includes(ended.status), ended.stderr);
    calls.push(JSON.parse(ended.stdout).ncall);
    if (ended.status === 3) t.regex(ended.stderr, /time limit of 0.6 s[^]*rookery resume/);
  }
  t.true(calls.length > 2 && calls.every((count, i) => i === 0 || count > calls[i - 1]), String(calls));
  isSame();
  t.deepEqual(await rookeryJson(t, ["resume", at("run")]), readJson(at("whole/info/results.json")));
});

test("results that wait behind a stalled task are saved too", async (t) => {
  const extra = `if (process.env.LOG) fs.appendFileSync(here(process.env.LOG), x + "\\n");
    if (process.env.WAIT_MS && process.argv[2] === "worker-1" && calls === 3) {
      fs.writeFileSync(here("stalled"), "");
      block(200_000);
    }`;
  const { at, line, isSame } = await prepared(t, [], extra);
  const linesOf = (name) => (existsSync(at(name)) ? readFileSync(at(name), "utf8").trim().split("\n") : []);
  const running = rookery([...line, "--workers", 2], waiting(30, { LOG: "first" }));
  await until(() => existsSync(at("stalled")), "a worker has stalled");
  const ahead = linesOf("first").length + 10;
  await until(() => linesOf("first").length > ahead + 50, "many more calls are done");
  const done = linesOf("first").slice(ahead);
  await setTimeout(2500);
  running.child.kill("SIGKILL");
  t.true(progressOf(at("run")).calls < ahead);
  await running;
  await rookeryJson(t, ["resume", at("run"), "--workers", 0], waiting("", { LOG: "second" }));
  // Two points are evaluated again on purpose, to check the problem.
  t.true(linesOf("second").filter((x) => done.includes(x)).length <= 2);
  isSame();
});

for (const options of [{}, { speed: 5 }, { method: "mcmc", steps: 300 }, { method: "laplace" }, { repeats: 2 }]) {
  test(`resuming ${JSON.stringify(options)} repeats no finished call`, async (t) => {
    const out = folder(t)("run");
    let calls = 0;
    const { paramNames, logLikelihood } = gaussian(2);
    const problem = {
      paramNames,
      logLikelihood: (point) => (calls++, point[0] < 0.2 ? -Infinity : logLikelihood(point)),
    };
    const whole = await sample(problem, { ...options, seed: 1 });
    await sample(problem, { ...options, seed: 1, out, maxCalls: whole.ncall - 100 }).catch((error) =>
      t.is(error.name, "StoppedError"),
    );
    calls = 0;
    t.deepEqual((await resume(out, { problem })).samples, whole.samples);
    t.true(calls < (options.method === "laplace" ? 0.5 : 0.1) * whole.ncall, `${calls} of ${whole.ncall}`);
    t.deepEqual((await resume(out, { problem })).weighted_samples, whole.weighted_samples);
  });
}

for (const options of [{}, { region: "mlfriends" }, { speed: 3, regionFilter: true }]) {
  test(`with ${JSON.stringify(options)}, a journal that ends after any record gives the same result`, async (t) => {
    const at = folder(t);
    // A curved transform gives the wrapping ellipsoid work to do.
    const problem = { ...gaussian(3, 0.1), transform: ([u, v, w]) => [u * u, v, w], wrapped: [false, false, true] };
    const settings = { ...options, seed: 1, livePoints: 40, classic: true };
    const whole = await sample(problem, settings);
    await sample(problem, { ...settings, out: at("stopped"), maxCalls: whole.ncall - 10 });
    const [reader, ends] = [new JournalReader(at("stopped/results/journal")), []];
    while (reader.read()) ends.push(reader.position);
    // The learned bound has few, long jobs, so all its records are tried.
    t.true(ends.length > 8);
    for (const end of ends.slice(0, 14)) {
      cpSync(at("stopped"), at("run"), { recursive: true });
      truncateSync(at("run/results/journal"), end);
      t.deepEqual((await resume(at("run"), { problem })).samples, whole.samples);
    }
  });
}

test("the journal of a long chain is started again from its state, and still resumes to the same bytes", async (t) => {
  const at = folder(t);
  const options = { method: "mcmc", seed: 1, walkers: 400, steps: 400, burnIn: 395 };
  // Derived values make the rows wide, and so the journal long.
  const derivedNames = Array.from({ length: 200 }, (_, k) => `d${k}`);
  const zeros = derivedNames.map(() => 0);
  const problem = {
    paramNames: ["x"],
    derivedNames,
    transform: (cube) => cube.concat(zeros),
    logLikelihood: ([x]) => -200 * (x - 0.5) ** 2,
  };
  const whole = await sample(problem, { ...options, out: at("whole") });
  await sample(problem, { ...options, out: at("run"), maxCalls: whole.ncall - 500 });
  const { header, reader } = openJournal(at("run"));
  reader.close();
  t.true(header.start.length > 50);
  await resume(at("run"), { problem });
  t.is(digest(at("run"), true), digest(at("whole"), true));
});

test("a few kills at seeded random moments lose and change nothing", async (t) => {
  const { status, stdout, stderr } = await launch(process.execPath, [join(ROOT, "dist/scripts/kill-and-resume.js"), 8]);
  t.is(status, 0, stderr);
  t.like(JSON.parse(stdout), { kills: 8, lost: 0, changed: 0 });
});

test("status shows a run as it goes, calls no likelihood and disturbs nothing", async (t) => {
  const { at, line, isSame } = await prepared(
    t,
    [],
    'if (process.env.WAIT_MS && !fs.existsSync(here("hurry"))) block(10);',
  );
  const running = rookery([...line, "--workers", 2], waiting(0));
  await until(() => progressOf(at("run")).calls > 600, "there is progress");
  const { stdout } = await rookery(["status", at("run")]);
  t.regex(stdout, /is running, as process \d+[^]*2 workers: 2 on [^]*So far[^]*\nx +0\.\d+[^]*ln Z = /);
  const found = await rookeryJson(t, ["status", at("run")]);
  t.like(found, {
    state: "running",
    workers: 2,
    coordinator: { pid: running.child.pid },
    results: { converged: false },
  });
  running.child.kill("SIGKILL");
  await running;
  const source = readFileSync(at("p.mjs"));
  rmSync(at("p.mjs"));
  const stopped = await status(at("run"));
  t.true(stopped.state === "stopped" && stopped.results.ncall >= found.results.ncall);

  writeFileSync(at("p.mjs"), source);
  writeFileSync(at("hurry"), "");
  let isOver = false;
  const resumed = rookeryJson(t, ["resume", at("run")], waiting(0.2)).finally(() => (isOver = true));
  while (!isOver) t.truthy((await setTimeout(20, await status(at("run")))).results);
  await resumed;
  isSame();
  t.like(await status(at("run")), { state: "finished", results: { converged: true } });
  t.is((await rookery(["status", at()])).status, 2);
});

needing("h5py")(
  "the HDF5 file is written during a long run, can be held open, and saves a run whose journal is lost",
  async (t) => {
    const { at, line } = await prepared(t);
    const running = rookery([...line, "--workers", 0], waiting(20));
    await until(() => existsSync(at("run/results/points.hdf5")), "there is a snapshot");
    const code = `import h5py, os, time
file = h5py.File(sys.argv[1]); os.kill(int(sys.argv[2]), 15)
while os.path.exists(sys.argv[3]): time.sleep(0.05)
print(json.dumps([len(file["points"][:]), len(h5py.File(sys.argv[1])["points"])]))`;
    const [held, last] = await python(code, at("run/results/points.hdf5"), String(running.child.pid), at("run/lock"));
    t.true(held > 500 && last >= held);
    t.is((await running).status, 3);
    rmSync(at("run/results/journal"));
    const { logz, logzerr, ncall } = await rookeryJson(t, ["resume", at("run")]);
    t.true(
      Math.abs(logz - Math.log(Math.PI / 200)) < 4 * logzerr &&
        ncall < 1.2 * readJson(at("whole/info/results.json")).ncall,
    );
  },
);

test("the lock of another host is honoured while its counter moves, and taken over when it has long stood still", async (t) => {
  const { at, line, isSame } = await prepared(t);
  await rookery([...line, "--max-calls", 1000]);
  writeFileSync(at("run/lock"), `${JSON.stringify({ pid: 1, host: "node7", realm: "elsewhere" })}\n`);
  const beat = setInterval(() => appendFileSync(at("run/lock"), "1"), 300);
  const refused = await rookery(["resume", at("run")]).finally(() => clearInterval(beat));
  t.is(refused.status, 2);
  t.regex(refused.stderr, /in use by process 1 on node7/);
  utimesSync(at("run/lock"), 0, 0);
  await rookeryJson(t, ["resume", at("run")]);
  isSame();
});

test("a coordinator that was taken for dead writes nothing more", async (t) => {
  const { at, line, isSame } = await prepared(t);
  const old = rookery([...line, "--workers", 0], waiting(10));
  await until(() => progressOf(at("run")).calls > 100, "there is progress");
  old.child.kill("SIGSTOP");
  rmSync(at("run/lock"));
  const successor = rookery(["resume", at("run"), "--workers", 0], waiting(1));
  await until(() => existsSync(at("run/lock")), "the successor has the run");
  old.child.kill("SIGCONT");
  t.regex((await old).stderr, /Another coordinator has taken over/);
  t.is((await successor).status, 0);
  isSame();
});

test("of several coordinators that start at once in one folder, one runs", async (t) => {
  const { line, isSame } = await prepared(t, ["--live-points", 50]);
  const all = await Promise.all([1, 2, 3].map(() => rookery([...line, "--workers", 0], waiting(2))));
  t.deepEqual(all.map(({ status }) => status).sort(), [0, 2, 2]);
  isSame();
});

needing("namespaces", "/usr/bin/nsenter")(
  "a full disk loses nothing that was saved, and a run outlasts it",
  async (t) => {
    const { at, line, isSame } = await prepared(t);
    mkdirSync(at("disk"));
    const script = 'mount -t tmpfs -o size=4m none "$1/disk" && touch "$1/disk/mounted" && exec sleep 200';
    const holder = launch("unshare", ["--mount", "sh", "-c", script, "-", at()]);
    t.teardown(() => holder.child.kill("SIGKILL"));
    const disk = (...names) => join(`/proc/${holder.child.pid}/root`, at("disk", ...names));
    await until(() => existsSync(disk("mounted")), "the disk is there");
    const onDisk = (args, options) =>
      launch("nsenter", ["--mount", "--target", holder.child.pid, process.execPath, COMMAND, ...args], options);
    const fill = () => t.throws(() => appendFileSync(disk("filler"), Buffer.alloc(5e6)), { code: "ENOSPC" });

    const running = onDisk([...line, "--out", at("disk/run"), "--workers", 0], waiting(1.5));
    await until(() => progressOf(disk("run")).calls > 500, "there is progress");
    fill();
    const { status: ending, stderr } = await running;
    t.is(ending, 1);
    t.regex(
      stderr,
      /journal could not be written \(ENOSPC[^]*points.hdf5 could not be written.*intact[^]*rookery resume/,
    );
    t.true((await status(disk("run"))).results.ncall >= 500);

    rmSync(disk("filler"));
    const second = onDisk(["resume", at("disk/run"), "--workers", 0], waiting(2));
    await until(() => progressOf(disk("run")).calls > 0, "it goes on");
    fill();
    await until(() => /could not be written/.test(second.output.stderr), "a write has failed");
    rmSync(disk("filler"));
    await setTimeout(2000);
    const { calls } = progressOf(disk("run"));
    await setTimeout(1500);
    second.child.kill("SIGKILL");
    await second;
    t.true((await status(disk("run"))).results.ncall >= calls);
    t.is((await onDisk(["resume", at("disk/run")])).status, 0);
    execFileSync("cp", ["-r", disk("run"), at("run")]);
    isSame();
  },
);
