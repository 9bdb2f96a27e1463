import { existsSync, readdirSync, readFileSync } from "node:fs";
import { meanModule, QUICK_FLAGS, tableText, campaignFolder } from "../../../helpers/campaign.js";
import { COMMAND, rookeryJson, until } from "../../../helpers/command.js";
import { folder, needing } from "../../../helpers/environment.js";
import { NAMESPACES, startSlurm, testbed } from "../../../helpers/testbed.js";

needing(...NAMESPACES, "/usr/bin/mpiexec")("under mpiexec a campaign has one table", async (t) => {
  const at = campaignFolder(t);
  const line = ["calibrate", at("absorbed.yaml"), "--runs", 6, "--truth", "posterior", ...QUICK_FLAGS];
  await rookeryJson(t, [...line, "--workers", 0, "--out", at("alone")]);
  const bed = await testbed(t, at, ["head"]);
  const launch = ["mpiexec", "--allow-run-as-root", "--oversubscribe", "-n", 3, process.execPath, COMMAND];
  const { status, stdout, stderr } = await bed.on("head", [...launch, ...line, "--out", "ranks", "--json"]);
  t.is(status, 0, stderr);
  t.regex(stderr, /2 workers joined/);
  t.is(JSON.parse(stdout).done, 6);
  t.is(tableText(at("ranks")), tableText(at("alone")));
});

needing(
  ...NAMESPACES,
  "/usr/sbin/slurmctld",
  "/usr/sbin/munged",
)("the tasks of a Slurm array requeue themselves, and the last merges all", async (t) => {
  const at = folder(t, { "p.mjs": meanModule() });
  const line = ["calibrate", "p.mjs", "--runs", 16, ...QUICK_FLAGS];
  await rookeryJson(t, [...line, "--workers", 0, "--out", "alone"], { cwd: at() });
  const bed = await testbed(t, at, ["head", "a", "b"]);
  const env = await startSlurm(bed, at, "head", ["a", "b"]);
  const flags = ["--out", "array", "--array", 2, "--ntasks", 2, "--time", 1, "--margin", 54];
  const submitted = await bed.rookery("head", ["slurm", ...line, ...flags], { env: { ...env, WAIT_MS: "700" } });
  t.is(submitted.status, 0, submitted.stderr);
  const isIdle = async () => (await bed.on("head", ["squeue", "--noheader"], { env })).stdout === "";
  await until(async () => existsSync(at("array/results.csv")) || (await isIdle()), "the array has ended", 250);
  await until(isIdle, "the queue is empty");
  const logs = readdirSync(at())
    .filter((name) => name.endsWith(".log") && name.startsWith("array-"))
    .map((name) => readFileSync(at(name), "utf8"));
  t.is(logs.length, 2);
  for (const log of logs) t.regex(log, /is requeued/);
  t.is(tableText(at("array")), tableText(at("alone")), logs.join("\n"));
});
