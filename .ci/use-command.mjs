// Tries out the `rookery` command on the PATH, for check-install.
// Usage: use-command.mjs PACKAGE_FOLDER native|wasm [thoroughly]
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, realpathSync } from "node:fs";
import { join } from "node:path";

const [installed, kernel, thoroughly] = process.argv.slice(2);
const rookery = (...args) => JSON.parse(execFileSync("rookery", [...args, "--json"], { stdio: "pipe" }));

const doctor = rookery("doctor");
assert.equal(doctor.rookery.path, realpathSync(installed));
assert.equal(doctor.node.version, process.versions.node);
if (kernel === "native") assert.deepEqual(doctor.kernel.faults, []);
else {
  assert.equal(doctor.kernel.used, "wasm");
  assert.match(doctor.kernel.faults.join(), /no C compiler was found/);
  assert.equal(doctor.python, null);
}

const runFlags = ["--seed", "1", "--live-points", "50", "--workers", "2", "--overwrite", "--out"];
const { posterior, warnings } = rookery(
  "fit",
  join(installed, "examples/absorbed-source/fit.yaml"),
  ...runFlags,
  "run",
);
assert.ok(Math.abs(posterior.median[1] - 1.8) < 0.2, `PhoIndex is ${posterior.median[1]}`);
assert.deepEqual(warnings, []);
assert.equal(JSON.parse(readFileSync("run/info/timing.json", "utf8")).workers, 2);
assert.match(readFileSync("run/report.html", "utf8"), /<svg/);
for (const plot of ["corner", "spectrum"]) assert.match(readFileSync(`run/plots/${plot}.pdf`, "latin1"), /^%PDF/);

// PNG, TypeScript problems and the Galactic column each load something that a fit does not.
if (thoroughly) {
  const prior = [
    "prior",
    join(installed, "examples/absorbed-source/fit.yaml"),
    "--draws",
    "50",
    "--png",
    "--overwrite",
  ];
  rookery(...prior, "--out", "prior");
  assert.match(readFileSync("prior/prior.png", "latin1"), /^.PNG/);
  assert.ok(
    rookery("sample", join(installed, "examples/problems/mixture.ts"), "--no-report", ...runFlags, "mixture").logz < 0,
  );
  assert.ok(rookery("nh", "187.28", "2.05").nh > 1e20);
}
