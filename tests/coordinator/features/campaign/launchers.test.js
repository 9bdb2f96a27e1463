import { existsSync, readdirSync, readFileSync } from "node:fs";
import { meanModule, QUICK_FLAGS, tableText, campaignFolder } from "../../../helpers/campaign.js";
import { COMMAND, rookeryJson, until } from "../../../helpers/command.js";
import { folder, needing } from "../../../helpers/environment.js";
import { gateAtCall, gatedFit } from "../../../helpers/slow-problem.js";
import { NAMESPACES, startSlurm, testbed } from "../../../helpers/testbed.js";

needing(...NAMESPACES, "/usr/bin/mpiexec")("under mpiexec a campaign has one table", async (t) => {
  const at = campaignFolder(t);
  const line = ["calibrate", gatedFit(at, at("absorbed.yaml")), "--runs", 6, "--truth", "posterior", ...QUICK_FLAGS];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const bed = await testbed(t, at, ["head"]);
  const launch = ["mpiexec", "--allow-run-as-root", "--oversubscribe", "-n", 3, process.execPath, COMMAND];
  const gate = gateAtCall(at, 100);
  const running = bed.on("head", [...launch, ...line, "--out", "ranks", "--json"], { env: gate.env });
  await until(() => /2 workers joined/.test(running.output.stderr), "both ranks have joined");
  gate.open();
  const { status, stdout, stderr } = await running;
  t.is(status, 0, stderr);
  t.is(JSON.parse(stdout).done, 6);
  t.is(tableText(at("ranks")), tableText(at("alone")));
});

needing(
  ...NAMESPACES,
  "/usr/sbin/slurmctld",
  "/usr/sbin/munged",
)("the tasks of a Slurm array requeue themselves, and the last merges all", async (t) => {
  // Until its job has been requeued, a worker's second simulation waits for the coordinator to stop and remove
  // join.json.
  const stall = `const { SLURM_PROCID: rank, SLURM_RESTART_COUNT: restarts, SLURM_ARRAY_TASK_ID: part } = process.env;
    if (rank > 0 && !restarts && simulations === 2) {
      while (existsSync("array/parts/" + part + "/join.json")) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
    }`;
  const source = `import { existsSync } from "node:fs";\n${meanModule({ extra: stall })}`;
  const at = folder(t, { "p.mjs": source });
  const line = ["calibrate", "p.mjs", "--runs", 8, ...QUICK_FLAGS];
  await rookeryJson(t, [...line, "--workers", 0, "--out", "alone"], { cwd: at() });
  const bed = await testbed(t, at, ["head", "a", "b"]);
  const env = await startSlurm(bed, at, "head", ["a", "b"]);
  // A segment lasts for at most 6 s, the time limit of 15 minutes less the margin, but always finishes one fit.
  const flags = ["--out", "array", "--array", 2, "--ntasks", 2, "--time", 15, "--margin", 894];
  const submitted = await bed.rookery("head", ["slurm", ...line, ...flags], { env });
  t.is(submitted.status, 0, submitted.stderr);
  const isIdle = async () => (await bed.on("head", ["squeue", "--noheader"], { env })).stdout === "";
  await until(async () => existsSync(at("array/results.csv")) || (await isIdle()), "the array has ended");
  await until(isIdle, "the queue is empty");
  const logs = readdirSync(at())
    .filter((name) => name.endsWith(".log") && name.startsWith("array-"))
    .map((name) => readFileSync(at(name), "utf8"));
  t.is(logs.length, 2);
  for (const log of logs) t.regex(log, /is requeued/);
  t.is(tableText(at("array")), tableText(at("alone")), logs.join("\n"));
});
