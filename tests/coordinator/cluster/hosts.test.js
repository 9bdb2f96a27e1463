import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { COMMAND, digest, rookeryJson, until } from "../../helpers/command.js";
import { DATA, EXAMPLE, folder, needing, REFERENCE } from "../../helpers/environment.js";
import { progressOf, readJson, slowProblem } from "../../helpers/slow-problem.js";
import { NAMESPACES, startSlurm, startSshd, testbed } from "../../helpers/testbed.js";

const AWKWARD = `it's a $(touch pwned) \`touch pwned\`; "run" !x %j`;

needing("data", ...NAMESPACES)(
  "a spectrum on three hosts survives a kill, a freeze, a cut link and a dead coordinator",
  async (t) => {
    const at = folder(t);
    const line = ["fit", join(REFERENCE, "fits/xmm-pn.yaml"), "--seed", 1];
    await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);

    const bed = await testbed(t, at, ["head", "a", "b", "c"]);
    const cluster = ["--listen", "*", "--worker-timeout", 2];
    const first = bed.rookery("head", [...line, ...cluster, "--out", "run"]);
    await until(() => existsSync(at("run/join.json")), "there is a ticket");
    copyFileSync(at("run/join.json"), at("copy.json"));
    const [a, b, c] = ["a", "b", "c"].map((host) => bed.rookery(host, ["worker", "copy.json"], { hide: DATA }));
    const reaches = (workers) => until(() => progressOf(at("run")).workers === workers, `${workers} workers are there`);
    await reaches(3);

    a.signal("KILL");
    b.signal("STOP");
    bed.setLink("c", "down");
    await until(() => /No workers are left/.test(first.output.stderr), "all three are missed");
    await reaches(0);
    const { calls } = progressOf(at("run"));
    bed.setLink("c", "up");
    await until(() => progressOf(at("run")).calls > calls, "the healed host is at work");
    first.signal("KILL");
    t.regex((await first).stderr, /on a was lost/);
    t.false(existsSync(at("run/info/results.json")));

    // The same keys and port come back, so the copied ticket still holds, and the frozen worker can return too.
    const second = bed.rookery("head", ["resume", "run", ...cluster]);
    b.signal("CONT");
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
    const running = bed.rookery("head", ["sample", "p.mjs", "--out", "run", "--overwrite", ...flags], {
      env: { WAIT_MS: "50" },
    });
    await until(() => existsSync(at("run/join.json")), "there is a ticket");
    t.deepEqual(
      bed.listeners("head").map((own) => own.split(":")[0]),
      [address],
    );
    running.signal("TERM");
    t.is((await running).status, 3);
  }
});

needing(...NAMESPACES, "/usr/sbin/sshd")("--hosts starts workers over ssh, and leaves none behind", async (t) => {
  const at = folder(t);
  mkdirSync(at(AWKWARD));
  // The hosts have no WAIT_MS, so a file tells them to take their time.
  writeFileSync(at(AWKWARD, "p.mjs"), slowProblem('if (fs.existsSync(here("slow"))) block(20);'));
  const line = ["sample", at(AWKWARD, "p.mjs"), "--seed", 1];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  writeFileSync(at(AWKWARD, "slow"), "");
  writeFileSync(at(AWKWARD, "rookery"), `#!/bin/sh\nexec '${process.execPath}' '${COMMAND}' "$@"\n`, { mode: 0o755 });

  const bed = await testbed(t, at, ["head", "a", "b", "down"]);
  const ssh = await startSshd(bed, at, ["a", "b"]);
  const workersLeft = () => bed.commandLines().filter((own) => /worker/.test(own));
  const remote = [
    "--remote-command",
    at(AWKWARD, "rookery").replace(/[^\w/-]/g, (own) => (own === "'" ? `"'"` : `'${own}'`)),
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
  t.regex(first.output.stderr, /No worker could be started on down: .*Connection refused/);
  const { workerSecretKey } = readJson(at("run/join.json"));
  t.false(bed.commandLines().some((own) => own.includes(workerSecretKey)));
  first.signal("KILL");
  await until(() => workersLeft().length === 0, "the workers have followed their coordinator", 20);

  rmSync(at(AWKWARD, "slow"));
  const second = await bed.rookery("head", ["resume", "run", "--hosts", "a:1,b:1", "--ssh", ssh]);
  t.is(second.status, 0, second.stderr);
  t.is(digest(at("run")), digest(at("alone")));
  await until(() => workersLeft().length === 0, "the workers have ended", 20);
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
  const line = ["fit", EXAMPLE, "--seed", "1"];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const bed = await testbed(t, at, ["head", "a", "b"]);
  const ssh = await startSshd(bed, at, ["a", "b"]);
  const mpiexec = (flags, args) =>
    bed.on("head", ["mpiexec", "--allow-run-as-root", "--oversubscribe", ...flags, process.execPath, COMMAND, ...args]);

  const local = await mpiexec(["-n", 8], [...line, "--json"]);
  t.is(local.status, 0, local.stderr);
  t.deepEqual(JSON.parse(local.stdout), readJson(at("alone/info/results.json")));
  t.deepEqual(
    readdirSync(at()).filter((name) => /^fit-run|^\.rookery/.test(name)),
    ["fit-run"],
  );
  t.is(digest(at("fit-run")), digest(at("alone")));

  const spread = await mpiexec(["--mca", "plm_rsh_agent", ssh, "--host", "head,a,b"], [...line, "--out", "spread"]);
  t.is(spread.status, 0, spread.stderr);
  t.regex(spread.stderr, /2 workers joined, on 2 hosts/);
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
  const at = folder(t, { "p.mjs": slowProblem() });
  const line = ["sample", "p.mjs", "--seed", 1];
  await rookeryJson(t, [...line, "--workers", 0, "--out", "alone"], { cwd: at() });
  const bed = await testbed(t, at, ["head", "a", "b"]);
  const env = await startSlurm(bed, at, "head", ["a", "b"]);
  const srun = (args, more) =>
    bed.on("head", ["srun", "-n", 4, process.execPath, COMMAND, ...args], { env: { ...env, ...more } });

  const direct = await srun([...line, "--out", "direct"], { WAIT_MS: "1" });
  t.is(direct.status, 0, direct.stderr);
  t.regex(direct.stderr, /3 workers joined, on 2 hosts/);
  t.is(digest(at("direct")), digest(at("alone")));
  t.is((await srun(["sample", "missing.mjs"])).status, 2);

  // A leg lasts for the limit of one minute less the margin, and the run needs more than one.
  const flags = ["--out", AWKWARD, "--overwrite", "--ntasks", 4, "--time", 1, "--margin", 52, "--json"];
  const submitted = await bed.rookery("head", ["slurm", ...line, ...flags], { env: { ...env, WAIT_MS: "5" } });
  t.is(submitted.status, 0, submitted.stderr);
  const { job_id: job } = JSON.parse(submitted.stdout);
  const show = async () => (await bed.on("head", ["scontrol", "show", "job", job], { env })).stdout;
  await until(async () => /JobState=(COMPLETED|FAILED|TIMEOUT)/.test(await show()), "the job has ended", 200);
  const log = readFileSync(at(readdirSync(at()).find((name) => name.endsWith(`-${job}.log`))), "utf8");
  t.regex(await show(), /JobState=COMPLETED[^]*Restarts=[1-9]/, log);
  t.regex(log, /reached the time limit[^]*is requeued[^]*Converged/);
  t.is(digest(at(AWKWARD)), digest(at("alone")));
  t.false(existsSync(at("pwned")));

  const unknown = await bed.rookery("head", ["slurm", ...line, "--partition", "none"], { env });
  t.is(unknown.status, 2);
  t.regex(unknown.stderr, /sbatch refused.*partition/s);
});
