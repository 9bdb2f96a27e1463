import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { COMMAND, digest, rookeryJson, until } from "../../helpers/command.js";
import { DATA, EXAMPLE, folder, needing, REFERENCE } from "../../helpers/environment.js";
import { gateAtCall, gatedFit, progressOf, readJson, slowProblem } from "../../helpers/slow-problem.js";
import { NAMESPACES, startSlurm, startSshd, testbed } from "../../helpers/testbed.js";

const AWKWARD = `it's a $(touch pwned) \`touch pwned\`; "run" !x %j`;

needing("data", ...NAMESPACES)(
  "a spectrum on three hosts survives a kill, a freeze, a cut link and a dead coordinator",
  async (t) => {
    const at = folder(t);
    const line = ["fit", gatedFit(at, join(REFERENCE, "fits/xmm-pn.yaml")), "--seed", 1, "--live-points", 100];
    await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);

    const bed = await testbed(t, at, ["head", "a", "b", "c"]);
    const cluster = ["--listen", "*", "--worker-timeout", 20];
    const first = bed.rookery("head", [...line, ...cluster, "--out", "run"]);
    await until(() => existsSync(at("run/join.json")), "join.json is written");
    copyFileSync(at("run/join.json"), at("copy.json"));
    // The gates keep the run from ending before each mishap. Calls of 1 ms keep tasks much shorter than their spacing.
    const [beforeMishaps, beforeKill, beforeEnd] = [100, 600, 900].map((call) => gateAtCall(at, call));
    const startWorker = (host, ...gates) => {
      const env = Object.assign({ WAIT_MS: "1" }, ...gates.map((gate) => gate.env));
      return bed.rookery(host, ["worker", "copy.json", "--wait", "10m"], { hide: DATA, env });
    };
    const a = startWorker("a", beforeMishaps);
    const b = startWorker("b", beforeMishaps, beforeEnd);
    const c = startWorker("c", beforeMishaps, beforeKill, beforeEnd);
    const reaches = (workers) => until(() => progressOf(at("run")).workers === workers, `${workers} workers are there`);
    await reaches(3);
    await beforeMishaps.reached();

    a.signal("KILL");
    b.signal("STOP");
    bed.setLink("c", "down");
    await until(() => /No workers are left/.test(first.output.stderr), "all three are missed");
    await reaches(0);
    const { calls } = progressOf(at("run"));
    beforeMishaps.open();
    bed.setLink("c", "up");
    await until(() => progressOf(at("run")).calls > calls, "the reconnected host is at work");
    await beforeKill.reached();
    first.signal("KILL");
    t.regex((await first).stderr, /on a was lost/);
    t.false(existsSync(at("run/info/results.json")));

    // The same keys and port come back, so the copied ticket still holds, and the frozen worker can return too.
    const second = bed.rookery("head", ["resume", "run", ...cluster]);
    b.signal("CONT");
    beforeKill.open();
    await reaches(2);
    beforeEnd.open();
    const { status, stderr } = await second;
    t.is(status, 0, stderr);
    t.is(digest(at("run"), true), digest(at("alone"), true));
    t.is(readJson(at("run/info/timing.json")).workers, 2);
    t.deepEqual([(await b).status, (await c).status], [0, 0]);
  },
);

needing(...NAMESPACES)("nothing listens beyond loopback unless it is asked for", async (t) => {
  const at = folder(t, { "p.mjs": slowProblem() });
  const bed = await testbed(t, at, ["head"]);
  for (const [flags, address] of [
    [["--workers", 1], "127.0.0.1"],
    [["--listen", 0], "127.0.0.1"],
    [["--listen", "eth0"], "10.99.0.1"],
  ]) {
    const neverOpened = gateAtCall(at, 10);
    const line = ["sample", "p.mjs", "--out", "run", "--overwrite", ...flags];
    const running = bed.rookery("head", line, { env: neverOpened.env });
    await until(() => existsSync(at("run/join.json")), "join.json is written");
    t.deepEqual(
      bed.listeners("head").map((listener) => listener.split(":")[0]),
      [address],
    );
    running.signal("TERM");
    t.is((await running).status, 3);
  }
});

needing(...NAMESPACES, "/usr/sbin/sshd")("--hosts starts workers over ssh, and leaves none behind", async (t) => {
  const at = folder(t);
  mkdirSync(at(AWKWARD));
  // ssh passes no variables on, so the gate is written into the module.
  const gate = gateAtCall(at, 100);
  writeFileSync(
    at(AWKWARD, "p.mjs"),
    slowProblem(`if (isWorker && calls === 100) waitAtGate(${JSON.stringify(gate.path)});`),
  );
  const line = ["sample", at(AWKWARD, "p.mjs"), "--seed", 1];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  writeFileSync(at(AWKWARD, "rookery"), `#!/bin/sh\nexec '${process.execPath}' '${COMMAND}' "$@"\n`, { mode: 0o755 });

  const bed = await testbed(t, at, ["head", "a", "b", "down"]);
  const ssh = await startSshd(bed, at, ["a", "b"]);
  const workersLeft = () => bed.commandLines().filter((commandLine) => /worker/.test(commandLine));
  const remote = [
    "--remote-command",
    at(AWKWARD, "rookery").replace(/[^\w/-]/g, (character) => (character === "'" ? `"'"` : `'${character}'`)),
  ];
  const first = bed.rookery("head", [
    ...line,
    "--out",
    "run",
    "--hosts",
    "a:2,root@b:1,down:4",
    "--ssh",
    ssh,
    ...remote,
  ]);
  await until(() => /3 of 7 workers joined, on 2 hosts/.test(first.output.stderr), "the workers have joined");
  await until(() => /No worker could be started/.test(first.output.stderr), "the host without sshd is reported");
  t.regex(first.output.stderr, /No worker could be started on down: .*Connection refused/);
  const { workerSecretKey } = readJson(at("run/join.json"));
  t.false(bed.commandLines().some((commandLine) => commandLine.includes(workerSecretKey)));
  await gate.reached();
  t.true(workersLeft().length >= 3);
  first.signal("KILL");
  await until(() => workersLeft().length === 0, "the workers have followed their coordinator");

  gate.open();
  const second = await bed.rookery("head", ["resume", "run", "--hosts", "a:1,b:1", "--ssh", ssh]);
  t.is(second.status, 0, second.stderr);
  t.is(digest(at("run")), digest(at("alone")));
  await until(() => workersLeft().length === 0, "the workers have ended");
  t.false(readdirSync(at()).includes("pwned"));

  const none = await bed.rookery("head", [...line, "--out", "none", "--hosts", "down", "--ssh", ssh]);
  t.is(none.status, 1);
  t.regex(none.stderr, /No worker can be started/);
});

needing(
  ...NAMESPACES,
  "/usr/sbin/sshd",
  "/usr/bin/mpiexec",
)("under mpiexec, on one host or on three, there is one result", async (t) => {
  const at = folder(t);
  const line = ["fit", gatedFit(at, EXAMPLE), "--seed", 1, "--live-points", 100];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const bed = await testbed(t, at, ["head", "a", "b"]);
  const ssh = await startSshd(bed, at, ["a", "b"]);
  const mpiexec = (flags, args) =>
    bed.on("head", ["mpiexec", "--allow-run-as-root", "--oversubscribe", ...flags, process.execPath, COMMAND, ...args]);

  const local = await mpiexec(["-n", 8], [...line, "--json"]);
  t.is(local.status, 0, local.stderr);
  t.deepEqual(JSON.parse(local.stdout), readJson(at("alone/info/results.json")));
  t.deepEqual(
    readdirSync(at()).filter((name) => /^gated-run|^\.rookery/.test(name)),
    ["gated-run"],
  );
  t.is(digest(at("gated-run")), digest(at("alone")));

  const gate = gateAtCall(at, 100);
  const exported = Object.entries(gate.env).flatMap((variable) => ["-x", variable.join("=")]);
  const spreading = mpiexec(
    ["--mca", "plm_rsh_agent", ssh, "--host", "head,a,b", ...exported],
    [...line, "--out", "spread"],
  );
  await until(() => /2 workers joined, on 2 hosts/.test(spreading.output.stderr), "both ranks have joined");
  gate.open();
  const spread = await spreading;
  t.is(spread.status, 0, spread.stderr);
  t.is(digest(at("spread")), digest(at("alone")));

  const refused = await mpiexec(["-n", 3], ["fit", "missing.yaml"]);
  t.is(refused.status, 2);
  t.is(refused.stderr.match(/missing.yaml: no such file/g).length, 1);
  t.is((await mpiexec(["-n", 3], [...line, "--out", "short", "--max-calls", 2000])).status, 3);
});

needing(
  ...NAMESPACES,
  "/usr/sbin/slurmctld",
  "/usr/sbin/munged",
)("under srun there is one result, and `rookery slurm` requeues until it is done", async (t) => {
  // Until the job has been requeued, calls after the 200th never return. They do not block, so the ranks can still
  // exit.
  const stall =
    "if (process.env.STALL && !process.env.SLURM_RESTART_COUNT && calls > 200) return new Promise(() => {});";
  const at = folder(t, { "p.mjs": slowProblem(stall) });
  const line = ["sample", "p.mjs", "--seed", 1];
  await rookeryJson(t, [...line, "--workers", 0, "--out", "alone"], { cwd: at() });
  const bed = await testbed(t, at, ["head", "a", "b"]);
  const env = await startSlurm(bed, at, "head", ["a", "b"]);
  const srun = (args, more) =>
    bed.on("head", ["srun", "-n", 4, process.execPath, COMMAND, ...args], { env: { ...env, ...more } });

  const gate = gateAtCall(at, 100);
  const running = srun([...line, "--out", "direct"], gate.env);
  await until(() => /3 workers joined, on 2 hosts/.test(running.output.stderr), "all ranks have joined");
  gate.open();
  const direct = await running;
  t.is(direct.status, 0, direct.stderr);
  t.is(digest(at("direct")), digest(at("alone")));
  t.is((await srun(["sample", "missing.mjs"])).status, 2);

  // The first segment lasts for at most 8 s: the time limit of 15 minutes less the margin.
  const flags = ["--out", AWKWARD, "--overwrite", "--ntasks", 4, "--time", 15, "--margin", 892, "--json"];
  const submitted = await bed.rookery("head", ["slurm", ...line, ...flags], { env: { ...env, STALL: "1" } });
  t.is(submitted.status, 0, submitted.stderr);
  const { job_id: job } = JSON.parse(submitted.stdout);
  const show = async () => (await bed.on("head", ["scontrol", "show", "job", job], { env })).stdout;
  await until(async () => /Restarts=[1-9]|JobState=(COMPLETED|FAILED)/.test(await show()), "the job is requeued");
  // With a longer limit, the next segment has time to finish the run on any machine.
  await bed.on("head", ["scontrol", "update", `JobId=${job}`, "TimeLimit=30"], { env });
  await until(async () => /JobState=(COMPLETED|FAILED|TIMEOUT)/.test(await show()), "the job has ended");
  const log = readFileSync(at(readdirSync(at()).find((name) => name.endsWith(`-${job}.log`))), "utf8");
  t.regex(await show(), /JobState=COMPLETED[^]*Restarts=[1-9]/, log);
  t.regex(log, /reached the time limit[^]*is requeued[^]*Converged/);
  t.is(digest(at(AWKWARD)), digest(at("alone")));
  t.false(existsSync(at("pwned")));

  const unknown = await bed.rookery("head", ["slurm", ...line, "--partition", "none"], { env });
  t.is(unknown.status, 2);
  t.regex(unknown.stderr, /sbatch refused.*partition/s);
});
