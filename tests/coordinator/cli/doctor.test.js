import { chmodSync } from "node:fs";
import test from "ava";
import { availableKernels } from "../../../dist/shared/kernel/choice.js";
import { rookery, rookeryJson } from "../../helpers/command.js";
import { folder, needing, PYTHON, python } from "../../helpers/environment.js";

needing(
  "numpy",
  "/usr/bin/ssh",
  "/usr/bin/mpiexec",
  "/usr/bin/sbatch",
)("doctor names what is there", async (t) => {
  const found = await rookeryJson(t, ["doctor", "--python", PYTHON], { env: { PATH: "/usr/bin" } });
  const [version, numpy] = await python(
    "import numpy, platform; print(json.dumps([platform.python_version(), numpy.__version__]))",
  );
  t.like(found, {
    node: { path: process.execPath, version: process.versions.node },
    kernel: { used: availableKernels()[0], available: availableKernels() },
    launchers: { srun: { path: "/usr/bin/srun" }, sbatch: { path: "/usr/bin/sbatch" } },
    python: { path: PYTHON, version, numpy },
    problems: [],
  });
  t.regex(found.launchers.ssh.version, /^OpenSSH/);
  t.regex(found.launchers.mpiexec.version, /\d+\.\d+/);
  t.regex(found.zeromq, /^4\./);
});

test("doctor passes a machine that has nothing optional, and says what each thing is for", async (t) => {
  const at = folder(t, { ssh: "not a program", python3: "#!/bin/sh\nexit 1\n" });
  chmodSync(at("python3"), 0o755);
  const { status, stdout } = await rookery(["doctor"], { env: { PATH: at(), ROOKERY_KERNEL: "wasm" } });
  t.is(status, 0);
  t.regex(stdout, /^Kernel +wasm /m);
  t.regex(stdout, /^ssh +not found; it is needed only for --hosts$/m);
  t.regex(stdout, /^Python +.*python3 does not run/m);
  t.regex(stdout, /Ready to fit/);
});

test("doctor fails on what would stop a fit, and still reports the rest", async (t) => {
  const { status, stdout } = await rookery(["doctor", "--json"], { env: { PATH: folder(t)(), ROOKERY_KERNEL: "gpu" } });
  t.is(status, 1);
  const found = JSON.parse(stdout);
  t.like(found, { kernel: { used: null }, python: null, launchers: { ssh: null, mpiexec: null, sbatch: null } });
  t.regex(found.problems.join(), /ROOKERY_KERNEL is "gpu"/);
});
